"""The software ends of a link, against each other and against the paper's code."""

import random
import tracemalloc
from itertools import combinations, count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gebr_ref as model
from gebr_ref import Code, PacketLink, ParameterError, Receiver, Sender
from gebr_ref.link import frames as wire
from gebr_ref.link.channel import Channel
from link_support import framed, packets, through, without

LINK = PacketLink(4, 2, max_packet=100)


@pytest.mark.parametrize(("k", "r", "used"), [(10, 4, 10), (10, 4, 3), (1, 1, 1), (20, 7, 19)])
def test_a_group_is_a_gebr_codeword_as_long_as_its_longest_packet(k, r, used):
    link, sent = PacketLink(k, r, max_packet=700), packets(used, 700)
    frames = framed(link, sent)
    assert [frame[8 : 8 + len(p)] for frame, p in zip(frames, sent, strict=False)] == sent
    size = link.frame_bytes(max(map(len, sent)))[1]
    assert [len(frame) for frame in frames[used:]] == [size] * r
    blocks = [f[8:].ljust(size - 16, b"\0") for f in frames[:used]]
    blocks += [f[8:-8] for f in frames[used:]]
    array = np.frombuffer(b"".join(blocks), np.uint64).reshape(used + r, -1, link.p - 1)
    assert model.is_codeword(Code(used, r, p=link.p, layout="punctured"), array.swapaxes(1, 2))


def test_any_k_frames_of_a_group_give_its_packets_at_once():
    link, sent = PacketLink(5, 3, max_packet=200), packets(5, 200)
    frames = framed(link, sent)
    for lost in combinations(range(8), 3):
        receiver = Receiver(link)
        assert through(receiver, without(frames, lost)) == sent
        assert receiver.counters["rebuilt"] == sum(at < 5 for at in lost)


def test_with_no_loss_no_packet_waits():
    sender, receiver = Sender(LINK), Receiver(LINK)
    for packet in [b"\0", bytes(8), bytes(100), *packets(9)]:
        assert through(receiver, sender.send(packet)) == [packet]


@pytest.mark.parametrize("any_order", [False, True])
def test_a_hopeless_group_costs_only_its_lost_packets(any_order):
    link, sent = PacketLink(4, 2, max_packet=100, any_order=any_order), packets(16)
    receiver = Receiver(link)
    assert through(receiver, without(framed(link, sent), {0, 1, 3})) == without(sent, {0, 1, 3})
    assert receiver.flush() == []
    assert receiver.counters["lost"] == 3


def test_a_timeout_lets_out_what_was_held_and_waits_longer_for_an_open_round():
    sent, receiver = packets(3), Receiver(LINK)
    frames = framed(LINK, sent)
    assert through(receiver, frames[1:2]) == [] and receiver.awaits_parity
    assert through(receiver, frames[4:]) == [] and not receiver.awaits_parity
    assert receiver.flush() == sent[1:2]
    assert through(receiver, frames[:4]) == []
    assert receiver.counters == dict(received=6, rebuilt=0, lost=2, repeated=3, refused=0)


@pytest.mark.parametrize("number", [24, 19])
def test_an_interleave_survives_any_burst_of_d_times_r(number):
    link, sent = PacketLink(4, 2, max_packet=100, interleave=3), packets(number)
    frames = framed(link, sent)
    for start in range(len(frames)):
        assert through(Receiver(link), without(frames, range(start, start + 6))) == sent
    assert through(Receiver(link), without(frames, range(7))) != sent


def test_the_receiver_follows_a_code_that_is_lowered():
    sender, receiver, sent = Sender(LINK), Receiver(LINK), packets(8)
    frames = sender.send(sent[0])
    sender.set_code(2, 1)
    frames += [frame for packet in sent[1:] for frame in sender.send(packet)]
    assert len(frames) == 6 + 3 + 3
    assert through(receiver, without(frames, {0, 1, 6, 10})) == sent


@pytest.mark.parametrize("length", [0, 101, 104, 5000])
def test_a_packet_of_a_wrong_size_is_counted_and_harms_no_other(length):
    sender, sent = Sender(LINK), packets(3)
    frames = [f for p in (sent[0], bytes(length), *sent[1:]) for f in sender.send(p)]
    frames += sender.flush()
    assert sender.counters == {"packets": 3, "dropped": 1}
    for lost in combinations(range(len(frames)), 2):
        receiver = Receiver(LINK)
        assert through(receiver, without(frames, lost)) == sent and not receiver.counters["lost"]


