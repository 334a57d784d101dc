"""Every burst that the controller returns is decoded here, and judged."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..axi.signals import OKAY, SLVERR
from ..common.fifo import Fifo
from ..common.registers import delayed
from ..memory.decoder import MemoryDecoder
from .read_issuer import RUN_BITS
from .shape import OWN_READ, MemoryShape

# The write path needs so many clocks' notice of a line.
NOTICE = 2


class LineChecker(wiring.Component):
    """It never waits, since there is room for all that was asked for.

    Ports:
        r: in. From the controller.
        asked_line, has_asked: in. The first line of each request for the user.
        has_room: out. Another such request may be made.
        own_line: in. Which line it is that the core's own read has brought, with ``line``.
        retired, bad_chips: in. A doubtful line is good only if its chip is bad.
        own_is_due: out. The line of the core's own read comes in NOTICE clocks.
        line, is_for_user: out. The corrected line.
        response, finding: out, a clock later. The finding is zero but for its line, if all is well.
    """

    def __init__(self, shape: MemoryShape, decoder: MemoryDecoder) -> None:
        self._shape, self._decoder = shape, decoder
        self.latency = max(decoder.timing.latency, NOTICE + 1)
        line, chips = shape.line_number_bits, shape.bus.chips
        super().__init__(
            {
                "r": shape.controller.member("r"),
                "asked_line": In(line),
                "has_asked": In(1),
                "has_room": Out(1),
                "own_line": In(line),
                "retired": In(chips),
                "bad_chips": In(chips),
                "own_is_due": Out(1),
                "line": Out(shape.bus.line_bits),
                "is_for_user": Out(1),
                "response": Out(2),
                "finding": Out(shape.finding),
            }
        )

    def _user_line(self, m: Module, is_last: Signal) -> Any:
        """The user's requests are answered in order, and each stays within a run of lines."""
        m.submodules.requests = requests = Fifo(len(self.asked_line), slack=3)
        offset, first = Signal(RUN_BITS), requests.o.payload
        m.d.comb += [
            requests.beat.eq(self.asked_line),
            requests.pushes.eq(self.has_asked),
            requests.o.ready.eq(self.is_for_user & is_last),
            self.has_room.eq(requests.has_room),
        ]
        with m.If(self.is_for_user):
            m.d.sync += offset.eq(Mux(is_last, 0, offset + 1))
        return Cat((first[:RUN_BITS] + offset)[:RUN_BITS], first[RUN_BITS:])

    def elaborate(self, platform: Any) -> Module:
        m, r, beat, latency = Module(), self.r, self.r.payload, self.latency
        m.submodules.decoder = decoder = self._decoder
        pins = Cat(beat.data, beat.user) if self._shape.controller.user_bits else beat.data
        places = self._shape.places
        burst = Cat(pins[at] for at in sorted(range(len(places)), key=places.__getitem__))
        burst = delayed(m, burst, latency - decoder.timing.latency, "burst")
        is_own = r.valid & (beat.id == OWN_READ)
        m.d.comb += [
            r.ready.eq(1),
            decoder.i.valid.eq(1),
            decoder.i.payload.data.eq(burst),
            decoder.i.payload.user.eq(self.retired),
            self.line.eq(decoder.o.payload.data),
            self.own_is_due.eq(delayed(m, is_own, latency - NOTICE, "is_own", reset=True)),
            self.is_for_user.eq(delayed(m, r.valid & ~is_own, latency, "is_users", reset=True)),
        ]
        has_line = self.is_for_user | delayed(m, self.own_is_due, NOTICE, "has_own", reset=True)
        user_line = self._user_line(m, delayed(m, beat.last, latency, "is_last"))
        their_response = delayed(m, beat.resp, latency, "their_response")

        flags, found = decoder.o.payload.user, self.finding
        is_decoded, chips = has_line & ~their_response[1], flags[2:]
        is_bad = flags[0] | flags[1] & ~(chips & self.bad_chips).any()
        m.d.sync += [
            self.response.eq(Mux(their_response[1], their_response, Mux(is_bad, SLVERR, OKAY))),
            found.line.eq(Mux(self.is_for_user, user_line, self.own_line)),
            found.chips.eq(Mux(is_decoded, chips, 0)),
            found.is_user.eq(self.is_for_user),
            found.corrected.eq(is_decoded & chips.any() & ~is_bad),
            found.doubtful.eq(is_decoded & flags[1]),
            found.uncorrectable.eq(is_decoded & is_bad),
            found.controller_error.eq(has_line & their_response[1]),
        ]
        return m
