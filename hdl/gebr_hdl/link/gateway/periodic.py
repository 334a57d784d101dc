"""What a gateway sends unasked: keepalives, and requests for its next hop's address."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.envelope import keepalive

from ...common.counter import Counter
from ...common.lookup import lookup
from ...common.timer import Timer
from .udp_framer import sized_stream

# Even while the peer is heard, the next hop is asked for this often, in seconds.
ARP_REFRESH_SECONDS = 32


class GatewayTimers(wiring.Component):
    """Counts seconds of ``clocks`` clocks.

    Ports:
        is_settled: in. The next hop is known, and the peer is heard.
        second: out. High for a clock each second.
        asks: out. High for a clock when an ARP request is due: after reset, and then each second
            until it ``is_settled``.
    """

    def __init__(self, clocks: int) -> None:
        self._clocks = clocks
        super().__init__({"is_settled": In(1), "second": Out(1), "asks": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.clocks = clocks = Timer(self._clocks - 1)
        m.submodules.seconds = seconds = Counter(ARP_REFRESH_SECONDS)
        m.d.comb += [clocks.ticks.eq(1), clocks.restarts.eq(clocks.is_due)]
        m.d.comb += seconds.step.eq(self.second)
        m.d.sync += self.second.eq(clocks.is_due)
        m.d.sync += self.asks.eq(self.second & (seconds.last | ~self.is_settled))
        return m


class KeepaliveSource(wiring.Component):
    """Tells the peer that we are here, and keeps a NAT on the way open.

    Ports:
        sends: in. Asks for a keepalive. It is ignored while one waits.
        o: out. The keepalives, as the sender gives its frames.
    """

    def __init__(self, link: PacketLink, width: int) -> None:
        self._bytes, self._size = keepalive(link), width // 8
        super().__init__({"sends": In(1), "o": Out(sized_stream(width))})

    def elaborate(self, platform: Any) -> Module:
        m, o, raw, size = Module(), self.o, self._bytes, self._size
        beats = [int.from_bytes(raw[at : at + size], "little") for at in range(0, len(raw), size)]
        m.submodules.place = place = Counter(len(beats))
        data = Signal(8 * size)
        m.d.comb += [place.step.eq(o.valid & o.ready), data.eq(lookup(place.value, beats))]
        m.d.comb += o.payload.eq(Cat(data, place.last, Const(len(raw), len(o.payload.user))))
        m.d.sync += o.valid.eq((o.valid | self.sends) & ~place.wraps)
        return m
