from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gebr_ref import Code
from gebr_ref.link.ethernet import ETHERNET_BYTES, HEADER_BYTES
from gebr_ref.link.status import GATEWAY_COUNTERS, STATUS_MAGIC, STATUS_VERSION, USER_WORDS

from ...common.block_core import chain
from ...common.event_counter import COUNTER_BITS
from ...common.registers import delayed
from ...common.stages import SkidBuffer
from ...component import GatewayTiming, Link, Timing
from ...core import Core, core_of_arguments, taking_any_option
from ...kinds import kinds_named
from ..base import LinkCore, counter_fields, downsizing, packet_fields, upsizing
from ..rules import link_of
from .frame_arbiter import FrameArbiter
from .frame_classifier import DROP_REASONS, FrameClassifier
from .frame_fifo import FrameFifo
from .header_checker import LONGEST_PING
from .headers import ADDRESSES, header_beats
from .padding_trimmer import PaddingTrimmer
from .peer_monitor import PeerMonitor
from .periodic import GatewayTimers, KeepaliveSource
from .responder import Responder
from .status_reporter import StatusReporter
from .udp_framer import UdpFramer

_ADDRESS_PORTS = {
    "cfg_mac": (48, "our MAC address; its first byte on the wire is bits 47:40"),
    "cfg_ip": (32, "our IPv4 address; 192.168.1.50 is 32'hc0a80132"),
    "cfg_port": (16, "our UDP port"),
    "cfg_peer_ip": (32, "the peer's address"),
    "cfg_peer_port": (16, "the peer's UDP port"),
    "cfg_router_ip": (32, "the router on the way to the peer; 0 if the peer is on our subnet"),
    "cfg_status_port": (16, "the UDP port on which the counters are read; 0 for none"),
}
_FLAGS = {
    "is_resolved": (1, "the MAC address of the peer, or of the router, is known"),
    "hears_peer": (1, "the peer has sent something in the last five seconds"),
}


def end_of(gateway: Core, kind: str) -> Core:
    """The sender or the receiver inside a gateway."""
    names = [option.name for option in kinds_named(kind)[gateway.arch].options]
    return Core(kind, gateway.code, **{name: getattr(gateway, name) for name in names})


