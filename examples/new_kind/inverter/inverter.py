from typing import Any

from amaranth.hdl import Module

from gebr_hdl.component import CoreComponent, Timing


class Inverter(CoreComponent):
    """Each word from ``i`` leaves on ``o`` a clock later, with its bits inverted."""

    def __init__(self, *, word_bytes: int = 4) -> None:
        word = {"data": (8 * word_bytes, "a word")}
        super().__init__(Timing(latency=1), i=word, o=word)

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        m.d.comb += i.ready.eq(o.ready | ~o.valid)
        with m.If(i.ready):
            m.d.sync += [o.valid.eq(i.valid), o.payload.data.eq(~i.payload.data)]
        return m
