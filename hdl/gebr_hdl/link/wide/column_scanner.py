"""The scanner of both ends, as a wide bus needs it."""

from amaranth.hdl import Module, Signal

from ..parts.column_scanner import ColumnScanner


class WideColumnScanner(ColumnScanner):
    """A :class:`ColumnScanner` that waits a clock after a single array, for its last write."""

    def _end_scan(self, m: Module, is_single: Signal) -> None:
        m.next = "IDLE"
        with m.If(is_single):
            m.next = "SETTLE"

    def _add_states(self, m: Module) -> None:
        with m.State("SETTLE"):
            # Waits a clock, since the next scan may begin with the row just written.
            m.next = "IDLE"