class Gateway(LinkCore):
    """Packets cross a lossy IPv4 network to one peer, and back. It sits on any vendor's MAC.

    Its options are those of :class:`gebr_hdl.Core`.

    Ports:
        i: packets for the peer. ``user`` with ``last`` marks one as bad.
        o: packets from the peer.
        mac_i: Ethernet frames from the MAC. It is always ready.
        mac_o: Ethernet frames to the MAC, with no gap inside one.
        cfg_mac, cfg_ip, cfg_port, cfg_peer_ip, cfg_peer_port, cfg_router_ip, cfg_status_port: in,
            steady from reset on.
        cfg_session, flush: in. As in the sender.
        status_user: in. Four words more for the status report.
        is_resolved, hears_peer, and the counters: out.
    """

    @taking_any_option("gateway")
    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        max_packet: int | None = None,
        interleave: int | None = None,
        mtu: int | None = None,
        max_frame: int | None = None,
        hold: float | str | None = None,
        deadline: float | str | None = None,
        jitter: float | str | None = None,
        clock_mhz: float | None = None,
        window: int | None = None,
    ) -> None:
        core = core_of_arguments("gateway", locals())
        link, width = link_of(core), core.options["data_width"]
        self._k, longest = link.k, link.frame_bytes(link.max_body)[1]
        sender, receiver = (end_of(core, kind).create() for kind in ("sender", "receiver"))
        self.controls = _ADDRESS_PORTS | dict(sender.controls)
        self.controls["status_user"] = (
            USER_WORDS * COUNTER_BITS,
            f"{USER_WORDS} words of your own for the status report, lowest first",
        )
        self.counters = _FLAGS | dict(counter_fields(**GATEWAY_COUNTERS))

        incoming: dict[str, Any] = {
            "trimmer": PaddingTrimmer(width),
            "classifier": FrameClassifier(width, longest),
            "peer_monitor": PeerMonitor(link, width),
            # One frame is read while the next comes in.
            "frame_fifo": FrameFifo(width, 2 * longest),
        }
        incoming["frame_stage"] = SkidBuffer(incoming["frame_fifo"].o.payload.shape())
        framer = UdpFramer(width)
        sized, frames = framer.i.payload.shape(), framer.o.payload.shape()
        outgoing: dict[str, Any] = {
            "link_arbiter": FrameArbiter(sized),
            "link_stage": SkidBuffer(sized),
            "framer": framer,
            "mac_arbiter": FrameArbiter(frames),
            "mac_stage": SkidBuffer(frames),
        }
        answering = self._answering(width, frames)
        self._parts = incoming | outgoing | answering
        self._parts |= {
            "sender": sender,
            "receiver": receiver,
            "keepalives": KeepaliveSource(link, width),
            "reporter": StatusReporter(),
            "timers": GatewayTimers(round(core.options["clock_mhz"] * 1e6)),
        }
        links = [
            *chain("core.i", "sender", *outgoing, "core.mac_o"),
            *chain("core.mac_i", "trimmer", "classifier.i"),
            *chain("classifier.payload", "peer_monitor", "frame_fifo", "frame_stage", "receiver.i"),
            *chain("classifier.request", *answering, "mac_arbiter.other"),
            Link("receiver.o", "core.o"),
            Link("keepalives.o", "link_arbiter.other"),
            Link("reporter.o", "responder.report"),
        ]
        mac_rx = packet_fields(width, "an Ethernet frame")
        mac_rx["user"] = (1, "read with tlast: the MAC found the frame bad")
        super().__init__(
            _timing(sender.timing, receiver.timing, link.k + link.r, width, longest, outgoing),
            self._parts,
            links,
            i=sender.channels["i"],
            o=receiver.channels["o"],
            mac_i=mac_rx,
            mac_o=packet_fields(width, "an Ethernet frame with no FCS"),
        )

    def _answering(self, width: int, frames: Any) -> dict[str, Any]:
        """The chain of blocks from a request to its answer."""
        responder, longest = Responder(), ETHERNET_BYTES + LONGEST_PING
        return {
            "request_fifo": FrameFifo(width, longest),
            **downsizing(frames, 8),
            "request_stage": SkidBuffer(responder.i.payload.shape()),
            "responder": responder,
            "answer_stage": SkidBuffer(responder.o.payload.shape()),
            **upsizing(8, width),
            "answer_fifo": FrameFifo(width, longest, waits=True),
        }

    def _wire_up(self, m: Module) -> Mapping[str, Value]:
        parts = self._parts
        sender, receiver, timers = parts["sender"], parts["receiver"], parts["timers"]
        responder, monitor, framer = parts["responder"], parts["peer_monitor"], parts["framer"]
        addresses = Signal(ADDRESSES)
        has_router = delayed(m, self.cfg_router_ip.any(), 1, "has_router")
        given = [name for name in ADDRESSES.members if f"cfg_{name}" in _ADDRESS_PORTS]
        m.d.comb += [addresses[name].eq(getattr(self, f"cfg_{name}")) for name in given]
        m.d.comb += [
            addresses.next_hop_ip.eq(Mux(has_router, self.cfg_router_ip, self.cfg_peer_ip)),
            *(block.addresses.eq(addresses) for block in (parts["classifier"], responder, framer)),
            sender.flush.eq(self.flush),
            sender.cfg_session.eq(self.cfg_session),
            sender.cfg_r.eq(monitor.parity),
            framer.next_hop_mac.eq(responder.next_hop_mac),
            framer.is_resolved.eq(responder.is_resolved),
            self.is_resolved.eq(responder.is_resolved),
            self.hears_peer.eq(monitor.is_heard),
            timers.is_settled.eq(responder.is_resolved & monitor.is_heard),
            responder.asks.eq(timers.asks),
            monitor.second.eq(timers.second),
            parts["keepalives"].sends.eq(timers.second & responder.is_resolved),
            self.count_sent.eq(sender.count_packets),
            self.count_unsent.eq(sender.count_dropped),
            *(getattr(self, name).eq(getattr(receiver, name)) for name in receiver.counters),
        ]
        self._wire_report(m, monitor.parity)
        counts = {reason: parts["classifier"].drops[reason] for reason in DROP_REASONS}
        return counts | {
            "ignored": counts["ignored"] + monitor.refuses,
            "overflows": parts["frame_fifo"].overflows + parts["request_fifo"].overflows,
        }

    def _wire_report(self, m: Module, parity: Value) -> None:
        r, flags = Signal(8), Signal(8)
        m.d.comb += [r.eq(parity), flags.eq(Cat(self.is_resolved, self.hears_peer))]
        m.d.comb += self._parts["reporter"].words.eq(
            Cat(
                Const(int.from_bytes(STATUS_MAGIC), COUNTER_BITS),
                Cat(r, Const(self._k, 8), flags, Const(STATUS_VERSION, 8)),
                *(getattr(self, f"count_{name}") for name in GATEWAY_COUNTERS),
                self.status_user,
            )
        )


def _timing(
    sender: Timing,
    receiver: Timing,
    frames: int,
    width: int,
    longest: int,
    outgoing: Mapping[str, Any],
) -> GatewayTiming:
    beats = -(-8 * (HEADER_BYTES + longest) // width)
    return GatewayTiming(
        receiving_clocks=receiver.clocks_per_stripe,
        input_beats=sender.input_beats,
        latency=sender.latency + sum(block.latency for block in outgoing.values()),
        clocks_per_stripe=max(sender.clocks_per_stripe, frames * (beats + UdpFramer.latency)),
        output_beats=sender.output_beats + frames * header_beats(width),
    )
