"""Hold the frames for the lossy network to a rate."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.registers import delayed
from gebr_hdl.link.parts.words import byte_stream
from gebr_ref.link.ethernet import HEADER_BYTES, MAC_OVERHEAD
from gebr_ref.link.settings import MAX_FRAME

from .settings import CORE_WIDTH, RATE_BITS

_BEAT_BYTES = CORE_WIDTH // 8


class Shaper(wiring.Component):
    """A frame begins only when the one before, with its preamble, FCS and gap, has had its time.

    Ports:
        rate: in. Beats a clock, as a binary fraction. 0 is no limit.
        i: in. Frames.
        o: out. The same, with no new gap inside one.
    """

    def __init__(self) -> None:
        frames = byte_stream(CORE_WIDTH)
        super().__init__({"rate": In(RATE_BITS), "i": In(frames), "o": Out(frames)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        fraction, has_earned, is_open = Signal(RATE_BITS), Signal(), Signal()
        m.d.sync += Cat(fraction, has_earned).eq(fraction + self.rate)
        m.d.comb += [o.payload.eq(i.payload), o.valid.eq(i.valid & is_open)]
        m.d.comb += i.ready.eq(o.ready & is_open)
        moves = o.valid & o.ready
        # In beats. A frame's overhead is owed from when it is let begin.
        debt = Signal(range((HEADER_BYTES + MAX_FRAME + MAC_OVERHEAD) // _BEAT_BYTES + 1))
        is_unlimited = delayed(m, self.rate == 0, 1, "is_unlimited")
        owes = debt.any()
        m.d.sync += debt.eq(debt + Mux(has_earned & owes, moves - 1, moves))
        with m.If(moves & i.payload.last):
            m.d.sync += is_open.eq(0)
        with m.If(~is_open & i.valid & (~owes | is_unlimited)):
            m.d.sync += [is_open.eq(1), debt.eq(MAC_OVERHEAD // _BEAT_BYTES)]
        return m
