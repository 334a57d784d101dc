"""The gateway's blocks one by one, and the frames that they are compared with."""

import random

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import ARP, Ether

from blocks import column, fed, flow, latency, trace
from gebr_boards.gateway.bridge import SessionSeed
from gebr_hdl.link.gateway.checksum import InternetChecksum
from gebr_hdl.link.gateway.frame_arbiter import FrameArbiter
from gebr_hdl.link.gateway.frame_classifier import FrameClassifier
from gebr_hdl.link.gateway.frame_fifo import FrameFifo
from gebr_hdl.link.gateway.padding_trimmer import PaddingTrimmer
from gebr_hdl.link.gateway.peer_monitor import PeerMonitor
from gebr_hdl.link.gateway.periodic import GatewayTimers, KeepaliveSource
from gebr_hdl.link.gateway.responder import Responder
from gebr_hdl.link.gateway.status_reporter import StatusReporter
from gebr_hdl.link.gateway.udp_framer import UdpFramer
from gebr_hdl.link.parts.words import byte_stream
from gebr_ref import PacketLink
from gebr_ref.link import ethernet
from gebr_ref.link.envelope import keepalive
from gebr_ref.link.ethernet import Host, arp_frame, ping_frame, udp_frame
from gebr_ref.link.status import STATUS_BYTES
from gebr_sim.traffic.scenarios import Packet

WIDTHS = [8, 16, 32, 64]
US, PEER = Host(0x0247C0A80132, 0xC0A80132, 6000), Host(0x02AABBCCDDEE, 0xFFFFFEFF, 7000)
ADDRESSES = US._asdict() | {"peer_ip": PEER.ip, "peer_port": PEER.port, "next_hop_ip": PEER.ip}
LINK = PacketLink(4, 3, max_frame=120)


def beats_of(frames, width, **fields):
    return [beat | fields for frame in frames for beat in Packet(frame).beats(width)]


