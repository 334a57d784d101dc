"""CRC-32 on a bus of several words, where a message may end at any word of a beat."""

from functools import cache, reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.crc import CRC_BITS
from ...common.registers import delayed
from ...network.graph import Network
from ...network.sharing import shared_xors
from ...parallel.pipeline import NetworkCore
from ..parts.words import WORD_BITS

_LEVELS = 2
_ONES = (1 << CRC_BITS) - 1
_POLYNOMIAL = 0xEDB88320


def _moved(state: int, bits: int) -> int:
    """The register after so many bits of zero; or for a negative number, before them."""
    for _ in range(bits):
        state = state >> 1 ^ _POLYNOMIAL * (state & 1)
    for _ in range(-bits):
        top = state >> CRC_BITS - 1
        state = (state ^ _POLYNOMIAL * top) << 1 | top
    return state


def _times(value: Value, bits: int) -> Value:
    responses = [_moved(1 << at, bits) for at in range(CRC_BITS)]
    return Cat(
        reduce(xor, (value[at] for at, one in enumerate(responses) if one >> bit & 1))
        for bit in range(CRC_BITS)
    )


@cache
def _network(width: int) -> Network:
    """What a beat adds to the register, a word before its end."""
    net = Network(4, lanes=1)
    responses = {
        node: _moved(1, width - WORD_BITS - at) for at, node in enumerate(net.input("data", width))
    }
    sums = [
        frozenset(n for n, one in responses.items() if one >> bit & 1) for bit in range(CRC_BITS)
    ]
    net.outputs["data"] = shared_xors(net, sums, "sum", nesting=1)
    return net


class WideCrc32(wiring.Component):
    """It takes the last beat whole, and then takes the zeros at its end back out.

    Ports:
        data: in. A beat. A message begins with the top word of its first, after zeros.
        has_data: in. ``data`` holds one.
        is_first: in. It is a message's first.
        words: in, with a message's last beat. How many of its words count. The others are zero, and
            there is at least one.
        value: out, ``latency`` clocks after that beat. The CRC as zlib computes it.
    """

    def __init__(self, width: int) -> None:
        fields = {"data": (width, "")}, {"data": (CRC_BITS, "")}
        self._sums = NetworkCore(_network(width), _LEVELS, *fields, may_stall=False)
        index = (width // WORD_BITS - 1).bit_length()
        self.latency = self._sums.timing.latency + 1 + index
        super().__init__(
            {
                "data": In(width),
                "has_data": In(1),
                "is_first": In(1),
                "words": In(index),
                "value": Out(CRC_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, lag = Module(), self._sums.timing.latency
        m.submodules.sums = sums = self._sums
        m.d.comb += sums.i.payload.data.eq(self.data)
        # It lags a word behind, so the first beat leaves it with its value at the start.
        state = Signal(CRC_BITS, reset_less=True)
        carried = Mux(
            delayed(m, self.is_first, lag, "is_first"), _ONES, _times(state, len(self.data))
        )
        with m.If(delayed(m, self.has_data, lag, "has_data")):
            m.d.sync += state.eq(carried ^ sums.o.payload.data)
        value, spare = state, delayed(m, ~self.words, lag + 1, "spare_words")
        for at in range(len(self.words)):
            earlier = Mux(spare[0], _times(value, -WORD_BITS << at), value)
            value = delayed(m, earlier, 1, f"earlier{at}")
            spare = delayed(m, spare[1:], 1, f"spare{at}") if len(spare) > 1 else spare
        m.d.comb += self.value.eq(~value)
        return m
