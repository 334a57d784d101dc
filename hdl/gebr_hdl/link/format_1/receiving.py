"""The receiver of format 1. It has one decoder, and moves no frame while that solves."""

from typing import Any, ClassVar

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring

from gebr_ref import PacketLink

from ...common.banked_ram import BankedRam
from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.registers import delayed, payload_register
from ...common.symbol_format import SymbolFormat
from ...common.timer import Timer
from ..base import Parts, upsizing
from ..parts.word_padder import UnstalledPadder
from ..parts.words import byte_stream
from ..receiving.blocks import CONTROL_CLOCKS, DRAIN_CLOCKS, ReceiverBlocks
from ..receiving.frame_validator import FrameValidator
from ..receiving.packet_store import PacketStore
from ..receiving.plan import WAITING_FRAMES, ReceiverPlan
from ..receiving.reorder_buffer import ReorderBuffer
from ..receiving.reorder_table import ReorderTable
from ..receiving.session_tracker import SessionTracker


class Format1Validator(FrameValidator):
    """A :class:`FrameValidator` with no stripper before it, so a frame may be a single beat."""

    _beats_on_the_way, _frame_clocks = UnstalledPadder.latency, 1


class Format1Tracker(SessionTracker):
    """A :class:`SessionTracker` to which so many stale frames in a row mean a restart."""

    def _is_overdue(self, m: Module, frame: data.View, updates: Value) -> Any:
        m.submodules.stale_run = stale_run = Timer(self._link.stale_limit - 1)
        m.d.comb += [stale_run.ticks.eq(updates), stale_run.restarts.eq(updates & ~frame.is_stale)]
        return stale_run.is_due

    def _add_history(self, m: Module, frame: data.View, loads: Value, updates: Value) -> Any:
        """No packet spans frames, so two runs cannot be joined."""
        return 0


class Format1PacketStore(PacketStore):
    """A :class:`PacketStore` whose bodies leave as packets, through a FIFO.

    It has one writer at a time, which ``is_rebuilding`` chooses.
    """

    _ram_type, _least_run = BankedRam, 1

    def __init__(self, link: PacketLink, word: SymbolFormat) -> None:
        super().__init__(link, word)
        self.latency += Fifo.latency

    def _bodies(self) -> stream.Signature:
        return byte_stream(self._word.width)

    def _write(self, m: Module) -> None:
        write, ram = Signal(self.arrived.shape(), reset_less=True), self._ram
        m.d.comb += write.eq(Mux(self.is_rebuilding, self.rebuilt, self._arrived(m)))
        # The RAMs lie all over the chip, so what goes to them has a register of its own.
        m.d.comb += [
            ram.write_address.eq(delayed(m, self._write_address(m, "write", write), 1, "address")),
            ram.write_data.eq(delayed(m, write.data, 1, "write_data")),
            ram.writes.eq(delayed(m, write.is_beat & write.is_wanted, 1, "writes")),
        ]

    def _output(self, m: Module) -> tuple[data.View, Value, Value]:
        m.submodules.fifo = fifo = Fifo(self.o.payload.shape(), slack=self._ram.latency + 1)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        return fifo.beat, fifo.pushes, fifo.has_room

    def _marks(self, m: Module, is_idle: Value, reads: Value, is_last: Value) -> dict[str, Value]:
        size = self._word.width // 8
        top = self.release.payload.contents.last_byte[: size.bit_length() - 1]
        return {"last": is_last, "keep": Cat(~is_last | at_least(top, b) for b in range(size))}


class AnyOrderTable(ReorderTable):
    """A :class:`ReorderTable` that only notes which frames have come, and releases none."""

    def _packet_at_head(self, m: Module) -> Any:
        return 0


class AnyOrderBuffer(ReorderBuffer):
    """A :class:`ReorderBuffer` that releases each frame as it comes."""

    _table_type = AnyOrderTable

    def _release(self, m: Module, table: ReorderTable, skips: Any, restarts: Any) -> None:
        """One slot is read while the other is written."""
        fill, release, slot = self.fill, self.release, Signal()
        m.d.comb += [
            table.fill.payload.eq(fill.payload),
            table.fill.valid.eq(fill.valid & ~release.valid),
            fill.ready.eq(table.fill.ready & ~release.valid),
            self.answer.slot.eq(slot),
        ]
        delivers = fill.valid & fill.ready & ~fill.payload.contents.is_void
        outgoing = payload_register(m, release)
        m.d.sync += release.valid.eq(delivers | release.valid & ~release.ready)
        with m.If(delivers):
            m.d.sync += [outgoing.slot.eq(slot), outgoing.contents.eq(fill.payload.contents)]
            m.d.sync += slot.eq(~slot)


class Format1ReceiverBlocks(ReceiverBlocks):
    validator, tracker, packet_store = Format1Validator, Format1Tracker, Format1PacketStore
    more_counters: ClassVar = {}

    def front(self, frames: data.StructLayout) -> Parts:
        return self.padding(frames, 8 * self.link.frame_words)

    def back(self) -> Parts:
        store = self.packet_store(self.link, self.word)
        return {"packet_store": store} | upsizing(self.word.width, self.width)

    def reorder_buffer(self) -> ReorderBuffer:
        return (AnyOrderBuffer if self.link.any_order else ReorderBuffer)(self.link)

    def wire_up(self, m: Module, parts: Parts) -> dict[str, Value]:
        m.d.comb += parts["idle_timer"].is_closed.eq(parts["session_tracker"].is_closed)
        return {}

    @property
    def wait_clocks(self) -> int:
        return self.timeout or 1

    def decoding_plan(self) -> ReceiverPlan:
        frames = WAITING_FRAMES * self.link.interleave
        return ReceiverPlan(1, frames, frames, overlaps=False, waits_for_parity=True, skips=False)

    def leaving_clocks(self, parity_beats: int) -> int:
        """A wide beat leaves once it is full, or its packet ends."""
        words = min(self.width // self.word.width, self.link.packet_words)
        return (1 if self.link.any_order else ReorderTable.latency) + words * (
            self.width > self.word.width
        )

    def group_clocks(self, moving: int) -> int:
        each = max(self.block_clocks, moving + DRAIN_CLOCKS)
        return self.link.k * each + self.link.r * CONTROL_CLOCKS
