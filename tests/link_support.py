import random
import socket

from gebr_hdl.link.variants import variant_of
from gebr_ref import Sender
from gebr_sim.traffic.scenarios import Packet


def words(raw, width=64):
    return [{"data": beat["data"], "last": beat["last"]} for beat in Packet(raw).beats(width)]


def tokens(raw, width=64):
    """As they leave a word padder."""
    return [{"data": w["data"], "has_data": 1, "ends": w["last"]} for w in words(raw, width)]


def joined(beats, width=64):
    return b"".join(beat["data"].to_bytes(width // 8, "little") for beat in beats)


def planned(link, width=64):
    """The first two arguments of many of a receiver's blocks."""
    return link, variant_of(link, width)[1](link, width).plan


def packets(number, longest=100, seed=1):
    rng = random.Random(seed)
    return [rng.randbytes(rng.randint(min(4, longest), longest)) for _ in range(number)]


def framed(link, sent, **options):
    sender = Sender(link, **{"session": 7} | options)
    return [frame for packet in sent for frame in sender.send(packet)] + sender.flush()


def through(receiver, frames):
    return [packet for frame in frames for packet in receiver.receive(frame)]


def without(frames, lost):
    return [frame for at, frame in enumerate(frames) if at not in lost]


def udp():
    endpoint = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    endpoint.bind(("127.0.0.1", 0))
    endpoint.settimeout(60)
    return endpoint
