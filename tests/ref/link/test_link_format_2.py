"""The software ends in link format 2."""

import random
import tracemalloc
from itertools import accumulate, combinations
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gebr_ref as model
from gebr_ref import Code, PacketLink, ParameterError, Receiver, Sender
from gebr_ref.link import groups
from gebr_ref.link.channel import Channel
from gebr_ref.link.frames import parsed
from gebr_ref.link.packing import BodyReader
from gebr_ref.link.reorder import ReorderWindow
from gebr_ref.link.session import RecentChecks, SessionFilter
from gebr_sim.traffic.interruptions import Interruptions
from gebr_sim.traffic.scenarios import Packet, Pause
from gebr_tunnel.ends import ReceivingEnd, SendingEnd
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


def played(steps, link):
    """A scenario through a receiving end, where a clock is a millisecond."""
    times = accumulate(step.clocks / 1e3 if isinstance(step, Pause) else 1e-6 for step in steps)
    timed = zip(times, steps, strict=True)
    end = ReceivingEnd(link)
    return untimed(
        run(end, [(time, step.data) for time, step in timed if isinstance(step, Packet)])
    )


def interruptions(link, seed):
    return Interruptions(link, random.Random(seed), late=60, silent=10_100).all(trials=4)


@settings(max_examples=25)
@given(st.integers(1, 12), st.integers(1, 4), st.integers(1, 3), st.integers(0, 999))
def test_no_restart_with_the_same_session_and_no_pause_makes_a_packet_or_repeats_one(
    k, r, depth, seed
):
    link = PacketLink(k, r, max_frame=400, max_packet=700, interleave=depth)
    for scenario in interruptions(link, seed):
        assert not scenario.fault_in(played(scenario.steps, link)), scenario.name


@pytest.mark.parametrize(
    ("owner", "method", "result", "caught_by"),
    [
        (BodyReader, "_continues", True, ["only a pointer", "only a packet's number"]),
        (RecentChecks, "conflicts", False, ["its first frames come"]),
        (BodyReader, "is_open", False, ["only the time"]),
        (SessionFilter, "_starts_again", True, ["pauses of 10,100"]),
        (SessionFilter, "_starts_again", False, ["long silent"]),
    ],
)
def test_those_scenarios_catch_a_receiver_that_lacks_one_rule(
    monkeypatch, owner, method, result, caught_by
):
    monkeypatch.setattr(owner, method, result if method == "is_open" else lambda *_: result)
    scenarios = [one for seed in range(3) for one in interruptions(LINK, seed)]
    failed = " ".join(one.name for one in scenarios if one.fault_in(played(one.steps, LINK)))
    assert all(name in failed for name in caught_by)


def two_runs():
    """Both have the same pointers, and every packet spans frames."""
    sent = [[bytes([run, at]) * 60 for at in range(12)] for run in range(2)]
    return sent[0] + sent[1], *(framed(LINK, one) for one in sent)


@pytest.mark.parametrize("evidence", ["a known number", "a rebuild that fails"])
def test_frames_that_are_held_when_two_runs_meet_are_not_joined(evidence):
    (sent, old, new), receiver = two_runs(), Receiver()
    shows = new[0] if evidence == "a known number" else new[4]
    got = through(receiver, [old[0], old[2], new[3], shows, *new[6:]]) + receiver.flush()
    assert set(got) <= set(sent) and got[-1] == sent[-1]
    assert receiver.counters["lost"] < len(sent)


def test_ordinary_duplicates_cost_no_packet_that_spans_frames():
    sent, frames, _ = two_runs()
    arriving = [old for at in range(len(frames)) for old in frames[at::-3]]
    assert through(Receiver(), arriving) == sent[:12]


def test_flush_gives_up_the_rest_of_a_packet_and_says_so():
    (sent, frames, _), receiver = two_runs(), Receiver()
    got = through(receiver, frames[:1]) + receiver.flush() + through(receiver, frames[1:])
    assert got == sent[1:12] and "--jitter" in receiver.refusal and receiver.counters["lost"] == 1


@pytest.mark.parametrize("first", ["late", "stray"])
def test_a_long_pause_may_end_with_a_late_frame_or_a_stray(first):
    frames, (stray, *_) = framed(LINK, FULL), framed(LINK, [b"stray"], session=9)
    after = [frames[2] if first == "late" else stray, *frames[8:]]
    arrivals = [*enumerate(frames[:8]), *enumerate(after, 20)]
    assert untimed(run(ReceivingEnd(None), arrivals)) == FULL


def test_after_a_long_silence_a_run_that_begins_as_the_last_did_is_followed():
    frames = framed(LINK, [b"hello"], session=0)
    arrivals = [*enumerate(frames), *enumerate(frames, 20)]
    assert untimed(run(ReceivingEnd(None), arrivals)) == [b"hello"] * 2


def peak_bytes(frames):
    receiver = Receiver()
    tracemalloc.start()
    for frame in frames:
        receiver.receive(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("later", [slice(2, 4), slice(3, 6)], ids=["arrive", "are rebuilt"])
def test_memory_is_bounded_when_open_groups_grow(monkeypatch, later):
    monkeypatch.setattr(groups, "MOST_HELD_BYTES", 1_000_000)
    link = PacketLink(4, 2, max_frame=8000)
    frames = framed(link, [bytes(link.max_body - 8)] * 400)
    rounds = [frames[at : at + 6] for at in range(6, len(frames), 6)]
    assert peak_bytes([*frames[1::6], *(f for one in rounds for f in one[later])]) < 1_600_000


def test_a_large_code_keeps_no_table_for_each_pattern_of_loss():
    link = PacketLink(100, 16, max_frame=1000)
    frames = framed(link, [bytes(link.max_body - 8)] * 400)
    assert peak_bytes(without(frames, {at * 117 + j for at in range(4) for j in range(16)})) < 2e6


@pytest.mark.parametrize("step", [131_071, 1 << 30])
def test_a_jump_in_the_numbers_is_passed_in_a_few_steps(monkeypatch, step):
    steps, real = [], ReorderWindow._step
    monkeypatch.setattr(ReorderWindow, "_step", lambda *args: steps.append(real(*args)))
    receiver, got = Receiver(), []
    for turn in range(3):
        got += receiver.receive(framed(LINK, [b"x"], first=turn * step)[0]) + receiver.flush()
    assert got == [b"x"] * 3 and len(steps) < 10
    assert receiver.counters["lost_frames"] == 2 * (step - 1)
