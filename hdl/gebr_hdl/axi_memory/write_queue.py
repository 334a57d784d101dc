"""The user's writes, gathered into lines."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..axi.bursts import BeatWalker
from ..common.credits import Credits
from ..common.fifo import Fifo
from ..common.ram import Ram
from ..common.ram_target import LUT_RAM_WORDS
from ..common.registers import assigned, copies, delayed, partial_ors
from ..common.wide_fifo import pointer
from .shape import MemoryShape

_LINES = LUT_RAM_WORDS
_BANK_BYTES = 8


class WriteQueue(wiring.Component):
    """Each beat's bytes go straight into their line's place in a RAM.

    Ports:
        aw, w: in. From the user.
        is_enabled: in. Until then it takes no burst.
        updates: out. One for each stay of a burst in a line. It reads unless all bytes were given.
        pops: in. Takes the oldest line's data.
        line, strobes: out, two clocks after ``pops``. With no ``pops``, the strobes are zero.
    """

    def __init__(self, shape: MemoryShape) -> None:
        self._shape = shape
        super().__init__(
            {
                "aw": shape.user.member("aw"),
                "w": shape.user.member("w"),
                "is_enabled": In(1),
                "updates": Out(stream.Signature(shape.update)),
                "pops": In(1),
                "line": Out(shape.bus.line_bits),
                "strobes": Out(shape.line_bytes),
            }
        )

    def _store(self, m: Module, platform: Any, written: Signal, given: Any, ends: Any) -> None:
        """``written`` has the bytes of the last clock's beat, and ``given`` the line's so far."""
        word, size = delayed(m, self.w.payload.data, 1, "word"), self._shape.line_bytes
        starts = range(0, size, _BANK_BYTES)
        steps = copies(m, platform, ends, len(starts), "steps", reset=True)
        reads = copies(m, platform, self.pops, len(starts), "reads", reset=True)
        for bank, start in enumerate(starts):
            tail = pointer(m, _LINES, steps[bank], f"tail{bank}")
            head, own = (
                pointer(m, _LINES, reads[bank], f"head{bank}"),
                slice(start, start + _BANK_BYTES),
            )
            m.submodules[f"strobes{bank}"] = strobes = Ram(len(given[own]), _LINES)
            rams = [(strobes, given[own], steps[bank])]
            has_read = delayed(m, reads[bank], 1, f"has_read{bank}")
            m.d.comb += self.strobes[own].eq(Mux(has_read, strobes.read_data, 0))
            for at in range(size)[own]:
                m.submodules[f"byte{at}"] = ram = Ram(8, _LINES)
                rams.append((ram, word.word_select(at % (len(word) // 8), 8), written[at]))
                m.d.comb += self.line.word_select(at, 8).eq(ram.read_data)
            for ram, value, writes in rams:
                m.d.comb += [ram.write_address.eq(tail), ram.read_address.eq(head)]
                m.d.comb += [ram.write_data.eq(value), ram.write_enable.eq(writes)]

    def elaborate(self, platform: Any) -> Module:
        m, aw, w, shape = Module(), self.aw, self.w, self._shape
        m.submodules.walker = walker = BeatWalker(
            shape.user, len(aw.payload.addr), shape.line_shift
        )
        m.submodules.credits = room = Credits(_LINES)
        m.submodules.fifo = fifo = Fifo(shape.update, slack=0, words=_LINES)
        wiring.connect(m, fifo.o, wiring.flipped(self.updates))
        beat, moves = walker.o.payload, w.valid & w.ready
        ends = Signal()
        m.d.comb += [
            *assigned(walker.i.payload, aw.payload),
            walker.i.valid.eq(aw.valid & self.is_enabled),
            aw.ready.eq(walker.i.ready & self.is_enabled),
            w.ready.eq(walker.o.valid & room.has_room),
            walker.o.ready.eq(w.valid & room.has_room),
            ends.eq(moves & beat.ends_line),
            room.takes.eq(ends),
            room.returns.eq(self.pops),
        ]
        words = shape.line_bytes // len(w.payload.strb)
        lanes = (Mux(moves & (beat.word == at), w.payload.strb, 0) for at in range(words))
        written = delayed(m, Cat(lanes), 1, "written", reset=True)
        has_ended, earlier = delayed(m, ends, 1, "has_ended", reset=True), Signal.like(written)
        m.d.sync += earlier.eq(Mux(has_ended, 0, earlier | written))
        self._store(m, platform, written, earlier | written, ends)

        gaps = delayed(m, partial_ors(~(earlier | written)), 1, "gaps")
        m.d.comb += fifo.pushes.eq(delayed(m, has_ended, 1, "is_gathered", reset=True))
        m.d.comb += assigned(fifo.beat, delayed(m, beat, 2, "beat"), reads=gaps.any(), is_user=1)
        return m
