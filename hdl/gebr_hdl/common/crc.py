"""CRC-32, a beat every clock."""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

CRC_BITS = 32
_REFLECTED_POLYNOMIAL = int(f"{CRC32_ISO_HDLC.polynomial:032b}"[::-1], 2)


def advanced(state: int, bits: int) -> int:
    """The register after so many bits of zero; or for a negative number, before them."""
    for _ in range(bits):
        state = state >> 1 ^ _REFLECTED_POLYNOMIAL * (state & 1)
    for _ in range(-bits):
        top = state >> CRC_BITS - 1
        state = (state ^ _REFLECTED_POLYNOMIAL * top) << 1 | top
    return state


def summed(value: Value, responses: Sequence[int], start: Sequence[Any]) -> Value:
    """The bits of ``start``, with ``responses[at]`` XORed in wherever ``value[at]`` is set."""
    return Cat(
        reduce(xor, (value[at] for at, one in enumerate(responses) if one >> bit & 1), first)
        for bit, first in enumerate(start)
    )


def advanced_value(value: Value, bits: int) -> Value:
    """:func:`advanced`, as logic."""
    responses = [advanced(1 << at, bits) for at in range(CRC_BITS)]
    return summed(value, responses, [Const(0)] * CRC_BITS)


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
        responses = [advanced(1, width - bit) for bit in range(width)]
        # The register's low bits meet the data, so that each pair is summed once.
        value = self.value
        met = Signal(width)
        m.d.comb += met.eq(self.data ^ ~value)
        kept = Cat(value[width:], *[1] * min(width, CRC_BITS))
        with m.If(self.clears):
            m.d.sync += value.eq(0)
        with m.Elif(self.has_data):
            m.d.sync += value.eq(summed(met, responses, list(kept)))
        return m
