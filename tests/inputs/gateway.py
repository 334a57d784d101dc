"""Inputs for the tests of the gateway's blocks."""

from gebr_ref import PacketLink
from gebr_ref.link.ethernet import Host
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
