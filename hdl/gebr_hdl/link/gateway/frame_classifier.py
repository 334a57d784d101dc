"""Decide where each frame from the MAC goes."""

from collections.abc import Container
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref.link.ethernet import ETHERNET_BYTES, HEADER_BYTES, IP_BYTES, UDP

from ...common.lookup import lookup
from ...common.registers import assigned, delayed, payload_register
from ..parts.words import stream_of
from .checksum import ALL_ONES, InternetChecksum
from .frame_fifo import marked_stream
from .header_checker import HeaderChecker
from .headers import ADDRESSES, header_beats, places_of
from .padding_trimmer import trimmed_layout

DROP_REASONS = ("damaged", "bad_checksums", "fragments", "strangers", "ignored")
_IP_HEADER = range(ETHERNET_BYTES, ETHERNET_BYTES + IP_BYTES)
# UDP's checksum covers the addresses, the protocol and UDP's own length once more. The IP length
# stands in for that, so a good sum is too high by the IP header's bytes, in the order of the bus.
_PSEUDO_HEADER = places_of("ip_length", "protocol", "source_ip", "target_ip")
_GOOD_UDP_SUM = IP_BYTES << 8


def payload_stream(width: int) -> stream.Signature:
    """UDP payloads. With ``last``, either flag says that one was good and from the peer."""
    return stream_of(data=width, keep=width // 8, last=1, is_frame=1, is_keepalive=1)


class FrameClassifier(wiring.Component):
    """Passes every frame to both outputs, and says with its last beat whether it belongs there.

    Ports:
        i: in, always ready. Frames, from the :class:`PaddingTrimmer`.
        addresses: in.
        payload: out, and never waits. What follows each header, ``latency`` clocks later. The
            frames of a link are whole words, so a last part of a beat is left out.
        request: out, and never waits. Whole frames, marked unless they are ARP, a ping or a
            request for the status.
        drops: out. For a clock, why a frame belongs to neither.
    """

    def __init__(self, width: int, longest_frame: int) -> None:
        self._width, self._header = width, HeaderChecker(width, longest_frame)
        self._ip_sum, self._body_sum = InternetChecksum(width), InternetChecksum(width)
        # A clock each to mask a beat, to compare the sum, and for the output.
        self.latency = self._ip_sum.latency + 3
        super().__init__(
            {
                "i": In(stream.Signature(trimmed_layout(width))),
                "addresses": In(ADDRESSES),
                "payload": Out(payload_stream(width)),
                "request": Out(marked_stream(width)),
                "drops": Out(data.StructLayout(dict.fromkeys(DROP_REASONS, 1))),
            }
        )

    def _lanes_in(self, places: Container[int]) -> Value:
        """Which bytes of the beat lie at those places of its frame."""
        size = self._width // 8
        masks = [
            sum(1 << at for at in range(size) if position * size + at in places)
            for position in range(header_beats(self._width) + 1)
        ]
        return lookup(self.i.payload.position, masks)

    def _sums(self, m: Module) -> tuple[Value, Value, Value]:
        """Whether the checksums of IP, UDP and ICMP are right, a clock before the outputs."""
        beat, size = self.i.payload, self._width // 8
        has_data = delayed(m, self.i.valid, 1, "has_data", reset=True)
        ends = delayed(m, beat.last, 1, "ends")
        # ICMP has no pseudo-header. Its protocol shows only after the length, so its sum restarts.
        position, lane = divmod(places_of("protocol")[0], size)
        is_other = (beat.position == position) & (beat.data.word_select(lane, 8) != UDP)
        restarts = delayed(m, is_other, 1, "restarts")
        is_udp = Signal(init=1)
        with m.If(self.i.valid):
            m.d.sync += is_udp.eq(beat.last | is_udp & ~is_other)
        body = self._lanes_in(range(_IP_HEADER.stop, 2 * HEADER_BYTES))
        body |= Mux(is_udp, self._lanes_in(_PSEUDO_HEADER), 0)
        for name, summer, lanes, is_end in (
            ("ip", self._ip_sum, self._lanes_in(_IP_HEADER), ends),
            ("body", self._body_sum, body & beat.keep, ends | restarts),
        ):
            m.submodules[f"{name}_sum"] = summer
            counts = Signal(size, name=f"{name}_lanes")
            kept = Cat(Mux(counts[at], beat.data.word_select(at, 8), 0) for at in range(size))
            m.d.comb += [counts.eq(lanes), summer.data.eq(delayed(m, kept, 1, f"{name}_bytes"))]
            m.d.comb += [summer.has_data.eq(has_data), summer.ends.eq(is_end)]
        return (
            delayed(m, self._ip_sum.total == ALL_ONES, 1, "is_ip_right"),
            delayed(m, self._body_sum.total == _GOOD_UDP_SUM, 1, "is_udp_right"),
            delayed(m, self._body_sum.total == ALL_ONES, 1, "is_icmp_right"),
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, beats = Module(), self.i, header_beats(self._width)
        m.submodules.header = header = self._header
        m.d.comb += [
            i.ready.eq(1),
            header.addresses.eq(self.addresses),
            header.data.eq(i.payload.data),
            header.has_data.eq(i.valid),
            header.ends.eq(i.payload.position == beats - 1),
        ]
        is_ip_right, is_udp_right, is_icmp_right = self._sums(m)
        valid = delayed(m, i.valid, self.latency - 1, "valid", reset=True)
        beat, facts = delayed(m, i.payload, self.latency - 1, "beat"), header.facts

        payload, request = payload_register(m, self.payload), payload_register(m, self.request)
        m.d.sync += [self.payload.valid.eq(valid), self.request.valid.eq(valid), self.drops.eq(0)]
        m.d.sync += assigned(request, beat, user=1)
        m.d.sync += assigned(payload, beat, **self._aligned(m, valid, beat))

        def drop(reason: str) -> None:
            m.d.sync += self.drops[reason].eq(valid & beat.last)

        is_udp_wrong = facts.is_udp & facts.has_udp_checksum & ~is_udp_right
        is_for_link = facts.is_udp & facts.is_to_link
        with m.If(beat.user | ~beat.has_header | facts.is_ip & ~beat.is_whole):
            drop("damaged")
        with m.Elif(facts.is_arp):
            m.d.sync += request.user.eq(0)
        with m.Elif(~facts.is_ip):
            drop("ignored")
        with m.Elif(is_ip_right & facts.is_fragment):
            drop("fragments")
        with m.Elif(~is_ip_right | is_udp_wrong | facts.is_ping & ~is_icmp_right):
            drop("bad_checksums")
        with m.Elif(is_for_link & ~facts.is_from_peer):
            drop("strangers")
        with m.Elif(is_for_link & (facts.holds_frame | facts.holds_keepalive)):
            m.d.sync += payload.is_frame.eq(facts.holds_frame)
            m.d.sync += payload.is_keepalive.eq(facts.holds_keepalive)
        with m.Elif(facts.is_ping | facts.is_udp & facts.asks_status):
            m.d.sync += request.user.eq(0)
        with m.Else():
            drop("ignored")
        return m

    def _aligned(self, m: Module, valid: Value, beat: data.View) -> dict[str, Any]:
        """The fields of a beat of the payload. On a wide bus, the header ends inside a beat."""
        data, keep, shift = beat.data, beat.keep, HEADER_BYTES % len(beat.keep)
        if shift:
            before = Signal(beat.shape(), reset_less=True)
            with m.If(valid):
                m.d.sync += before.eq(beat)
            data = Cat(before.data[8 * shift :], data[: 8 * shift])
            keep = Cat(before.keep[shift:], keep[:shift])
        keep = Mux(beat.position == header_beats(self._width), keep, 0)
        return {"data": data, "keep": keep, "is_frame": 0, "is_keepalive": 0}