def test_every_cut_and_every_flipped_bit_is_refused_and_zero_padding_is_not():
    frames, receiver = framed(LINK, [b"a packet of some length"]), Receiver(LINK)
    for frame in frames[:2]:
        damaged = [frame[:end] for end in range(len(frame.rstrip(b"\0")))] + [frame + b"\1"]
        number = int.from_bytes(frame, "little")
        damaged += [(number ^ 1 << b).to_bytes(len(frame), "little") for b in range(8 * len(frame))]
        assert through(receiver, damaged) == [] and not receiver.counters["received"]
    assert receiver.receive(frames[0].ljust(46, b"\0")) == [b"a packet of some length"]


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (PacketLink(10, 4, max_packet=40), "p = 17"),
        (PacketLink(4, 2, max_packet=100, interleave=2), "--interleave 2"),
        (PacketLink(3, 4, max_packet=100), "larger than 4+2"),
        (PacketLink(4, 2, max_packet=2000), "--max-packet"),
    ],
)
def test_ends_that_differ_deliver_nothing_false_and_say_why(other, reason):
    sent, receiver = packets(30, other.max_packet), Receiver(LINK)
    delivered = through(receiver, Channel(0.1).carry(framed(other, sent))) + receiver.flush()
    assert set(delivered) <= set(sent) and reason in receiver.refusal


def mixed_runs():
    """What comes of two runs with one session that meet in a group, with counters for packets."""
    link = PacketLink(4, 1, max_packet=100)
    for run in range(1, 300):
        old, new = ([bytes([at, at * run % 256, flag << at]) for at in range(4)] for flag in (0, 1))
        frames = framed(link, old)[:1] + framed(link, new)[2:]
        receiver = Receiver(link)
        yield set(through(receiver, frames) + receiver.flush()) - {*old, *new}


def test_two_runs_that_meet_in_a_group_make_no_false_packet(monkeypatch):
    assert not any(mixed_runs())
    monkeypatch.setattr(wire, "frame_check", lambda crc, rounds: crc)
    assert any(mixed_runs()), "a plain CRC should let them through"


@pytest.mark.parametrize("before", [2, 9, 400])
def test_a_new_session_is_followed_at_once_and_the_old_one_is_then_stale(before):
    old, new, receiver = packets(before), packets(10, seed=2), Receiver(LINK)
    old_frames, new_frames = framed(LINK, old, session=0), framed(LINK, new, session=0)
    frames = old_frames + new_frames[1:3] + old_frames[-4:] + new_frames[3:]
    assert through(receiver, frames) == old + new


def test_a_restart_with_the_same_session_is_followed_after_a_few_rounds():
    old, new, receiver = packets(400), packets(60, seed=2), Receiver(LINK)
    delivered = through(receiver, framed(LINK, old) + framed(LINK, new))
    assert delivered == old + new[16:]


def test_numbers_wrap_and_a_long_outage_is_counted():
    sent, receiver = packets(400), Receiver(LINK)
    frames = framed(LINK, sent, first=(1 << 24) - 10)
    delivered = through(receiver, without(frames, {13, 14, *range(60, 540)}))
    assert delivered == sent[:40] + sent[360:] and receiver.counters["lost"] == 320


def test_memory_is_bounded_whatever_arrives():
    rng, receiver = random.Random(1), Receiver(LINK)
    tracemalloc.start()
    for at in range(3000):
        options = {"session": 1 + at // 1000, "first": rng.randrange(1 << 24)}
        through(receiver, [*framed(LINK, packets(2), **options)[1:2], rng.randbytes(90)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000


@settings(max_examples=60)
@given(st.integers(1, 9), st.integers(1, 5), st.integers(1, 3), st.booleans(), st.randoms())
def test_any_traffic_gives_sent_packets_once_each_and_counts_the_rest(k, r, depth, any_order, rng):
    link = PacketLink(k, r, max_packet=90, interleave=depth, any_order=any_order)
    rng, numbers = random.Random(rng.random()), count()
    sender, receiver, sent, frames = Sender(link, session=1), Receiver(link), [], []
    for _ in range(120):
        sent.append(next(numbers).to_bytes(2) + rng.randbytes(rng.randrange(89)))
        frames += sender.send(sent[-1]) + (sender.flush() if rng.random() < 0.1 else [])
        sender.set_code(rng.randint(1, k), rng.randint(1, r))
    frames += [*sender.flush()]
    channel = Channel(0.15, reorder=k + r, seed=rng.randrange(99))
    arriving = channel.carry([f for f in frames[1:-1] for _ in range(1 + (rng.random() < 0.1))])
    delivered = through(receiver, [frames[0], *arriving, *channel.drain(), frames[-1]])
    delivered += receiver.flush()
    assert (sorted(delivered) if any_order else delivered) == [p for p in sent if p in delivered]
    assert len(sent) - depth < len(delivered) + receiver.counters["lost"] <= len(sent)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 250}, "from 1 to 249"),
        ({"r": 17}, "from 1 to 16"),
        ({"p": 5}, "p = 7 works"),
        ({"max_packet": 0}, "from 1 to 16384"),
        ({"interleave": 17}, "from 1 to 16"),
        ({"interleave": 16, "window": 8}, "one of 2, 4,"),
    ],
)
def test_bad_settings_name_the_valid_range(options, message):
    with pytest.raises(ParameterError, match=message):
        PacketLink(**{"k": 4, "r": 2} | options)
