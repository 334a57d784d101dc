"""The Internet checksum (RFC 1071), a beat every clock."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.registers import delayed

_LANE_BITS = 16
# The sum of data that holds its own checksum.
ALL_ONES = 0xFFFF


def folded(total: Value) -> Value:
    """The same sum in ones' complement, with its carries added back in. It may carry once more."""
    return total[:_LANE_BITS] + total[_LANE_BITS:]


class InternetChecksum(wiring.Component):
    """Sums each 16-bit lane of the bus by itself, and the lanes when a frame ends.

    The sum does not depend on byte order, so it is left in that of the bus.

    Ports:
        data: in. A beat, with zeros for the bytes that do not count.
        has_data: in. ``data`` holds one.
        ends: in, with ``has_data``. The next beat begins a new sum.
        total: out, ``latency`` clocks after ``ends``. At most 7 above 0xFFFF.
    """

    def __init__(self, width: int) -> None:
        self._lanes = max(width // _LANE_BITS, 1)
        self.latency = 1 + self._lanes.bit_length()
        super().__init__(
            {"data": In(width), "has_data": In(1), "ends": In(1), "total": Out(_LANE_BITS + 1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, words, sums = Module(), self.data, []
        if len(words) < _LANE_BITS:
            is_odd = Signal()
            with m.If(self.has_data):
                m.d.sync += is_odd.eq(~is_odd & ~self.ends)
            words = Cat(Mux(is_odd, 0, words), Mux(is_odd, words, 0))
        for lane in range(self._lanes):
            # A carry out waits in the top bit, and is the next beat's carry in.
            running = Signal(_LANE_BITS + 1, name=f"running{lane}")
            following = Signal(_LANE_BITS + 1, name=f"following{lane}")
            carry, word = running[-1], words.word_select(lane, _LANE_BITS)
            m.d.comb += following.eq((Cat(1, running[:-1]) + Cat(carry, word))[1:])
            with m.If(self.has_data):
                m.d.sync += running.eq(Mux(self.ends, 0, following))
            sums.append(delayed(m, following, 1, f"lane{lane}"))
        while sums[1:]:
            pairs = zip(sums[::2], sums[1::2], strict=True)
            sums = [
                delayed(m, a + b, 1, f"pair{len(sums)}_{at}") for at, (a, b) in enumerate(pairs)
            ]
        m.d.sync += self.total.eq(folded(sums[0]))
        return m
