"""A long row of flags in LUT RAM."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .lookup import picked
from .ram import Ram
from .registers import delayed
from .symbol_format import index_bits

# A LUT RAM of this depth has one multiplexer behind it, which is what a clock has time for.
_BANK_BITS = 5


class BitRam(wiring.Component):
    """So many single ``bits``, in banks that are chosen a clock apart from the read or write.

    Ports:
        write_address, write_data, write_enable: in. The bit may be read from two clocks later.
        read_address: in. The bit to read.
        read_data: out, ``latency`` clocks later.
    """

    latency = 2

    def __init__(self, bits: int) -> None:
        self._bits = bits
        addresses = dict.fromkeys(("write_address", "read_address"), In(index_bits(bits)))
        flags = {"write_data": In(1), "write_enable": In(1), "read_data": Out(1)}
        super().__init__(addresses | flags)

    def elaborate(self, platform: Any) -> Module:
        m, size, read = Module(), 1 << _BANK_BITS, []
        address = delayed(m, self.write_address[:_BANK_BITS], 1, "address")
        value = delayed(m, self.write_data, 1, "value")
        for bank, start in enumerate(range(0, self._bits, size)):
            m.submodules[f"bank{bank}"] = ram = Ram(
                1, min(self._bits - start, size), lut_words=size
            )
            writes = self.write_enable
            if self._bits > size:
                writes &= self.write_address[_BANK_BITS:] == bank
            m.d.comb += [
                ram.write_address.eq(address),
                ram.write_data.eq(value),
                ram.write_enable.eq(delayed(m, writes, 1, f"writes{bank}", reset=True)),
                ram.read_address.eq(self.read_address),
            ]
            read.append(ram.read_data)
        if self._bits > size:
            read = [picked(delayed(m, self.read_address[_BANK_BITS:], 1, "bank"), read)]
        m.d.comb += self.read_data.eq(delayed(m, read[0], 1, "flag"))
        return m
