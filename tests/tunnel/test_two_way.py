"""An end of the two-way tunnel, with a simulated clock."""

from selectors import DefaultSelector

import pytest

import tunnel_support
from bench.adaptation import stepped
from gebr_ref import PacketLink, Receiver, Sender
from gebr_ref.link.adaptation import RESIDUAL_LOSS, ParityChooser
from gebr_ref.link.channel import Channel
from gebr_ref.link.envelope import keepalive
from gebr_ref.link.losses import residual_loss
from gebr_ref.link.status import read_status
from gebr_tunnel.addresses import Destination
from gebr_tunnel.two_way import envelope_of
from gebr_tunnel.user_sides import ServerSide
from link_support import framed, through, udp
from tunnel_support import LINK, Run, steady

FULL = bytes(LINK.max_body - 8)


def parity_frames(end, now):
    """Of a full group."""
    frames = end.send([FULL] * 10, now) + end.finish()[0]
    return max(frame[8] % 16 + 1 for frame in frames)


def test_an_end_obeys_a_request_up_to_its_r():
    end = tunnel_support.end()
    for asked, sent in ((1, 1), (4, 4), (3, 3), (5, 4), (0, 4), (2, 2)):
        assert end.receive([keepalive(LINK, asked)], 10) == [] and parity_frames(end, 10) == sent
    assert end.counters["refused"] == 0


def test_a_keepalive_keeps_its_bytes():
    assert keepalive(LINK, 3).hex() == "b21108001b585c97" + "00" * 16
    assert keepalive(LINK, takes_any=True)[:6].hex() == "b211080003ff"
    damaged = bytes([keepalive(LINK)[0], 19]) + keepalive(LINK)[2:]
    assert envelope_of(damaged) is None


def test_a_request_and_a_clients_number_keep_their_bytes():
    envelope, header = "b21130001b581247", "00" * 8
    body, trailer = "09000000000000000102030468656c6c6f00000000000000", "34120080d9608ab7"
    frame = bytes.fromhex(envelope + header + body + trailer)
    sender = Sender(LINK, session=0x1234)
    sender.ask_for_parity(3)
    assert sender.send(b"\1\2\3\4hello") + sender.close_frame() == [frame]
    end = tunnel_support.end()
    (packet,) = end.receive([frame], 0)
    with udp() as server, DefaultSelector() as selector:
        side = ServerSide(Destination(str(server.getsockname()[1])))
        replies = []
        side.open(selector, lambda _, packets: replies.extend(packets))
        side.deliver(None, [packet])
        question, place = server.recvfrom(100)
        server.sendto(b"again", place)
        ((key, _),) = selector.select(60)
        key.data()
        assert (end.parity, question, replies) == (3, b"hello", [b"\1\2\3\4again"])
        side.close()


def test_the_status_report_keeps_its_bytes():
    status = read_status(b"GEBR\1\2\x0a\3" + b"".join(n.to_bytes(4) for n in range(20)))
    names = "sent unsent received rebuilt lost repeated refused lost_frames dropped skipped damaged"
    names += " bad_checksums fragments strangers ignored overflows"
    counters = {name: at for at, name in enumerate(names.split())}
    assert status == (False, True, 10, 3, counters, (16, 17, 18, 19))


def test_a_request_rides_in_every_frame_and_goes_at_once_without_any():
    end = tunnel_support.end(adapts=True)
    assert [envelope_of(one).request for one in end.time_out(0)[0]] == [0]
    end.receive(framed(LINK, [FULL] * 200), 0.1)
    assert [envelope_of(one).request for one in end.time_out(0.1)[0]] == [1]
    frames = end.send([FULL] * 10, 0.1) + end.finish()[0]
    assert {envelope_of(frame).request for frame in frames} == {1}
    assert through(Receiver(), frames) == [FULL] * 10


@pytest.mark.parametrize(("loss", "reorder"), [(0, 0), (0, 8), (0.1, 0), (0.3, 8)])
def test_the_meter_finds_the_loss_and_is_not_misled_by_late_or_repeated_frames(loss, reorder):
    link, receiver = PacketLink(10, 4, max_frame=200), Receiver()
    meter, channel = receiver.measure_loss(), Channel(loss, reorder=reorder)
    frames = channel.carry(framed(link, [bytes(link.max_body - 8)] * 3000)) + channel.drain()
    through(receiver, [frame for frame in frames for _ in range(2)])
    assert loss * 0.7 <= meter.loss <= loss * 1.5 + 1e-3


