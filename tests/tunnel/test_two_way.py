"""The two-way tunnel: its end with a simulated clock, and the command on loopback sockets."""

import json
import random
import re
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from selectors import DefaultSelector
from types import SimpleNamespace

import pytest

from bench.adaptation import stepped
from gebr_ref import PacketLink, Receiver, Sender
from gebr_ref.link.adaptation import RESIDUAL_LOSS, ParityChooser
from gebr_ref.link.channel import Channel
from gebr_ref.link.envelope import keepalive
from gebr_ref.link.losses import residual_loss
from gebr_ref.link.status import read_status
from gebr_tunnel import two_way_tunnel
from gebr_tunnel.sockets import address_of
from gebr_tunnel.two_way import TwoWayEnd, envelope_of
from gebr_tunnel.two_way_tunnel import TwoWayTunnel
from gebr_tunnel.user_sides import ClientSide, ServerSide
from link_support import framed, through, udp

LINK = PacketLink(10, 4, mtu=1500)
FULL = bytes(LINK.max_body - 8)
FREE = address_of("0", may_be_any_port=True)


@contextmanager
def tunnel(*options):
    """Gives its ports by name, and a function that stops it and returns its last counters."""
    command = [sys.executable, "-m", "gebr_cli", "link", "tunnel", "-k", "10", "-r", "4", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, *map(str, options)], **pipes) as end:

        def stop():
            end.send_signal(signal.SIGINT)
            lines = [json.loads(line) for line in end.communicate(timeout=60)[0].splitlines()]
            assert end.returncode == 0
            return lines[-1]

        try:
            found = re.findall(r"(listening|bound) \w+ 127.0.0.1:(\d+)", end.stderr.readline())
            yield {name: int(port) for name, port in found}, stop
        finally:
            end.terminate()


def test_each_reply_finds_its_client_whatever_its_size():
    rng = random.Random(1)
    with ExitStack() as stack:
        server, *clients = (stack.enter_context(udp()) for _ in range(41))
        far, stop_far = stack.enter_context(tunnel("--bind", 0, "--to", server.getsockname()[1]))
        near, stop_near = stack.enter_context(tunnel("--listen", 0, "--peer", far["bound"]))
        asked = [b"", bytes(65507), *(rng.randbytes(rng.randint(1, 3000)) for _ in clients[2:])]
        for client, question in zip(clients, asked, strict=True):
            client.sendto(question, ("127.0.0.1", near["listening"]))
        heard = [server.recvfrom(65535) for _ in clients]
        assert len({place for _, place in heard}) == len(clients)
        for question, place in reversed(heard):
            server.sendto(question[::-1], place)
        assert [client.recv(65535) for client in clients] == [one[::-1] for one in asked]
        for counters in (stop_near(), stop_far()):
            assert (counters["sent"], counters["clients"], counters["lost"]) == (40, 40, 0)
            assert counters["hears_peer"] and counters["refused"] == 0


@pytest.mark.parametrize(("near_most", "far_most"), [(3, 9), (9, 3), (4, 4)])
def test_only_the_latest_clients_are_remembered(near_most, far_most):
    with ExitStack() as stack:
        server, *clients = (stack.enter_context(udp()) for _ in range(5))
        side = ServerSide(address_of(str(server.getsockname()[1])), far_most)
        far = stack.enter_context(TwoWayTunnel(TwoWayEnd(LINK), side, FREE, None))
        side = ClientSide(FREE, near_most)
        near = stack.enter_context(TwoWayTunnel(TwoWayEnd(LINK), side, FREE, far.bind))
        # The first client speaks again, so the second is the one to be forgotten.
        for at in (0, 1, 2, 0, 3):
            clients[at].sendto(bytes([at]), side.listen.place)
        near.finish()
        far.finish()
        for question, place in [server.recvfrom(9) for _ in range(5)]:
            server.sendto(question, place)
        far.finish()
        near.finish()
        assert [clients[at].recv(9)[0] for at in (0, 2, 3)] == [0, 2, 3]
        clients[1].setblocking(False)
        if near_most == far_most:
            assert clients[1].recv(9) == b"\1"
        else:
            with pytest.raises(BlockingIOError):
                clients[1].recv(9)
        for one, most in ((near, near_most), (far, far_most)):
            assert (one.status()["clients"], one.status()["evicted"]) == (min(most, 4), most < 4)


