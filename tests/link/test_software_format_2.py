"""The software ends in link format 2."""

import random
import tracemalloc
from itertools import combinations
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gebr_ref as model
from gebr_ref import Code, PacketLink, ParameterError, Receiver, Sender
from gebr_ref.link import groups
from gebr_ref.link.channel import Channel
from gebr_ref.link.ends import ReceivingEnd, SendingEnd
from gebr_ref.link.frames import parsed
from link_support import framed, packets, through, without

LINK = PacketLink(4, 2, max_frame=120)
# Each fills one frame.
FULL = [bytes([at]) * (LINK.max_body - 8) for at in range(12)]


@pytest.mark.parametrize(("k", "r", "longest"), [(10, 4, 1452), (10, 4, 64), (30, 5, 100)])
def test_a_group_is_a_gebr_codeword_in_frames_no_longer_than_asked_for(k, r, longest):
    link = PacketLink(k, r, max_frame=longest)
    frames = framed(link, packets(5, 60_000))
    assert max(map(len, frames)) <= longest
    blocks = b"".join(parsed(None, frame).block for frame in frames[: k + r])
    array = np.frombuffer(blocks, f"u{link.symbol_bits // 8}").reshape(k + r, -1, link.p - 1)
    assert model.is_codeword(Code(k, r, p=link.p, layout="punctured"), array.swapaxes(1, 2))


@settings(max_examples=40)
@given(st.integers(1, 9), st.integers(1, 5), st.integers(1, 3), st.integers(64, 400), st.randoms())
def test_a_receiver_with_no_settings_gives_sent_packets_in_order_and_counts_the_rest(
    k, r, depth, longest, rng
):
    link, rng = PacketLink(k, r, max_frame=longest, interleave=depth), random.Random(rng.random())
    sender, receiver, sent, frames = Sender(link), Receiver(), [], []
    for at in range(80):
        sent.append(at.to_bytes(2) + rng.randbytes(rng.choice([0, 6, 7, 90, 700])))
        frames += sender.send(sent[-1]) + (sender.flush() if rng.random() < 0.1 else [])
    channel = Channel(0.15, reorder=30, seed=rng.randrange(99))
    arriving = channel.carry([f for f in frames for _ in range(1 + (rng.random() < 0.1))])
    delivered = through(receiver, [*arriving, *channel.drain(), *sender.flush()])
    delivered += through(receiver, sender.send(b"end") + sender.flush()) + receiver.flush()
    assert delivered == [p for p in sent if p in delivered] + [b"end"]
    assert len(delivered) - 1 + receiver.counters["lost"] == len(sent)


def test_any_k_frames_give_every_packet_from_empty_to_the_longest_datagram():
    sent = [b"", b"\0", bytes(200), b"x"]
    frames = framed(LINK, sent)
    for lost in combinations(range(len(frames)), 2):
        assert through(Receiver(), without(frames, lost)) == sent
    sender = Sender(LINK)
    assert sender.send(bytes(65536)) == [] and "65536 bytes" in sender.refusal
    assert through(Receiver(), sender.send(bytes(65535)) + sender.flush()) == [bytes(65535)]


def test_a_frame_that_stays_lost_costs_only_the_packets_that_touch_it():
    # With its header each takes 32 of a body's 88 bytes, so the third to the sixth touch frame 1.
    sent, receiver = [bytes([at]) * 24 for at in range(11)], Receiver()
    delivered = through(receiver, without(framed(LINK, sent), {1, 4, 5})) + receiver.flush()
    assert delivered == sent[:2] + sent[6:]
    assert (receiver.counters["lost"], receiver.counters["lost_frames"]) == (4, 1)


def test_every_cut_and_every_flipped_bit_is_refused_and_no_padding_is():
    frames, receiver = framed(LINK, [b"a packet"]), Receiver()
    for frame in frames[:2]:
        number = int.from_bytes(frame, "little")
        damaged = [frame[:end] for end in range(len(frame.rstrip(b"\0")))]
        damaged += [(number ^ 1 << b).to_bytes(len(frame), "little") for b in range(8 * len(frame))]
        assert through(receiver, damaged) == [] and not receiver.counters["received"]
    assert receiver.receive(frames[0] + b"\xde\xad\xbe\xef\x01") == [b"a packet"]


def test_each_format_names_the_other():
    old, new = Receiver(PacketLink(4, 2)), Receiver()
    assert not through(old, framed(LINK, [b"x"])) and "--mtu" in old.refusal
    assert not through(new, framed(PacketLink(4, 2), [b"x"])) and "no --mtu" in new.refusal


@pytest.mark.parametrize("link", [LINK, PacketLink(4, 2)], ids=["format 2", "format 1"])
def test_a_stray_frame_costs_no_packet(link):
    frames, (stray, *_) = framed(link, FULL), framed(link, [b"stray"], session=9)
    for at in range(2, len(frames) - 1):
        receiver = Receiver(link)
        assert through(receiver, [*frames[1:at], stray, *frames[at:]]) == FULL
        assert receiver.counters["refused"] == 1


