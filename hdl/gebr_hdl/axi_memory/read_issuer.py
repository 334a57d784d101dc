"""The reads that go to the controller."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..axi.bursts import burst_layout, span_of
from ..axi.signals import FIXED, PAGE_BITS
from ..common.registers import assigned
from .shape import OWN_READ, USER_READ, MemoryShape

# A request stays within an aligned run of lines, and so within 4 KiB at the controller too.
RUN_BITS = 4
RUN_LINES = 1 << RUN_BITS


class ReadIssuer(wiring.Component):
    """Asks once for each stay of a burst in a line. The user's reads and the core's take turns.

    A burst's first line is asked for in the next clock, and the rest once they have been counted.

    Ports:
        ar: in. The user's bursts.
        has_room: in. Another may begin, and RUN_LINES more may be asked for.
        own: in. Lines that the core itself needs.
        o: out. To the controller.
        burst, has_burst: out. Each burst, a clock after it was taken.
        has_asked, asked_line, asked_lines: out. A request for the user: its first line, how many.
    """

    def __init__(self, shape: MemoryShape) -> None:
        self._shape = shape
        super().__init__(
            {
                "ar": shape.user.member("ar"),
                "has_room": In(1),
                "own": In(stream.Signature(shape.line_number_bits)),
                "o": shape.controller.member("ar"),
                "burst": Out(burst_layout(shape.user, shape.line_shift + 1)),
                "has_burst": Out(1),
                "has_asked": Out(1),
                "asked_line": Out(shape.line_number_bits),
                "asked_lines": Out(RUN_BITS + 1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, ar, o, shape, shift = Module(), self.ar, self.o, self._shape, self._shape.line_shift
        burst = Signal(burst_layout(shape.user, shape.user.address_bits), reset_less=True)
        line, in_page = burst.addr[shift:], burst.addr[shift:PAGE_BITS]
        span = Signal(8 + shape.user.size, reset_less=True)
        # The lines after the last that was asked for, and those of that request less one.
        left = Signal(9, reset_less=True)
        more = Signal(RUN_BITS, reset_less=True)
        is_idle, has_run, yields = Signal(), Signal(), Signal()
        serves_own = self.own.valid & ~yields
        user_may_ask = ~o.valid & ~serves_own & self.has_room
        user_asks = user_may_ask & (has_run | is_idle & ar.valid)

        asked = Signal(shape.line_number_bits, reset_less=True)
        length, tag = Signal(RUN_BITS, reset_less=True), Signal(reset_less=True)
        with m.If(~o.valid):
            user_line = Mux(is_idle, ar.payload.addr[shift:], line)
            m.d.sync += [
                o.valid.eq(serves_own | user_asks),
                asked.eq(Mux(serves_own, self.own.payload, user_line)),
                length.eq(Mux(serves_own | is_idle, 0, more)),
                tag.eq(Mux(serves_own, OWN_READ, USER_READ)),
                yields.eq(serves_own),
            ]
        with m.Elif(o.ready):
            m.d.sync += o.valid.eq(0)
        address = asked.shift_left(shape.controller.size)
        m.d.comb += shape.controller.request(o.payload, id=tag, addr=address, len=length)
        m.d.sync += self.has_burst.eq(ar.valid & ar.ready)
        m.d.sync += self.has_asked.eq(user_asks)
        m.d.comb += [
            ar.ready.eq(is_idle & user_may_ask),
            self.own.ready.eq(~o.valid & ~yields),
            *assigned(self.burst, burst),
            self.asked_line.eq(asked),
            self.asked_lines.eq(Mux(self.has_asked, length + 1, 0)),
        ]

        wraps = burst.burst[1]
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a burst of more than one beat.
                m.d.comb += is_idle.eq(1)
                m.d.sync += [*assigned(burst, ar.payload), more.eq(0)]
                with m.If(ar.valid & user_may_ask & ar.payload.len.any()):
                    m.next = "MEASURE"
            with m.State("MEASURE"):
                # Finds the bytes from its first beat to its last.
                m.d.sync += span.eq(span_of(burst.len, burst.size, shape.user))
                m.next = "COUNT"
            with m.State("COUNT"):
                # Finds its lines. One that wraps comes back to its first, if it began inside that.
                m.d.sync += left.eq((burst.addr[:shift] + span)[shift:])
                m.next = "ADVANCE"
                with m.If((burst.burst == FIXED) | wraps & ~span[shift:].any()):
                    m.next = "IDLE"
            with m.State("ADVANCE"):
                # Moves past the lines that were asked for.
                moving = Mux(wraps, span[shift:], (1 << len(in_page)) - 1)
                m.d.sync += in_page.eq(in_page & ~moving | (in_page + more + 1) & moving)
                m.d.sync += left.eq(left - 1)
                m.next = "CHOOSE"
                with m.If(left == 0):
                    m.next = "IDLE"
            with m.State("CHOOSE"):
                # Takes lines up to the end of their run, or one at a time if the burst wraps.
                to_end = ~line[:RUN_BITS]
                fits = ~left[RUN_BITS:].any() & (left[:RUN_BITS] <= to_end)
                m.d.sync += more.eq(Mux(wraps, 0, Mux(fits, left, to_end)))
                m.next = "ASK"
            with m.State("ASK"):
                # Waits for its turn, and for room.
                m.d.comb += has_run.eq(1)
                with m.If(user_may_ask):
                    m.d.sync += left.eq(left - more)
                    m.next = "ADVANCE"
        return m