@pytest.mark.parametrize(
    ("is_fixed", "silence", "moves"), [(False, 4.9, False), (False, 5.1, True), (True, 99, False)]
)
def test_a_stranger_takes_over_only_from_a_silent_peer(monkeypatch, is_fixed, silence, moves):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(two_way_tunnel, "time", clock)
    with udp() as server, udp() as peer, udp() as stranger:
        places = [address_of(str(one.getsockname()[1])) for one in (server, peer, stranger)]
        given = places[1] if is_fixed else None
        with TwoWayTunnel(TwoWayEnd(LINK), ServerSide(places[0]), FREE, given) as end:
            now = 100
            stranger.sendto(b"noise", end.bind.place)
            peer.sendto(keepalive(LINK), end.bind.place)
            end.finish()
            now += silence
            frames = framed(LINK, [b"1234forged"])
            for frame in frames:
                stranger.sendto(frame, end.bind.place)
            end.finish()
            assert end.peer == places[2 if moves else 1]
            status = end.status()
    assert (status["clients"], status["strangers"]) == (moves, 1 + len(frames) * (not moves))


def parity_frames(end, now):
    return len(end.send([FULL] * 10, now)) - 10


def test_an_end_obeys_a_request_up_to_its_r_until_its_peer_falls_silent():
    end = TwoWayEnd(LINK)
    for asked, sent in ((1, 1), (4, 4), (3, 3), (5, 4), (0, 4), (2, 2)):
        assert end.receive([keepalive(LINK, asked)], 10) == [] and parity_frames(end, 10) == sent
    assert (parity_frames(end, 14.9), parity_frames(end, 15.1)) == (2, 4)
    assert end.counters["refused"] == 0


def test_a_keepalive_keeps_its_bytes():
    assert keepalive(LINK, 3).hex() == "b21108001b585c97" + "00" * 16
    damaged = bytes([keepalive(LINK)[0], 19]) + keepalive(LINK)[2:]
    assert envelope_of(damaged) is None


def test_a_request_and_a_clients_number_keep_their_bytes():
    envelope, header = "b21130001b581247", "00" * 8
    body, trailer = "09000000000000000102030468656c6c6f00000000000000", "34120080d9608ab7"
    frame = bytes.fromhex(envelope + header + body + trailer)
    sender = Sender(LINK, session=0x1234)
    sender.ask_for_parity(3)
    assert sender.send(b"\1\2\3\4hello") + sender.close_frame() == [frame]
    end = TwoWayEnd(LINK)
    (packet,) = end.receive([frame], 0)
    with udp() as server, DefaultSelector() as selector:
        side = ServerSide(address_of(str(server.getsockname()[1])))
        side.open(selector)
        side.deliver(packet)
        question, place = server.recvfrom(100)
        server.sendto(b"again", place)
        ((key, _),) = selector.select(60)
        assert (end.parity, question, key.data()) == (3, b"hello", [b"\1\2\3\4again"])
        side.close()


def test_the_status_report_keeps_its_bytes():
    status = read_status(b"GEBR\1\2\x0a\3" + b"".join(n.to_bytes(4) for n in range(20)))
    names = "sent unsent received rebuilt lost repeated refused lost_frames dropped skipped damaged"
    names += " bad_checksums fragments strangers ignored overflows"
    counters = {name: at for at, name in enumerate(names.split())}
    assert status == (False, True, 10, 3, counters, (16, 17, 18, 19))


def test_a_request_rides_in_every_frame_and_goes_at_once_without_any():
    end = TwoWayEnd(LINK, adapts=True)
    assert [envelope_of(one).request for one in end.time_out(0)[0]] == [0]
    end.receive(framed(LINK, [FULL] * 200), 0.1)
    assert [envelope_of(one).request for one in end.time_out(0.1)[0]] == [1]
    frames = end.send([FULL] * 10, 0.1)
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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--listen 0", "give --peer to call the other end, or --bind"),
        ("--bind 0", "one of the arguments --listen --to --tap is required"),
        ("--listen 0 --to 1 --bind 0", "not allowed with"),
        ("--listen 5000 --peer 5000", "own address"),
        ("--to 5000 --bind 5000", "own address"),
        ("--to 1 --bind 5000 --peer 5000", "own address"),
        ("--to 1 --peer 0.0.0.0:5", "one host"),
        ("--to 1 --bind 127.0.0.1:0 --peer [::1]:5", "both be IPv4"),
        ("--to 1 --bind 127.0.0.1:0 --peer 192.0.2.1:5", "is on loopback"),
        ("--to 1 --bind 0 --max-clients 0", "from 1 to 60000"),
        ("--tap a/b --bind 0", "1 to 15 letters"),
    ],
)
def test_bad_usage(gebr, options, message):
    status, printed = gebr(f"link tunnel -k 10 -r 4 {options}")
    assert status == 2 and message in printed


def test_without_the_rights_for_a_tap_device_it_says_what_is_needed():
    # A user namespace has no rights over the network namespace that it was made in.
    line = f"unshare -Urn unshare -U {sys.executable} -m gebr_cli link tunnel -k 2 -r 1 --tap t0"
    line += " --bind 0.0.0.0:0"
    result = subprocess.run(line.split(), capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and "CAP_NET_ADMIN" in result.stderr
    assert "ip tuntap add t0 mode tap user" in result.stderr
