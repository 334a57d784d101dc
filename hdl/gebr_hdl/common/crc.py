"""CRC-32, a beat every clock."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

CRC_BITS = 32


class Crc32(wiring.Component):
    """Ethernet's and zlib's CRC. Amaranth's own processor takes more than twice the LUTs.

    Ports:
        data: in. A beat, lowest bit first.
        has_data: in. ``data`` holds one.
        clears: in. The next beat is a message's first. A beat in this clock is lost.
        value: out. The CRC of the beats before this clock.
    """

    def __init__(self, width: int) -> None:
        super().__init__(
            {
                "data": In(width),
                "has_data": In(1),
                "clears": In(1),
                "value": Out(CRC_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), len(self.data)
        crc = CRC32_ISO_HDLC(data_width=width).compute
        responses = [crc([1 << bit]) ^ crc([0]) for bit in range(width)]
        # The register's low bits meet the data, so that each pair is summed once.
        value = self.value
        met = Signal(width)
        m.d.comb += met.eq(self.data ^ ~value)
        following = [
            reduce(
                xor, (met[at] for at, response in enumerate(responses) if response >> bit & 1), kept
            )
            for bit, kept in enumerate(Cat(value[width:], *[1] * min(width, CRC_BITS)))
        ]
        with m.If(self.clears):
            m.d.sync += value.eq(0)
        with m.Elif(self.has_data):
            m.d.sync += value.eq(Cat(following))
        return m
