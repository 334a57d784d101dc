"""Put Ethernet, IPv4 and UDP headers before each frame of the link."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref.link import ethernet

from ...common.counter import Counter
from ...common.lookup import picked
from ...common.registers import delayed, payload_register
from ..parts.words import byte_stream, stream_of
from ..sending.frame_buffer import LENGTH_BITS
from .checksum import folded
from .headers import ADDRESSES, HEADER_BITS, UDP_HEADER, byte_swapped

_BEFORE_PAYLOAD = ethernet.IP_BYTES + ethernet.UDP_BYTES
# The words of the IP header that are the same in every frame.
_FIXED_SUM = (
    (ethernet.PLAIN_IPV4 << 8)
    + _BEFORE_PAYLOAD
    + ethernet.DONT_FRAGMENT
    + (ethernet.TIME_TO_LIVE << 8 | ethernet.UDP)
)


def sized_stream(width: int) -> stream.Signature:
    """Frames of whole beats. ``user`` is the length in bytes, from the first beat on."""
    return stream_of(data=width, last=1, user=LENGTH_BITS)


class UdpFramer(wiring.Component):
    """It sends no UDP checksum, which IPv4 allows, since each frame has a check of its own.

    Ports:
        i: in. Frames of 18 bytes or more, with no gap inside one.
        addresses: in, steady for 8 clocks before a frame.
        next_hop_mac: in.
        is_resolved: in. Frames wait until this is high.
        o: out. Ethernet frames with no gap inside one, from ``latency`` clocks later.
    """

    latency = 2

    def __init__(self, width: int) -> None:
        self._width = width
        super().__init__(
            {
                "i": In(sized_stream(width)),
                "addresses": In(ADDRESSES),
                "next_hop_mac": In(48),
                "is_resolved": In(1),
                "o": Out(byte_stream(width)),
            }
        )

    def _header(self, m: Module, size: Value) -> Value:
        """In the order of the bus. The checksum is ready three clocks after ``size``."""
        ours, header = self.addresses, Signal(UDP_HEADER)
        source = delayed(m, folded(ours.ip), 1, "source_sum")
        target = delayed(m, folded(ours.peer_ip), 1, "target_sum")
        steady = delayed(m, source + target, 1, "address_sum")
        steady = delayed(m, steady + _FIXED_SUM, 1, "steady_sum")
        steady = delayed(m, folded(steady), 1, "half_folded_sum")
        steady = delayed(m, folded(steady)[:16], 1, "folded_sum")
        total = delayed(m, steady + size, 1, "total")
        m.d.comb += [
            header.target_mac.eq(self.next_hop_mac),
            header.source_mac.eq(ours.mac),
            header.ether_type.eq(ethernet.IPV4),
            header.version.eq(ethernet.PLAIN_IPV4),
            header.ip_length.eq(delayed(m, (size + _BEFORE_PAYLOAD)[:16], 1, "ip_length")),
            header.fragment.eq(ethernet.DONT_FRAGMENT),
            header.time_to_live.eq(ethernet.TIME_TO_LIVE),
            header.protocol.eq(ethernet.UDP),
            header.ip_checksum.eq(~delayed(m, folded(total)[:16], 1, "folded_total")),
            header.source_ip.eq(ours.ip),
            header.target_ip.eq(ours.peer_ip),
            header.source_port.eq(ours.port),
            header.target_port.eq(ours.peer_port),
            header.udp_length.eq(delayed(m, (size + ethernet.UDP_BYTES)[:16], 1, "udp_length")),
        ]
        return byte_swapped(header.as_value())

    def elaborate(self, platform: Any) -> Module:
        m, i, o, width = Module(), self.i, self.o, self._width
        size = Signal(LENGTH_BITS, reset_less=True)
        header, (beats, shift) = self._header(m, size), divmod(HEADER_BITS, width)
        m.submodules.place = place = Counter(beats)
        # On a wide bus the header ends inside a beat, so each beat's top goes out with the next.
        rest = Signal(shift, reset_less=True) if shift else Cat()
        outgoing, has_room = payload_register(m, o), o.ready | ~o.valid
        with m.If(has_room):
            m.d.sync += [o.valid.eq(1), outgoing.keep.eq(-1), outgoing.last.eq(0)]
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a frame, and for an address to send it to.
                m.d.sync += [o.valid.eq(~has_room), size.eq(i.payload.user)]
                m.d.sync += rest.eq(header[beats * width :])
                with m.If(i.valid & self.is_resolved):
                    m.next = "HEADER"
            with m.State("HEADER"), m.If(has_room):
                # Waits for the header's whole beats to be taken.
                parts = [header.word_select(at, width) for at in range(beats)]
                m.d.sync += outgoing.data.eq(picked(place.value, parts))
                m.d.comb += place.step.eq(1)
                with m.If(place.last):
                    m.next = "PAYLOAD"
            with m.State("PAYLOAD"), m.If(has_room):
                # Waits for the frame's last beat.
                m.d.comb += i.ready.eq(1)
                m.d.sync += Cat(outgoing.data, rest).eq(Cat(rest, i.payload.data))
                with m.If(i.payload.last):
                    m.d.sync += outgoing.last.eq(not shift)
                    m.next = "REST" if shift else "IDLE"
            if shift:
                with m.State("REST"), m.If(has_room):
                    # Waits to send the bytes that are left over.
                    m.d.sync += [outgoing.data[:shift].eq(rest), outgoing.last.eq(1)]
                    m.d.sync += outgoing.keep.eq((1 << shift // 8) - 1)
                    m.next = "IDLE"
        return m
