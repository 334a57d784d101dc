"""The blocks that both ends have, as a wide bus needs them."""

from typing import Any

from amaranth.hdl import Const, Module, Signal

from ..parts.column_scanner import ColumnScanner
from ..parts.word_padder import WordPadder


class WideWordPadder(WordPadder):
    """A :class:`WordPadder` whose ``ready`` stops only the input: beats on their way still come.

    A stall would have too many registers to reach in a clock.
    """

    def _take(self, m: Module, is_free: Any) -> tuple[Any, Any]:
        m.d.comb += self.i.ready.eq(self.o.ready)
        return 1, self.i.valid & self.i.ready

    def _has_room(self) -> Any:
        return Const(1)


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
