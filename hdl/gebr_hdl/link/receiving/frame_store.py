"""The RAM in which frames wait for their frame check."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.banked_ram import BankedRam
from ...common.fifo import Fifo
from ...common.packet_fifo import MARGIN
from ...common.registers import delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.words import block_stream
from .layouts import fetch_layout
from .plan import ReceiverPlan


class FrameStore(wiring.Component):
    """A ring, in which frames wait until they are known to be good and their turn has come.

    Ports:
        data: in. Whole words, a beat at a time.
        pushes: in. Writes a beat, up to 12 clocks after ``has_room`` was high.
        has_room: out, a register.
        end: out. Where the next word goes.
        fetch: in. One for each frame in turn. A frame that is not ``is_read`` is skipped.
        o: out. The blocks of the others, from ``latency`` clocks after their fetch is offered.
    """

    _ram_type: Any = BankedRam

    def __init__(self, link: PacketLink, plan: ReceiverPlan, symbol: SymbolFormat) -> None:
        self._symbol = symbol
        self._ram = self._ram_type(symbol.width, plan.store_rows * symbol.beats)
        super().__init__(
            {
                "data": In(symbol.width),
                "pushes": In(1),
                "has_room": Out(1),
                "end": Out(index_bits(plan.store_rows)),
                "fetch": In(stream.Signature(fetch_layout(link, plan))),
                "o": Out(block_stream(symbol)),
            }
        )

    @property
    def latency(self) -> int:
        return 1 + self._ram.latency + Fifo.latency

    def elaborate(self, platform: Any) -> Module:
        m, fetch, ram = Module(), self.fetch.payload, self._ram
        m.submodules.ram = ram
        head, tail = ram.write_address, ram.read_address
        beat_bits = len(head) - len(self.end)
        m.d.comb += [ram.write_data.eq(self.data), ram.writes.eq(self.pushes)]
        m.d.comb += self.end.eq(head[beat_bits:])
        with m.If(self.pushes):
            m.d.sync += head.eq(head + 1)
        level = delayed(m, (head - tail)[index_bits(MARGIN) : len(head)], 1, "level", reset=True)
        m.d.sync += self.has_room.eq(~level.all())

        may_read = Signal()
        reads = Signal()
        is_last = Signal(reset_less=True)
        beats = self._last_beat(beat_bits)
        beats_left = Signal(len(beats), reset_less=True)
        with m.FSM() as fsm:
            with m.State("IDLE"):
                # Waits for a fetch, and loads its length.
                m.d.sync += [beats_left.eq(beats), is_last.eq(beats == 0)]
                with m.If(self.fetch.valid & fetch.is_read):
                    m.next = "READ"
                with m.Elif(self.fetch.valid):
                    m.next = "FREE"
            with m.State("READ"), m.If(may_read):
                # Reads a beat in each clock in which the output has room for it.
                m.d.comb += reads.eq(1)
                m.d.sync += [tail.eq(tail + 1), beats_left.eq(beats_left - 1)]
                m.d.sync += is_last.eq(beats_left == 1)
                with m.If(is_last):
                    m.next = "FREE"
            with m.State("FREE"):
                # Moves the tail past the frame, with any trailer and padding that were not read.
                m.d.comb += self.fetch.ready.eq(1)
                m.d.sync += tail.eq(fetch.end << beat_bits)
                m.next = "IDLE"
        m.d.comb += may_read.eq(self._add_output(m, fsm.ongoing("READ"), reads, is_last))
        return m

    def _last_beat(self, beat_bits: int) -> Value:
        return Cat(Const(self._symbol.beats - 1, beat_bits), self.fetch.payload.last_word)

    def _add_output(self, m: Module, is_reading: Value, reads: Value, is_last: Value) -> Value:
        """Returns whether it has room for another read."""
        latency = self._ram.latency
        m.submodules.fifo = fifo = Fifo(self.o.payload.shape(), slack=latency, reads_ahead=True)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        m.d.comb += [
            fifo.pushes.eq(delayed(m, reads, latency, "reads", reset=True)),
            fifo.beat.last.eq(delayed(m, is_last, latency, "last")),
            fifo.beat.data.eq(self._ram.read_data),
        ]
        return fifo.has_room
