"""A RAM that two streams can write at once, from block RAMs that have one write port."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .banked_ram import BankedRam
from .registers import delayed
from .symbol_format import index_bits


class TwoWriterRam(wiring.Component):
    """Even and odd addresses lie in two RAMs, and each serves the two writers in alternate clocks.

    That is enough if a writer never writes the same half in two clocks in a row.

    Ports:
        writes: in, one for each writer. ``data`` goes to ``address`` if ``enable``. It may be read
            from four clocks later.
        read_address: in. The word to read.
        read_data: out, ``latency`` clocks later.
    """

    def __init__(self, width: int, words: int) -> None:
        self._halves = [BankedRam(width, -(-words // 2)) for _ in range(2)]
        self.latency = self._halves[0].latency + 1
        bits = 1 + index_bits(-(-words // 2))
        write = data.StructLayout({"address": bits, "data": width, "enable": 1})
        super().__init__(
            {"writes": In(write).array(2), "read_address": In(bits), "read_data": Out(width)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        turn = Signal()
        m.d.sync += turn.eq(~turn)
        for half, ram in enumerate(self._halves):
            m.submodules[f"half{half}"] = ram
            waiting = []
            for writer, write in enumerate(self.writes):
                held = Signal(write.shape(), name=f"half{half}_held{writer}", reset_less=True)
                is_here = write.enable & (write.address[0] == half)
                with m.If(is_here):
                    m.d.sync += [held.address.eq(write.address), held.data.eq(write.data)]
                m.d.sync += held.enable.eq(is_here | held.enable & (turn != writer))
                waiting.append(held)
            chosen = Signal(waiting[0].shape(), name=f"half{half}_write", reset_less=True)
            m.d.sync += chosen.eq(Mux(turn, waiting[1], waiting[0]))
            m.d.comb += [
                ram.write_address.eq(chosen.address[1:]),
                ram.write_data.eq(chosen.data),
                ram.writes.eq(chosen.enable),
                ram.read_address.eq(self.read_address[1:]),
            ]
        even, odd = (ram.read_data for ram in self._halves)
        is_odd = delayed(m, self.read_address[0], self.latency - 1, "is_odd")
        m.d.comb += self.read_data.eq(delayed(m, Mux(is_odd, odd, even), 1, "word"))
        return m