def test_a_slow_second_path_delivers_nothing_twice_and_numbers_wrap():
    sent = packets(3000)
    frames = framed(LINK, sent, first=(1 << 32) - (1 << 17) // 100)
    assert through(Receiver(), frames + frames[:500]) == sent


def test_a_short_group_gets_less_parity():
    link = PacketLink(10, 4, mtu=1500)
    counts = [len(framed(link, [bytes(link.max_body - 8)] * k)) - k for k in range(1, 11)]
    assert counts == sorted(counts) and (counts[0], counts[-1]) == (2, 4)


def test_memory_is_bounded_however_long_a_frame_is_missing(monkeypatch):
    monkeypatch.setattr(groups, "MOST_HELD_BYTES", 100_000)
    frames, receiver = framed(LINK, FULL * 300), Receiver()
    receiver.receive(frames[0])
    tracemalloc.start()
    count = sum(len(receiver.receive(f)) for at, f in enumerate(frames) if 0 < at % 6 < 4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300_000 and count > 2000


def run(end, arrivals):
    """Drives an end as the tunnel does. Gives what leaves, each with its time."""
    out = []
    for time, datagram in [*sorted(arrivals), (inf, None)]:
        while (due := end.due) < time:
            out += [(due, one) for one in end.time_out(due)]
        if datagram is not None:
            out += [(time, one) for one in end.take([datagram], time)]
    return out


@pytest.mark.parametrize("hold", [0, "3ms"])
def test_parity_leaves_by_the_deadline_however_packets_trickle_in(hold):
    link = PacketLink(10, 4, mtu=1500, deadline="10ms", hold=hold)
    sent = run(SendingEnd(link), [(at / 500, b"x") for at in range(20)])
    parity = [time for time, frame in sent if parsed(None, frame).header.k]
    assert sent[0][0] == link.hold
    assert all(any(0 <= time - at / 500 <= 0.01 for time in parity) for at in range(20))


@pytest.mark.parametrize(("late", "is_lost"), [(0.0515, False), (0.056, True)])
def test_the_receiver_waits_for_the_deadline_and_the_jitter_and_little_longer(late, is_lost):
    frames = framed(LINK, FULL[:4])
    arrivals = [*((0, frame) for frame in frames[1:4]), (late, frames[4])]
    assert untimed(run(ReceivingEnd(None), arrivals)) == FULL[is_lost:4]


def untimed(timed):
    return [one for _, one in timed]


def test_jitter_is_no_loss():
    rng, sent = random.Random(1), packets(2000)
    arrivals = [(at / 1e4 + rng.uniform(0, 0.05), f) for at, f in enumerate(framed(LINK, sent))]
    assert untimed(run(ReceivingEnd(None), arrivals)) == sent


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mtu": 111}, "from 112 to"),
        ({"max_frame": 63}, "from 64 to 16384"),
        ({"mtu": 1500, "max_frame": 100}, "only one"),
        ({"mtu": 1500, "any_order": True}, "format 1"),
        ({"mtu": 1500, "deadline": "soon"}, "such as"),
        ({"mtu": 1500, "deadline": "1ms", "hold": "2ms"}, "longer than the deadline"),
        ({"mtu": 1500, "symbol_bits": 24}, "8, 16, 32, 64"),
        ({"max_frame": 64, "k": 100}, "--max-frame 136"),
        ({"deadline": 1}, "--mtu 1500"),
    ],
)
def test_bad_settings_name_the_valid_range(options, message):
    with pytest.raises(ParameterError, match=message):
        PacketLink(**{"k": 4, "r": 2} | options)


@pytest.mark.parametrize("restarts", [False, True])
def test_after_a_long_silence_a_sender_is_followed_at_once_and_nothing_counts_as_lost(restarts):
    link = PacketLink(10, 4, mtu=1500)
    sender, end = Sender(link, session=7), ReceivingEnd(link)
    for now in (0, 1, 20, 40, 41, 60):
        sender = Sender(link, session=7) if restarts and now % 20 == 0 else sender
        assert end.take(sender.send(b"%d" % now) + sender.flush(), now) == [b"%d" % now]
    assert end.counters["lost"] == end.counters["lost_frames"] == 0


@pytest.mark.parametrize("bits", [128, 256, 512])
def test_wide_symbols_make_codewords_and_any_r_frames_are_rebuilt(bits):
    link = PacketLink(3, 2, max_frame=bits + 24, symbol_bits=bits)
    sent = packets(12, longest=bits)
    frames = framed(link, sent)
    blocks = (parsed(link, frame).block.ljust(bits, b"\0") for frame in frames[:5])
    array = np.frombuffer(b"".join(blocks), np.uint8).reshape(5, 2, link.p - 1, -1)
    assert model.is_codeword(Code(3, 2, layout="punctured"), array.swapaxes(1, 2))
    for lost in combinations(range(5), 2):
        assert through(Receiver(), without(frames, lost)) == sent
