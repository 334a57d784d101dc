"""The RAM in which frames wait for their frame check."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.banked_ram import BankedRam
from ...common.fifo import Fifo
from ...common.registers import delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.words import block_stream, is_wide
from ..wide.frame_ram import FrameRam
from .layouts import fetch_layout
from .plan import WIDE_MARGIN, ReceiverPlan

# The store counts as full with this many beats free, for those that are on their way.
_MARGIN_BITS = 3


class FrameStore(wiring.Component):
    """A ring, in which frames wait until they are known to be good and their turn has come.

    Ports:
        data: in. Whole words, a beat at a time. On a wide bus, from the envelope's place on.
        pushes: in. Writes a beat, up to a clock after ``has_room`` was high, or 12 on a wide bus.
        has_room: out, a register.
        end: out. Where the next word, or wide beat, goes.
        fetch: in. One for each frame in turn. A frame that is not ``is_read`` is skipped.
        o: out. The blocks of the others, from ``latency`` clocks after their fetch is offered.
            Their data comes :func:`data_lag` clocks after each handshake.
    """

    def __init__(self, link: PacketLink, plan: ReceiverPlan, symbol: SymbolFormat) -> None:
        self._symbol = symbol
        kind = FrameRam if is_wide(symbol) else BankedRam
        self._ram: Any = kind(symbol.width, plan.waiting_words(link) * symbol.beats)
        self.latency = 1 if is_wide(symbol) else 1 + self._ram.latency + Fifo.latency
        super().__init__(
            {
                "data": In(symbol.width),
                "pushes": In(1),
                "has_room": Out(1),
                "end": Out(index_bits(plan.waiting_words(link))),
                "fetch": In(stream.Signature(fetch_layout(link, plan))),
                "o": Out(block_stream(symbol)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, fetch, ram, o = Module(), self.fetch.payload, self._ram, self.o
        m.submodules.ram = ram
        wide, may_read = is_wide(self._symbol), o.ready
        if not wide:
            m.submodules.fifo = fifo = Fifo(o.payload.shape(), slack=ram.latency)
            wiring.connect(m, fifo.o, wiring.flipped(o))
            may_read = fifo.has_room
        head, tail = ram.write_address, ram.read_address
        beat_bits = len(head) - len(self.end)
        m.d.comb += [ram.write_data.eq(self.data), ram.writes.eq(self.pushes)]
        m.d.comb += self.end.eq(head[beat_bits:])
        with m.If(self.pushes):
            m.d.sync += head.eq(head + 1)
        margin_bits = index_bits(WIDE_MARGIN) if wide else _MARGIN_BITS
        level = delayed(m, (head - tail)[margin_bits : len(head)], 1, "level", reset=True)
        m.d.sync += self.has_room.eq(~level.all())

        reads = Signal()
        is_last = Signal(reset_less=True)
        beats = Cat(Const(self._symbol.beats - 1, beat_bits), fetch.last_word)
        beats = fetch.last_word[len(ram.read_top) :] if wide else beats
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
        if wide:
            m.d.comb += [
                ram.read_top.eq(Mux(is_last, fetch.last_word, -1)),
                o.valid.eq(fsm.ongoing("READ")),
                o.payload.last.eq(is_last),
                o.payload.data.eq(ram.read_data),
            ]
        else:
            m.d.comb += [
                fifo.pushes.eq(delayed(m, reads, ram.latency, "reads", reset=True)),
                fifo.beat.last.eq(delayed(m, is_last, ram.latency, "last")),
                fifo.beat.data.eq(ram.read_data),
            ]
        return m
