"""A deep RAM, from several banks of block RAM."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .lookup import picked
from .ram import RegisteredRam
from .registers import delayed
from .symbol_format import index_bits

# Block RAMs go this deep with no multiplexer behind them.
BANK_WORDS = (4096, 8192, 16384)


class BankedRam(wiring.Component):
    """A RAM of any depth, with registers wherever block RAM is slow.

    Ports:
        write_address, write_data, writes: in. The word may be read from the next clock on.
        read_address: in. The word to read.
        read_data: out, ``latency`` clocks later.
    """

    def __init__(self, width: int, words: int) -> None:
        self._width, self._words = width, words
        # The deepest banks that waste no more than the shallowest.
        self._depth = min(reversed(BANK_WORDS), key=lambda depth: -words % depth)
        self._banks = -(-words // self._depth)
        self.latency = 2 if self._banks == 1 else 4
        super().__init__(
            {
                "write_address": In(index_bits(words)),
                "write_data": In(width),
                "writes": In(1),
                "read_address": In(index_bits(words)),
                "read_data": Out(width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, spread, bits = Module(), int(self._banks > 1), index_bits(self._depth)
        # Several banks lie far apart, so the way to them and the way back take a clock each.
        write_address = delayed(m, self.write_address, spread, "write_address")
        write_data = delayed(m, self.write_data, spread, "write_data")
        read_address = delayed(m, self.read_address, spread, "read_address")
        words = []
        for bank in range(self._banks):
            ram = RegisteredRam(self._width, min(self._words, self._depth))
            m.submodules[f"bank{bank}"] = ram
            writes = self.writes & (self.write_address[bits:] == bank) if spread else self.writes
            m.d.comb += [
                ram.write_address.eq(write_address),
                ram.write_data.eq(write_data),
                ram.write_enable.eq(delayed(m, writes, spread, f"writes{bank}")),
                ram.read_address.eq(read_address),
            ]
            words.append(ram.read_data)
        if spread:
            bank_read = delayed(m, read_address[bits:], 2, "bank_read")
            words = [delayed(m, picked(bank_read, words), 1, "word")]
        m.d.comb += self.read_data.eq(words[0])
        return m
