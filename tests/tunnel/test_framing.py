"""What an end with no times of its own makes of its traffic, on a simulated path."""

import random

import pytest

from bench.relay import WanPath
from gebr_ref import Receiver, Sender
from gebr_ref.link.envelope import keepalive
from gebr_ref.link.frames import parsed
from gebr_ref.link.times import deadline_of
from gebr_tunnel.framing import ReadPause
from gebr_tunnel.two_way import envelope_of
from link_support import packets, through
from tunnel_support import LINK, START, Run, end, steady

MIXED = (64, 200, 576, 1200, 1400)


def at_random(rate, seconds):
    rng, packets = random.Random(1), [(START, 1316)]
    while packets[-1][0] < START + seconds:
        packets.append((packets[-1][0] + rng.expovariate(rate / 8 / 1316), 1316))
    return packets


TRAFFIC = {
    "3 Mb/s": (steady(3e6, 3), 1.55),
    "3 Mb/s, mixed": (steady(3e6, 3, MIXED), 1.55),
    "3 Mb/s of 200 bytes": (steady(3e6, 2, [200]), 1.55),
    "3 Mb/s at random": (at_random(3e6, 3), 1.6),
    "4 Mb/s, 30 bursts a second": ([(START + at // 13 / 30, 1316) for at in range(1170)], 1.6),
    "10 Mb/s": (steady(10e6, 2), 1.45),
    "1.5 Mb/s, mixed": (steady(1.5e6, 3, MIXED), 1.75),
    "1.5 Mb/s, as 7:4:1": (steady(1.5e6, 3, [64] * 7 + [576] * 4 + [1500]), 1.75),
}


@pytest.mark.parametrize("round_trip", [0.04, 0.2])
@pytest.mark.parametrize("name", TRAFFIC)
def test_a_stream_costs_little_more_than_its_code(name, round_trip):
    sent, most = TRAFFIC[name]
    run = Run(sent, WanPath(round_trip))
    assert 1.4 < run.cost() <= most
    assert len(run.delays) == len(sent) and max(run.delays.values()) < 8e-3


@pytest.mark.parametrize("before", [[], steady(10e6, 0.5)])
@pytest.mark.parametrize(("size", "gap"), [(100, 0.02), (1400, 0.05)])
@pytest.mark.parametrize("is_lost", [False, True])
def test_a_lone_packet_leaves_at_once_and_its_parity_soon(before, size, gap, is_lost):
    lone = [(1.2 + at * gap, size) for at in range(10)]

    def drops(datagram, now):
        # The first data frame of each round.
        return is_lost and now > 1.1 and len(datagram) > 32 and datagram[10:12] == bytes(2)

    run = Run(before + lone, drops=drops)
    delays = [run.delays[at] for at in range(len(before), len(before) + 10)]
    assert max(delays) < (2e-3 if is_lost else 1e-6)
    assert (run.far.counters["rebuilt"] >= 10) == is_lost


@pytest.mark.parametrize("name", TRAFFIC)
def test_every_round_keeps_the_deadline_that_its_frames_state(name):
    began = {}
    for now, datagram in Run(TRAFFIC[name][0][:400]).wire:
        if len(datagram) > 24:
            frame = parsed(None, datagram)
            start = began.setdefault(frame.header.first, now)
            assert now - start <= deadline_of(frame.envelope.deadline_code) < 0.044


@pytest.mark.parametrize(("options", "delay"), [({"hold": 0.03}, 0.03), ({"deadline": 0.1}, 0.096)])
def test_a_time_that_is_given_is_kept(options, delay):
    def drops(datagram, _):
        return "deadline" in options and datagram[11] == 0 and len(datagram) > 100

    run = Run([(1, 200)], near=end(**options), drops=drops)
    assert run.delays[0] == pytest.approx(delay)


def test_a_released_tunnel_or_gateway_gets_nothing_that_it_would_not_take():
    """Their keepalives state 2 ms. A core takes no longer deadline, and no empty packet."""
    ours, theirs, wire, sent = end(calls=True), Receiver(), [], []
    theirs._set_up(LINK)
    for now, size in steady(10e6, 0.3, MIXED, 0) + steady(1e4, 3, MIXED):
        while ours.due <= now:
            wire += ours.time_out(max(ours.due, 0))[0]
        ours.receive([keepalive(LINK)] * 2, now)
        sent.append(random.randbytes(size))
        wire += ours.send(sent[-1:], now)
    frames = [one for one in wire + ours.finish()[0] if envelope_of(one).length > 8]
    assert through(theirs, frames) == sent and theirs.counters["refused"] == 0
    assert {envelope_of(one).deadline_code for one in frames} == {keepalive(LINK)[5]}
    assert ours.remarks(now) == []


def test_the_length_of_bodies_may_change_between_any_two_packets():
    rng, sender, frames, sent = random.Random(1), Sender(LINK), [], packets(500, 3000)
    for packet in sent:
        sender.set_framing(rng.choice([8, 120, 376, 1400]), 0.01)
        frames += sender.send(packet)
    assert (
        through(Receiver(), [one for one in frames + sender.flush() if one[10:12] != b"\1\0"])
        == sent
    )


def test_a_client_that_awaits_each_answer_is_seldom_kept_waiting():
    pause, near, now, waited = ReadPause(6e-3), end(), 0, 0
    for _ in range(2000):
        waited += pause.after(1, now) > 0
        if not near.send([b"question"], now):
            now, waited = near.due, waited + 1
        now += 1e-3
        near.time_out(now)
    assert 0 < waited < 100


@pytest.mark.parametrize(("rate", "seconds"), [(100, 0), (300, 6e-3), (12_000, 1e-3), (1e5, 0)])
def test_dense_traffic_is_read_in_batches(rate, seconds):
    pause = ReadPause(6e-3)
    pauses = [pause.after(2, 2 * at / rate) for at in range(int(rate))]
    assert pauses[-1] == pytest.approx(seconds, rel=0.05)
