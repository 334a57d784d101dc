"""The user's reads, from the decoder to the R channel."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..axi.bursts import BeatWalker, burst_layout
from ..common.credits import Credits
from ..common.fifo import Fifo
from ..common.lookup import picked
from ..common.registers import assigned, delayed
from ..common.stages import OutputRegister
from ..common.wide_fifo import DeepFifo
from .read_issuer import RUN_BITS, RUN_LINES
from .shape import MemoryShape

_LINES = 128


class ReadBuffer(wiring.Component):
    """It has room for every line that is asked for, so a stalled R channel never holds up a write.

    Ports:
        burst, has_burst, asked_lines: in. From the :class:`ReadIssuer`.
        may_ask: in. Nothing else keeps the user from reading.
        has_room: out. To that issuer.
        line, has_line: in. Each line that was asked for.
        response: in. Its RRESP, a clock later.
        r: out. To the user.
    """

    def __init__(self, shape: MemoryShape) -> None:
        self._shape, self._is_narrow = shape, shape.data_width < shape.bus.line_bits
        self.latency = DeepFifo.latency + self._is_narrow
        super().__init__(
            {
                "burst": In(burst_layout(shape.user, shape.line_shift + 1)),
                "has_burst": In(1),
                "asked_lines": In(RUN_BITS + 1),
                "may_ask": In(1),
                "has_room": Out(1),
                "line": In(shape.bus.line_bits),
                "has_line": In(1),
                "response": In(2),
                "r": shape.user.member("r"),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, shape, r = Module(), self._shape, self.r
        m.submodules.bursts = bursts = Fifo(self.burst.shape(), slack=3)
        m.submodules.walker = walker = BeatWalker(
            shape.user, len(self.burst.addr), shape.line_shift
        )
        m.submodules.lines = lines = DeepFifo(len(self.line), _LINES, len(self.response))
        m.submodules.credits = room = Credits(_LINES, RUN_LINES)
        wiring.connect(m, bursts.o, walker.i)
        if self._is_narrow:
            m.submodules.stage = stage = OutputRegister(r.payload.shape())
            wiring.connect(m, stage.o, wiring.flipped(self.r))
            r = stage.i
        beat, width = walker.o.payload, shape.data_width
        words = [lines.o.payload.word_select(at, width) for at in range(len(self.line) // width)]
        leaves = Signal()
        m.d.comb += [
            bursts.beat.eq(self.burst),
            bursts.pushes.eq(self.has_burst),
            lines.beat.eq(self.line),
            lines.pushes.eq(self.has_line),
            lines.late.eq(self.response),
            *assigned(r.payload, beat, data=picked(beat.word, words), resp=lines.late_out),
            r.valid.eq(walker.o.valid & lines.o.valid),
            walker.o.ready.eq(r.ready & lines.o.valid),
            lines.o.ready.eq(r.ready & walker.o.valid & beat.ends_line),
            leaves.eq(lines.o.valid & lines.o.ready),
            room.takes.eq(self.asked_lines),
            room.returns.eq(delayed(m, leaves, 1, "has_left", reset=True)),
        ]
        # Requests are two clocks apart, which leaves the credits time for this register.
        m.d.sync += self.has_room.eq(self.may_ask & bursts.has_room & room.has_room)
        return m
