"""Answer ARP, pings and requests for the status, and learn the next hop's address."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_ref.link import ethernet

from ...common.counter import Counter
from ...common.registers import delayed
from ...common.timer import Timer
from ..parts.words import byte_stream, stream_of
from .checksum import ALL_ONES, folded
from .headers import (
    ADDRESSES,
    ARP_HEADER,
    ARP_KINDS,
    HEADER_BITS,
    PING_HEADER,
    UDP_HEADER,
    is_equal,
)

_ADJUSTING_CLOCKS = 4


def _adjusted(m: Module, name: str, checksum: Value, old: Value, new: int) -> Value:
    """The checksum, _ADJUSTING_CLOCKS later, if the high byte of a word changes (RFC 1624)."""
    total = delayed(m, checksum + Cat(Const(0, 8), old), 1, f"{name}_with_old")
    total = delayed(m, total + (ALL_ONES ^ new << 8 if new else 0), 1, f"{name}_less_new")
    total = delayed(m, folded(total), 1, f"{name}_half_folded")
    return delayed(m, folded(total)[:16], 1, f"{name}_folded")


class Responder(wiring.Component):
    """Works a byte a clock. An answer is its request, with the addresses swapped.

    Ports:
        i: in. Requests that the :class:`FrameClassifier` has found good.
        report: in. The status, from the :class:`StatusReporter`.
        addresses: in.
        asks: in. An ARP request for the next hop is due.
        o: out. Frames of 60 bytes or more, with gaps. Each ends with a beat that keeps nothing.
        next_hop_mac: out. From the next hop's last ARP frame, whoever that was for (RFC 826).
        is_resolved: out. There has been one.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(byte_stream(8)),
                "report": In(stream_of(data=8, last=1)),
                "addresses": In(ADDRESSES),
                "asks": In(1),
                "o": Out(byte_stream(8)),
                "next_hop_mac": Out(48),
                "is_resolved": Out(1),
            }
        )

    def _answers(self, m: Module, header: Signal) -> dict[str, list[Any]]:
        """For each kind of frame that is sent, the statements that make its header."""
        udp, ping, arp = UDP_HEADER(header), PING_HEADER(header), ARP_HEADER(header)
        ours, life = self.addresses, ethernet.TIME_TO_LIVE
        back = [udp.target_mac.eq(udp.source_mac), udp.source_mac.eq(ours.mac)]
        # Swapping two fields leaves a checksum as it is.
        ip = [*back, udp.source_ip.eq(udp.target_ip), udp.target_ip.eq(udp.source_ip)]
        ip += [udp.time_to_live.eq(life)]
        ip += [udp.ip_checksum.eq(_adjusted(m, "ip", udp.ip_checksum, udp.time_to_live, life))]
        icmp_checksum = _adjusted(m, "icmp", ping.icmp_checksum, Const(ethernet.ECHO_REQUEST), 0)
        from_us = [arp.sender_mac.eq(ours.mac), arp.sender_ip.eq(ours.ip)]
        return {
            "ping": [
                *ip,
                ping.icmp_type.eq(ethernet.ECHO_REPLY),
                ping.icmp_checksum.eq(icmp_checksum),
            ],
            "status": [
                *ip,
                udp.source_port.eq(udp.target_port),
                udp.target_port.eq(udp.source_port),
                udp.udp_checksum.eq(0),
            ],
            "arp_reply": [
                *back,
                *from_us,
                arp.operation.eq(ethernet.ARP_REPLY),
                arp.wanted_mac.eq(arp.sender_mac),
                arp.wanted_ip.eq(arp.sender_ip),
            ],
            "arp_request": [
                *from_us,
                arp.target_mac.eq(ethernet.BROADCAST),
                arp.source_mac.eq(ours.mac),
                arp.ether_type.eq(ethernet.ARP),
                arp.kinds.eq(ARP_KINDS),
                arp.operation.eq(ethernet.ARP_REQUEST),
                arp.wanted_mac.eq(0),
                arp.wanted_ip.eq(ours.next_hop_ip),
            ],
        }

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        header = Signal(HEADER_BITS, reset_less=True)
        arp, answers = ARP_HEADER(header), self._answers(m, header)
        is_arp = is_equal(m, "is_arp", arp.ether_type, ethernet.ARP)
        is_ping = is_equal(m, "is_ping", UDP_HEADER(header).protocol, ethernet.ICMP)
        is_question = is_equal(m, "is_question", arp.operation, ethernet.ARP_REQUEST)
        is_question &= is_equal(m, "wants_us", arp.wanted_ip, self.addresses.ip)
        is_question = delayed(m, is_question, 1, "is_asked")
        is_next_hop = is_equal(m, "is_next_hop", arp.sender_ip, self.addresses.next_hop_ip)

        # The header is wide, so each change to it is asked for a clock ahead, by a register.
        makes = {name: Signal(name=f"makes_{name}") for name in answers}
        learns = Signal()
        shifts = Signal()
        m.d.sync += [flag.eq(0) for flag in (*makes.values(), learns)]
        with m.If(shifts):
            m.d.sync += header.eq(Cat(i.payload.data, header))
        for name, statements in answers.items():
            with m.If(makes[name]):
                m.d.sync += statements
        with m.If(learns):
            m.d.sync += [self.next_hop_mac.eq(arp.sender_mac), self.is_resolved.eq(1)]

        m.submodules.place = place = Counter(ethernet.HEADER_BYTES)
        m.submodules.adjusting = adjusting = Timer(_ADJUSTING_CLOCKS)
        m.submodules.length = length = Timer(ethernet.SHORTEST_ETHERNET)
        must_ask = Signal()
        has_more = Signal()
        copies = Signal()
        reports = Signal()
        m.d.comb += [place.step.eq(shifts), adjusting.ticks.eq(1), adjusting.restarts.eq(shifts)]
        m.d.comb += [length.ticks.eq(o.valid & o.ready), o.payload.keep.eq(1)]
        m.d.sync += must_ask.eq(self.asks | must_ask & ~makes["arp_request"])
        with m.If(i.valid & i.ready):
            m.d.sync += has_more.eq(~i.payload.last)
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a request, or for the time to send our own.
                m.d.comb += length.restarts.eq(1)
                m.d.sync += [copies.eq(0), reports.eq(0)]
                with m.If(must_ask):
                    m.d.sync += makes["arp_request"].eq(1)
                    m.next = "DISCARD"
                with m.Elif(i.valid):
                    m.next = "READ"
            with m.State("READ"):
                # Waits for the header's last byte.
                m.d.comb += [i.ready.eq(1), shifts.eq(i.valid)]
                with m.If(place.wraps):
                    m.next = "DECIDE"
            with m.State("DECIDE"), m.If(adjusting.is_due):
                # Waits for the new checksums.
                m.next = "DISCARD"
                with m.If(is_arp):
                    m.d.sync += [learns.eq(is_next_hop), makes["arp_reply"].eq(is_question)]
                    with m.If(~is_question):
                        m.next = "IGNORE"
                with m.Elif(is_ping):
                    m.d.sync += [makes["ping"].eq(1), copies.eq(1)]
                with m.Else():
                    m.d.sync += [makes["status"].eq(1), reports.eq(1)]
            with m.State("IGNORE"):
                # Waits for the end of an ARP frame that gets no answer.
                m.d.comb += i.ready.eq(has_more)
                with m.If(~has_more):
                    m.next = "IDLE"
            with m.State("DISCARD"):
                # Waits for the end of a request whose body is not sent back.
                m.d.comb += i.ready.eq(has_more & ~copies)
                with m.If(~i.ready):
                    m.next = "HEADER"
            with m.State("HEADER"):
                # Waits for the new header to be taken.
                m.d.comb += [o.valid.eq(1), o.payload.data.eq(header[-8:]), shifts.eq(o.ready)]
                with m.If(place.wraps & reports):
                    m.next = "REPORT"
                with m.Elif(place.wraps):
                    m.next = "COPY"
            with m.State("REPORT"):
                # Waits for the last byte of the status.
                report = self.report
                m.d.comb += [o.valid.eq(report.valid), report.ready.eq(o.ready)]
                m.d.comb += o.payload.data.eq(report.payload.data)
                with m.If(report.valid & o.ready & report.payload.last):
                    m.next = "PAD"
            with m.State("COPY"):
                # Waits for the end of a ping's data, if there is any.
                m.d.comb += [o.valid.eq(i.valid & has_more), i.ready.eq(o.ready & has_more)]
                m.d.comb += o.payload.data.eq(i.payload.data)
                with m.If(~has_more):
                    m.next = "PAD"
            with m.State("PAD"):
                # Sends zeros until the frame is long enough, and then its end.
                m.d.comb += [o.valid.eq(1), o.payload.last.eq(length.is_due)]
                m.d.comb += o.payload.keep.eq(~length.is_due)
                with m.If(length.is_due & o.ready):
                    m.next = "IDLE"
        return m
