"""CRC-32 on a bus of several words, where a message may end at any word of a beat."""

from functools import cache
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.crc import CRC_BITS, advanced, advanced_value
from ...common.pipeline import NetworkCore
from ...common.registers import delayed
from ...network.graph import Network
from ...network.sharing import shared_xors
from ..parts.words import WORD_BITS

_LEVELS = 2
_ONES = (1 << CRC_BITS) - 1


@cache
def _network(width: int) -> Network:
    """What a beat adds to the register, a word before its end."""
    net = Network(4, lanes=1)
    responses = {
        node: advanced(1, width - WORD_BITS - at)
        for at, node in enumerate(net.input("data", width))
    }
    sums = [
        frozenset(n for n, one in responses.items() if one >> bit & 1) for bit in range(CRC_BITS)
    ]
    net.outputs["data"] = shared_xors(net, sums, "sum", nesting=1)
    return net


class WideCrc32(wiring.Component):
    """It takes the last beat whole, and then takes the zeros at its end back out.

    Ports:
        data: in. A beat. A message begins at word ``lead`` of its first, after zeros.
        has_data: in. ``data`` holds one.
        is_first: in. It is a message's first.
        words: in, with a message's last beat. How many of its words count. The others are zero, and
            there is at least one. If the first of them is not, ``value`` has its low half XORed
            in, and its high half taken back by 32 bits.
        value: out, ``latency`` clocks after that beat. The CRC as zlib computes it.
    """

    def __init__(self, width: int, lead: int | None = None) -> None:
        """By default a message begins with the top word."""
        self._first_bits = 0 if lead is None else width - (lead + 1) * WORD_BITS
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
        # It lags a word behind, so a beat's top word alone would leave it at its start.
        state = Signal(CRC_BITS, reset_less=True)
        carried = Mux(
            delayed(m, self.is_first, lag, "is_first"),
            advanced(_ONES, self._first_bits),
            advanced_value(state, len(self.data)),
        )
        with m.If(delayed(m, self.has_data, lag, "has_data")):
            m.d.sync += state.eq(carried ^ sums.o.payload.data)
        value, spare = state, delayed(m, ~self.words, lag + 1, "spare_words")
        for at in range(len(self.words)):
            earlier = Mux(spare[0], advanced_value(value, -WORD_BITS << at), value)
            value = delayed(m, earlier, 1, f"earlier{at}")
            spare = delayed(m, spare[1:], 1, f"spare{at}") if len(spare) > 1 else spare
        m.d.comb += self.value.eq(~value)
        return m