def frames_of(beats, width):
    frames = [b""]
    for beat in beats:
        kept = beat.get("keep", (1 << width // 8) - 1).bit_count()
        frames[-1] += beat["data"].to_bytes(width // 8, "little")[:kept]
        frames += [b""] * beat["last"]
    return frames[:-1]


def test_the_models_frames_are_those_that_scapy_makes():
    link = Ether(src="02:47:c0:a8:01:32", dst="02:aa:bb:cc:dd:ee")
    ip, data = link / IP(src="192.168.1.50", dst="255.255.254.255", id=0, flags="DF"), b"x" * 33
    assert udp_frame(US, PEER, data) == bytes(ip / UDP(sport=6000, dport=7000) / data)
    assert ping_frame(US, PEER, 8, b"\0\1\0\2" + data) == bytes(ip / ICMP(id=1, seq=2) / data)
    arp = ARP(op=2, hwsrc=link.src, psrc="192.168.1.50", hwdst=link.dst, pdst="255.255.254.255")
    assert arp_frame(US, PEER, 2) == bytes(link / arp).ljust(60, b"\0")


@pytest.mark.parametrize("width", WIDTHS)
def test_the_checksum_is_that_of_rfc_1071(width):
    dut, rng = InternetChecksum(width), random.Random(1)
    messages = [b"\xff" * 64, b"\xff" * 56 + b"\1" + bytes(7), b"\1" * (width // 8)]
    messages += [rng.randbytes(width // 8 * rng.randint(1, 20)) for _ in range(20)]
    beats = beats_of(messages, width)
    inputs = [{"data": b["data"], "has_data": 1, "ends": b["last"]} for b in beats]
    totals = trace(dut, inputs + [{}] * dut.latency, "total")
    got = [totals[at + dut.latency] % 0xFFFF for at, beat in enumerate(beats) if beat["last"]]
    sums = (ethernet.checksum(one) ^ 0xFFFF for one in messages)
    assert got == [int.from_bytes(one.to_bytes(2), "little") % 0xFFFF for one in sums]


@pytest.mark.parametrize("width", WIDTHS)
def test_the_trimmer_cuts_at_the_ip_length_and_knows_a_frame_that_is_a_byte_short(width):
    whole = [udp_frame(PEER, US, bytes(size))[: 42 + size] for size in range(10)]
    frames = [
        one[:size]
        for f in whole
        for one in [f + b"\xee" * 9]
        for size in (len(f) - 1, len(f), None)
    ]
    moved = flow(dut := PaddingTrimmer(width), {"i": beats_of(frames, width)})
    ends = [beat for beat in moved["o"] if beat["last"]]
    assert frames_of(moved["o"], width) == [one for f in whole for one in (f[:-1], f, f)]
    assert column(ends, "is_whole") == [0, 1, 1] * 10
    assert column(ends, "has_header") == [0] + [1] * 29 and latency(moved) == dut.latency


@pytest.mark.parametrize("width", [16, 64])
def test_the_classifier_takes_the_lengths_on_one_side_of_each_bound(width):
    sizes = [7, 8, 31, 32, 120, 121]
    frames = [udp_frame(PEER, US, bytes(range(size))) for size in sizes]
    frames += [ping_frame(PEER, US, 8, b"a" * size) for size in (3, 4, 1476, 1477)]
    # With no port for the status, port 0 is not it.
    frames.append(udp_frame(PEER, US._replace(port=0), bytes(STATUS_BYTES)))
    trimmed = fed(flow(PaddingTrimmer(width), {"i": beats_of(frames, width)})["o"])
    dut = FrameClassifier(width, 120)
    moved = flow(dut, {"i": trimmed}, ("payload", "request"), held={"addresses": ADDRESSES})
    payloads, requests = ([b for b in moved[name] if b["last"]] for name in ("payload", "request"))
    assert column(payloads, "is_keepalive") == [0, 1, 1] + [0] * 8
    assert column(payloads, "is_frame") == [0, 0, 0, 1, 1] + [0] * 6
    assert column(requests, "user") == [1] * 7 + [0, 0, 1, 1]
    assert frames_of(moved["payload"], width)[4] == bytes(range(120))
    assert latency(moved, sink="request") == dut.latency


@pytest.mark.parametrize("width", [8, 64])
def test_the_fifo_drops_marked_frames_and_whole_ones_that_do_not_fit(width):
    size, dut = 100 * width // 8, FrameFifo(width, 100 * width // 8)
    frames = [b"a", b"b" * size, b"c" * 2 * size, b"e" * 2 * size, b"d" * 99, b"f" * 7]
    beats = [b for f in frames for b in beats_of([f], width, user=int(f[0] in b"de"))]
    beats[-1]["last"] = 0
    moved = flow(dut, {"i": [*beats, {"keep": 0, "last": 1}]}, watched=["overflows"])
    assert frames_of(moved["o"], width) == [frames[0], frames[1], frames[5]]
    assert sum(moved["overflows"]) == 1 and latency(moved) == dut.latency


def test_a_fifo_that_waits_drops_nothing():
    frames = [bytes([at]) * 100 for at in range(6)]
    moved = flow(FrameFifo(8, 100, waits=True), {"i": beats_of(frames, 8)}, pauses=0.3)
    assert frames_of(moved["o"], 8) == frames


def test_the_arbiter_takes_whole_frames_in_turn():
    dut = FrameArbiter(byte_stream(8).members["payload"].shape)
    inputs = {"i": beats_of([b"aa", b"b", b"cc"], 8), "other": beats_of([b"xxx", b"y"], 8)}
    assert frames_of(flow(dut, inputs)["o"], 8) == [b"xxx", b"aa", b"y", b"b", b"cc"]


@pytest.mark.parametrize("width", [8, 64])
def test_the_monitor_obeys_a_good_envelope_for_five_seconds(width):
    def after(raw, seconds=0, **marks):
        clocks = [
            {"i.valid": 1} | {f"i.payload.{n}": v for n, v in beat.items()}
            for beat in beats_of([raw], width, **marks)
        ]
        clocks += [{}] * 5 + [{"second": 1}] * seconds + [{}] * 3
        seen = trace(PeerMonitor(LINK, width), clocks, "is_heard", "parity", "refuses")
        return (*seen[-1][:2], sum(refuses for *_, refuses in seen))

    for asked, parity in ((0, 3), (1, 1), (2, 2), (3, 3), (4, 3), (17, 3)):
        assert after(keepalive(LINK, asked)[:8], is_keepalive=1) == (1, parity, 0)
    good = keepalive(LINK, 1)
    assert [after(good, seconds, is_frame=1) for seconds in (4, 5)] == [(1, 1, 0), (0, 3, 0)]
    assert after(good) == (0, 3, 0)
    assert after(good[:4] + b"\x13" + good[5:], is_keepalive=1) == (0, 3, 1)


@pytest.mark.parametrize(("is_settled", "asks"), [(0, range(0, 661, 10)), (1, [0, 320, 640])])
def test_arp_is_due_each_second_until_the_peer_is_heard_and_then_seldom(is_settled, asks):
    seen = trace(GatewayTimers(10), [{"is_settled": is_settled}] * 665, "asks")
    assert [at - bool(at) for at, is_due in enumerate(seen) if is_due] == list(asks)


@pytest.mark.parametrize("width", WIDTHS)
def test_a_keepalive_leaves_once_for_each_request(width):
    moved = flow(KeepaliveSource(LINK, width), {}, before=[{"sends": 1}, {"sends": 1}], pauses=0.3)
    assert frames_of(moved["o"], width) == [keepalive(LINK)] and set(
        column(moved["o"], "user")
    ) == {24}


@pytest.mark.parametrize("width", WIDTHS)
def test_the_framer_makes_the_models_frames_with_no_gap(width):
    rng = random.Random(1)
    payloads = [rng.randbytes(size) for size in (24, 32, 1424, 24)]
    beats = [
        {"data": beat["data"], "last": beat["last"], "user": len(one)}
        for one in payloads
        for beat in beats_of([one], width)
    ]
    held = {"addresses": ADDRESSES, "next_hop_mac": PEER.mac, "is_resolved": 1}
    moved = flow(UdpFramer(width), {"i": beats}, before=[held] * 8, held=held)
    assert frames_of(moved["o"], width) == [
        udp_frame(US, PEER, one, has_checksum=False) for one in payloads
    ]
    assert moved["o"][-1]["clock"] - moved["o"][0]["clock"] == len(moved["o"]) + len(payloads) - 2


def test_the_reporter_sends_its_words_in_network_order_over_and_over():
    raw = random.Random(1).randbytes(STATUS_BYTES)
    words = [int.from_bytes(raw[at : at + 4]) for at in range(0, len(raw), 4)]
    clocks = [{"words": words}] * 2 + [{"words": words, "o.ready": 1}] * 300
    seen = trace(StatusReporter(), clocks, "o.valid", "o.payload")
    assert frames_of([beat for valid, beat in seen if valid], 8) == [raw, raw]


def test_the_responder_answers_and_learns_only_from_the_next_hop():
    other = Host(0x020000000009, 0x0A000001)
    requests = [arp_frame(PEER, US, 2), arp_frame(other, US, 1)[:42], arp_frame(other, US, 2)[:42]]
    requests += [
        ping_frame(other, US, 8, b"r" * size, time_to_live=3)[: 38 + size] for size in (4, 22, 23)
    ]
    options = {"before": [{"asks": 1}], "held": {"addresses": ADDRESSES}, "pauses": 0.2}
    moved = flow(Responder(), {"i": beats_of(requests, 8)}, watched=["next_hop_mac"], **options)
    answers = [arp_frame(US, PEER, 1), arp_frame(US, other, 2)]
    answers += [ping_frame(US, other, 0, b"r" * size) for size in (4, 22, 23)]
    assert frames_of(moved["o"], 8) == answers and set(moved["next_hop_mac"]) == {0, PEER.mac}


def test_the_session_depends_on_the_first_frames_time_and_on_every_bit_of_noise_before_it():
    def session(wait, noisy=None):
        clocks = [{"noise": at == noisy} for at in range(wait)]
        clocks += [{"has_frame": 1}, {"noise": 1}, {"has_frame": 1}, {}]
        seen = trace(SessionSeed(), clocks, "session", "is_steady")[wait:]
        assert column(seen, 1) == [0, 1, 1, 1] and len(set(seen[1:])) == 1
        return seen[-1][0]

    assert len({session(20), session(21), *(session(20, at) for at in range(3, 20))}) == 19