def test_the_chosen_parity_is_the_least_that_is_enough():
    chooser = ParityChooser(PacketLink(10, 8, mtu=1500))
    for loss in (0, 0.001, 0.01, 0.05, 0.1):
        enough = (r for r in range(1, 9) if residual_loss(PacketLink(10, r), loss) <= RESIDUAL_LOSS)
        assert chooser.parity_for(loss) == next(enough)
    assert chooser.parity_for(0.9) == 8


def test_adapting_costs_less_with_no_loss_and_loses_less_with_much():
    fixed, adapting = stepped(4, False, seconds=3), stepped(8, True, seconds=3)
    assert adapting[0]["cost"] < 0.85 * fixed[0]["cost"] and adapting[2]["cost"] < fixed[2]["cost"]
    assert adapting[1]["lost"] < fixed[1]["lost"] and adapting[1]["cost"] > fixed[1]["cost"]


def test_a_peer_that_has_gone_silent_gets_only_keepalives_until_it_is_heard():
    end = tunnel_support.end(calls=True)
    assert end.send([b"before it was ever heard"], 0) + end.finish()[0]
    end.receive([keepalive(LINK, 2, takes_any=True)], 10)
    assert parity_frames(end, 14.9) == 2 and end.send([FULL] * 3, 15.1) == []
    assert [len(one) for now in (15.2, 16.3, 17.4) for one in end.time_out(now)[0]] == [24] * 3
    assert end.counters["unsent"] == 3 and "only keepalives" in end.remarks(17.4)[0]
    end.receive([keepalive(LINK)], 18)
    assert parity_frames(end, 18) == 4


def test_the_last_packets_are_counted_if_they_are_lost():
    run = Run([(0.6, 100), (0.7, 100), (0.8, 100)], drops=lambda _, now: 0.65 < now < 0.9)
    assert (run.near.counters["sent"], len(run.delays), run.far.counters["lost"]) == (3, 1, 2)


def test_idle_ends_send_only_keepalives():
    run = Run([(0.5, 100), (9, 100)])
    assert [len(datagram) for now, datagram in run.wire if 2 < now < 8] == [24] * 6


@pytest.mark.parametrize(
    ("options", "low", "high"),
    [({}, 0.003, 0.03), ({"jitter": 0.05}, 0.09, 0.11), ({"any_order": True}, 0, 0.008)],
)
def test_a_hopeless_group_holds_up_the_rest_only_briefly_on_a_path_that_keeps_order(
    options, low, high
):
    far = tunnel_support.end(**options)
    run = Run(steady(10e6, 1), far=far, drops=lambda _, now: 1.2 < now < 1.21)
    assert far.counters["lost"] > 0 and low < max(run.delays.values()) < high


def test_on_a_path_that_has_reordered_a_late_frame_is_waited_for():
    frames, far = framed(LINK, [FULL] * 330), tunnel_support.end()
    late, frames[:2] = frames[420:425], frames[1::-1]
    got = far.receive(frames[:420] + frames[425:], 0) + far.time_out(0.04)[1]
    assert len(got + far.receive(late, 0.04)) == 330


@pytest.mark.parametrize(
    ("theirs", "options", "remark"),
    [
        (PacketLink(4, 2, mtu=1500), {}, "it has --p 7 --symbol-bits 64"),
        (LINK, {"deadline": 0.02}, "--deadline is about 2ms"),
    ],
)
def test_an_end_names_the_settings_that_a_gateway_would_refuse(theirs, options, remark):
    end = tunnel_support.end(**options)
    end.receive([keepalive(theirs)], 0)
    assert remark in end.remarks(0)[0]
    end.receive([keepalive(theirs, takes_any=True)], 1)
    assert end.remarks(1) == []


def test_a_one_way_end_and_a_tunnel_each_name_the_other():
    end, receiver = tunnel_support.end(), Receiver()
    for now, frame in enumerate(framed(LINK, [FULL] * 5)[:5]):
        assert end.remarks(now) == []
        end.receive([frame], now)
    receiver.receive(keepalive(LINK))
    assert "gebr link receive" in end.remarks(5)[0] and "gebr link tunnel" in receiver.refusal


@pytest.mark.parametrize("is_black_hole", [False, True])
def test_a_path_that_drops_long_frames_unannounced_is_named(is_black_hole):
    def drops(datagram, now):
        return len(datagram) > 1000 if is_black_hole else 2 < now < 3

    run = Run(steady(5e6, 4), drops=drops)
    assert run.far.counters["lost"] and ("MTU" in "".join(run.far.remarks(6))) == is_black_hole
