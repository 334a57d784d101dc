"""What an engine needs of its RAMs, however the slots lie in them."""

from dataclasses import dataclass

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ..common.symbol_format import SymbolFormat
from ..common.update_ram import UpdateRam
from .layouts import command_layout, label_layout
from .program import Op, Pass


@dataclass(frozen=True)
class Storage:
    """An engine's RAMs: one for each slot, or with ``lanes`` one for each of so many beats.

    A slot may hold several ``pages`` of n rows. With ``has_gaps``, its user leaves time between
    passes for the last write to land. RAMs that ``are_far`` from their control, as among several
    engines, get their addresses from a further register. ``free_registers`` follow each RAM, as
    in an :class:`UpdateRam`.
    """

    code: Code
    symbol: SymbolFormat
    lanes: int = 0
    pages: int = 1
    has_gaps: bool = False
    are_far: bool = False
    free_registers: int = 0

    @property
    def latency(self) -> int:
        """From an address to its word."""
        return self.are_far + UpdateRam.latency + self.free_registers

    @property
    def rams(self) -> int:
        return self.lanes or self.code.r

    @property
    def beats(self) -> int:
        """How many commands cover a symbol."""
        return self.symbol.beats // (self.lanes or 1)

    @property
    def ram_symbol(self) -> SymbolFormat:
        return SymbolFormat(self.symbol.width, self.beats)

    @property
    def words(self) -> int:
        slots = 1 << (self.code.r - 1).bit_length() if self.lanes else 1
        return self.ram_symbol.words(self.code.n * slots * self.pages)

    def clocks(self, op: Op, one: Pass, is_fused: bool) -> int:
        """How long one step of a pass takes."""
        if not self.lanes or op in (Op.TURN, Op.REPORT):
            return 1
        if op in (Op.SEND, Op.TEST):
            return self.lanes
        return 1 + (is_fused if op is Op.SEED else one.adds)


class Bank(wiring.Component):
    """The r slots of an engine, and the XORs between them.

    Ports:
        accumulates: in. High while a stripe comes in, when there must be no command.
        beat, beat_valid: in. A beat of a block is added to every slot, or starts them afresh.
        data: in. That beat's data, ``data_delay`` clocks later.
        command: in. A step of a pass, taken if ``ready``.
        pauses: in. The solve waits for this clock. Words that are on their way still come.
        ready: out.
        word, label: out, ``latency`` clocks after a SEND, TEST or REPORT command.
    """

    @staticmethod
    def latency_for(storage: Storage) -> int:
        return storage.latency + bool(storage.lanes) + storage.free_registers

    def __init__(self, storage: Storage, beat_layout: data.StructLayout) -> None:
        self._storage, code = storage, storage.code
        self.latency = self.latency_for(storage)
        self.data_delay = storage.latency - 1 - bool(storage.lanes)
        super().__init__(
            {
                "beat": In(beat_layout),
                "beat_valid": In(1),
                "accumulates": In(1),
                "data": In(storage.symbol.width),
                "command": In(command_layout(code, storage.beats, storage.pages)),
                "pauses": In(1),
                "ready": Out(1),
                "word": Out(storage.symbol.width),
                "label": Out(label_layout(code)),
            }
        )
