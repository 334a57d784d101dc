"""Between a core's bus and the narrower one inside it."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...common.registers import assigned, extended, payload_register
from .words import byte_stream


class Downsizer(wiring.Component):
    """Splits wide beats into words of ``width`` bits.

    Ports:
        i: in. Beats of several words.
        o: out. Their words, up to the last kept byte, from a clock later.
    """

    latency = 1

    def __init__(self, layout: data.StructLayout, width: int) -> None:
        self._width = width
        self.layout = extended(layout, data=width, keep=width // 8)
        super().__init__(
            {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(self.layout))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        width, size = self._width, self._width // 8
        rest = Signal(i.payload.shape(), reset_less=True)
        is_final = Signal(reset_less=True)
        m.d.comb += i.ready.eq(~o.valid | o.ready & is_final)
        m.d.comb += assigned(o.payload, rest, last=rest.last & is_final)
        with m.If(i.ready):
            m.d.sync += [o.valid.eq(i.valid), rest.eq(i.payload)]
            m.d.sync += is_final.eq(~i.payload.keep[size:].any())
        with m.Elif(o.ready):
            m.d.sync += [rest.data.eq(rest.data[width:]), rest.keep.eq(rest.keep[size:])]
            m.d.sync += is_final.eq(~rest.keep[2 * size :].any())
        return m


class Upsizer(wiring.Component):
    """Gathers words of ``narrow`` bits into wide beats.

    Ports:
        i: in. Words.
        o: out. Beats of ``width`` bits, each a clock after its last word.
    """

    def __init__(self, narrow: int, width: int) -> None:
        self._narrow, self._words = narrow, width // narrow
        super().__init__({"i": In(byte_stream(narrow)), "o": Out(byte_stream(width))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        outgoing = payload_register(m, o)
        place = Signal(self._words, init=1)
        is_complete = i.payload.last | place[-1]
        m.d.comb += i.ready.eq(o.ready | ~o.valid)
        with m.If(i.ready):
            m.d.sync += o.valid.eq(i.valid & is_complete)
        with m.If(i.ready & i.valid):
            m.d.sync += [
                place.eq(Mux(is_complete, 1, place << 1)),
                outgoing.last.eq(i.payload.last),
            ]
            for at, is_here in enumerate(place):
                keep = outgoing.keep.word_select(at, self._narrow // 8)
                # A beat's first word fills every place, so that no null byte is unknown.
                with m.If(is_here | place[0]):
                    m.d.sync += outgoing.data.word_select(at, self._narrow).eq(i.payload.data)
                    m.d.sync += keep.eq(Mux(is_here, i.payload.keep, 0))
        return m
