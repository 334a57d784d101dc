"""The two-way tunnel on loopback sockets: with a clock of the test's, and as a command."""

import os
import random
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from gebr_boards.gateway.namespaces import isolated
from gebr_ref import Receiver, Sender
from gebr_ref.link.envelope import keepalive
from gebr_tunnel import two_way_tunnel
from gebr_tunnel.addresses import Destination, address_of
from gebr_tunnel.peer_port import Binding
from gebr_tunnel.two_way import EndOptions
from gebr_tunnel.two_way_tunnel import TwoWayTunnel
from gebr_tunnel.user_sides import ClientSide, ServerSide
from link_support import framed, through, udp
from support import succeeds
from tunnel_support import LINK, tunnel

FREE = address_of("0", may_be_any_port=True)


def where(endpoint):
    return Destination(str(endpoint.getsockname()[1]))


def waiting(endpoint):
    endpoint.setblocking(False)
    found = []
    with suppress(BlockingIOError):
        while True:
            found.append(endpoint.recvfrom(65535))
    return found


class Bench:
    """Tunnels and sockets. Time passes only in ``run``."""

    def __init__(self, stack):
        self.stack, self.now, self.tunnels, self.steps = stack, 100.0, [], []
        self.server = self.socket()

    def socket(self):
        return self.stack.enter_context(udp())

    def add(self, side, peer=None, most_peers=1, **options):
        one = TwoWayTunnel(EndOptions(LINK, **options), side, Binding(peer, FREE), most_peers)
        self.tunnels.append(self.stack.enter_context(one))
        return one

    def serving(self, most_clients=9, **options):
        return self.add(ServerSide(where(self.server), most_clients), **options)

    def calling(self, peer, most_clients=9, **options):
        """Gives the tunnel, and where its clients send to."""
        side = ClientSide(FREE, most_clients)
        return self.add(side, Destination(str(peer[1])), **options), side.listen.place

    def sleep(self, seconds):
        self.now += seconds

    def run(self, seconds=0.02, step=0.005):
        for _ in range(round(seconds / step)):
            self.now += step
            for one in self.tunnels:
                one._keep_up(self.now)
                while one._carry(0):
                    pass
                one._time_out(self.now)
            for work in self.steps:
                work()


class Nat:
    def __init__(self, bench, to):
        self._bench, self._to, self.inner, self.outer = bench, to, bench.socket(), bench.socket()
        self._caller = None
        bench.steps.append(self._step)

    def rebind(self):
        self.outer = self._bench.socket()

    def _step(self):
        for datagram, caller in waiting(self.inner):
            self._caller = caller
            self.outer.sendto(datagram, self._to)
        for datagram, _ in waiting(self.outer):
            self.inner.sendto(datagram, self._caller)


@pytest.fixture
def bench(monkeypatch):
    with ExitStack() as stack:
        made = Bench(stack)
        clock = SimpleNamespace(monotonic=lambda: made.now, sleep=made.sleep)
        monkeypatch.setattr(two_way_tunnel, "time", clock)
        yield made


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
def test_only_the_latest_clients_are_remembered(bench, near_most, far_most):
    far, clients = bench.serving(far_most), [bench.socket() for _ in range(4)]
    near, listen = bench.calling(far.port.address.place, near_most)
    # The first client speaks again, so the second is the one to be forgotten.
    for at in (0, 1, 2, 0, 3):
        clients[at].sendto(bytes([at]), listen)
    bench.run()
    for question, place in waiting(bench.server):
        bench.server.sendto(question, place)
    bench.run()
    replies = [b"".join(reply for reply, _ in waiting(client)) for client in clients]
    assert replies == [b"\0\0", b"\1" * (near_most == far_most), b"\2", b"\3"]
    for one, most in ((near, near_most), (far, far_most)):
        assert (one.status()["clients"], one.status()["evicted"]) == (min(most, 4), most < 4)


@pytest.mark.parametrize(
    ("is_fixed", "silence", "moves"), [(False, 4.9, False), (False, 5.1, True), (True, 99, False)]
)
def test_a_stranger_takes_over_only_from_a_silent_peer(bench, is_fixed, silence, moves):
    peer, stranger = bench.socket(), bench.socket()
    end = bench.serving(peer=where(peer) if is_fixed else None)
    stranger.sendto(b"noise", end.port.address.place)
    peer.sendto(keepalive(LINK), end.port.address.place)
    end.finish()
    bench.now += silence
    for frame in (frames := framed(LINK, [b"1234forged"])):
        stranger.sendto(frame, end.port.address.place)
    end.finish()
    status = end.status()
    assert status["peer"] == str(where(stranger if moves else peer))
    assert (status["clients"], status["strangers"]) == (moves, 1 + len(frames) * (not moves))


@pytest.mark.parametrize("most_peers", [1, 9])
@pytest.mark.parametrize("stray", ["keepalive", "another run", "a replay", "one next frame"])
def test_no_stray_datagram_draws_a_live_peers_replies(bench, most_peers, stray):
    end, peer, stranger = bench.serving(most_peers=most_peers), bench.socket(), bench.socket()
    sender, place = Sender(LINK, session=7), end.port.address.place
    frames = [frame for _ in range(3) for frame in sender.send(b"1234asks") + sender.flush()]
    for frame in frames:
        peer.sendto(frame, place)
    bench.run()
    client = waiting(bench.server)[0][1]
    for datagram in {
        "keepalive": [keepalive(LINK)] * 5,
        "another run": framed(LINK, [b"1234other"] * 400, session=8),
        "a replay": frames,
        "one next frame": sender.send(b"1234next") + sender.close_frame(),
    }[stray]:
        stranger.sendto(datagram, place)
    bench.run()
    bench.server.sendto(b"secret", client)
    bench.run()
    got = [through(Receiver(), (one for one, _ in waiting(who))) for who in (peer, stranger)]
    assert got == [[b"1234secret"], []]


@pytest.mark.parametrize("most_peers", [1, 9])
@pytest.mark.parametrize(("traffic", "most"), [("up", 0.05), ("down", 0.25), ("none", 1.3)])
def test_a_nats_new_port_is_followed_and_the_server_sees_no_change(
    bench, most_peers, traffic, most
):
    far, client = bench.serving(most_peers=most_peers), bench.socket()
    nat = Nat(bench, far.port.address.place)
    _, listen = bench.calling(nat.inner.getsockname())
    client.sendto(b"hello", listen)
    bench.run(1.5)
    ((_, seen_as),) = waiting(bench.server)
    for at in range(10 + round(most / 0.05)):
        if at == 10:
            nat.rebind()
        if traffic == "up":
            client.sendto(b"more", listen)
        if traffic == "down":
            bench.server.sendto(b"more", seen_as)
        bench.run(0.05)
    if traffic == "none":
        bench.run(0.8)
    bench.server.sendto(b"last", seen_as)
    bench.run(0.15)
    assert waiting(client)[-1][0] == b"last"
    assert {place for _, place in waiting(bench.server)} <= {seen_as}
    assert (far.status()["peers"], far.status()["peer"]) == (1, str(where(nat.outer)))


def test_sites_with_the_same_session_and_client_numbers_get_only_their_own_replies(bench):
    end, sites = bench.serving(most_peers=3), [bench.socket() for _ in range(4)]
    for at, site in enumerate(sites):
        for frame in framed(LINK, [b"1234site %d" % at]):
            site.sendto(frame, end.port.address.place)
    bench.run()
    for question, place in waiting(bench.server):
        bench.server.sendto(question, place)
    bench.run()
    got = [through(Receiver(), (one for one, _ in waiting(site))) for site in sites]
    assert got == [[b"1234site 0"], [b"1234site 1"], [b"1234site 2"], []]
    assert "--max-peers 3" in end.status()["remarks"][0]
    bench.run(121, step=1)
    status = end.status()
    assert (status["peer"], status["clients"], status["sent"]) == (None, 0, 3)


def test_sites_share_one_bound_on_memory(bench, monkeypatch):
    monkeypatch.setattr(two_way_tunnel, "MOST_HELD_BYTES", 300_000)
    end, frames = bench.serving(most_peers=9), framed(LINK, [bytes(1392)] * 60)[5:]
    for count in (1, 2):
        site = bench.socket()
        for frame in frames:
            site.sendto(frame, end.port.address.place)
        bench.run(0.01)
        assert end.status()["lost_frames"] == (count - 1) * 10


def test_every_datagram_that_does_not_arrive_is_counted(bench):
    far, client = bench.serving(), bench.socket()
    _, listen = bench.calling(far.port.address.place)
    client.sendto(b"request", listen)
    bench.run()
    ((_, place),) = waiting(bench.server)
    for _ in range(300):
        bench.server.sendto(bytes(60_000), place)
    assert 0 < far.status()["user_overflowed"] < 300
    far._side.close()
    assert far.status()["user_overflowed"] == 300
    bench.server.close()
    for _ in range(5):
        client.sendto(b"to a closed port", listen)
    bench.run()
    assert far.status()["undelivered"] == 5 and "refused" in far.status()["remarks"][0]
    alone = bench.add(side := ClientSide(FREE))
    client.sendto(b"with no peer", side.listen.place)
    bench.run()
    assert alone.status()["unsent"] == 1


def test_two_ends_with_clients_say_that_one_needs_a_server(bench):
    far = bench.add(ClientSide(FREE))
    bench.socket().sendto(b"x", bench.calling(far.port.address.place)[1])
    bench.run()
    assert far.status()["undelivered"] == 1 and "needs --to" in far.status()["remarks"][0]


@pytest.mark.parametrize("rate", [1e6, 20e6])
def test_a_rate_is_filled_with_full_groups_and_never_passed(bench, rate):
    far, client, seconds = bench.serving(), bench.socket(), 4e6 / rate
    nat, wire = Nat(bench, far.port.address.place), []
    near, listen = bench.calling(nat.inner.getsockname(), rate=rate)
    send = near.port.send
    near.port.send = lambda frames, *to: (
        wire.extend((bench.now, f) for f in frames),
        send(frames, *to),
    )
    bench.run(0.1)
    arrived = []
    for _ in range(600):
        client.sendto(bytes(1316), listen)
        bench.run(seconds / 600, step=seconds / 600 / (1 if rate > 1e7 else 3))
        arrived += waiting(bench.server)
    recent = [len(frame) + 66 for now, frame in wire if now > bench.now - seconds / 2]
    assert 0.97 < 8 * sum(recent) / (seconds / 2) / rate < 1.03
    bench.run(0.6, 2e-3)
    arrived += waiting(bench.server)
    status = near.status()
    assert (
        len(arrived) == status["sent"] == 600 - status["unsent"]
        and "--rate" in status["remarks"][0]
    )
    assert sum(len(frame) for _, frame in wire) < 1.5 * 1316 * len(arrived)


def test_a_restarted_end_calls_from_the_same_port_unless_that_is_taken():
    def opened():
        return Binding(Destination("9"), identity=f"test {os.getpid()}").open()

    with opened() as first, opened() as second:
        assert first.address != second.address
    with opened() as again:
        assert again.address == first.address


@pytest.mark.parametrize("start", ['trap "" HUP; exec "$@"', 'trap "" HUP; exec "$@" >&- 2>&-'])
def test_it_outlives_a_hang_up_that_is_ignored_and_the_reader_of_its_output(tmp_path, start):
    with udp() as peer, udp() as server:
        config = (
            f"k = 10\nr = 4\nto = {server.getsockname()[1]}\npeer = '{where(peer)}'\njson = true"
        )
        (tmp_path / "tunnel.toml").write_text(config)
        command = f"{sys.executable} -m gebr_cli link tunnel --config {tmp_path}/tunnel.toml"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(["sh", "-c", start, "sh", *command.split()], **pipes) as process:
            try:
                place = peer.recvfrom(99)[1]
                process.stdout.close()
                process.send_signal(signal.SIGHUP)
                # Each keepalive takes a second, in which a line is written.
                assert [peer.recv(99)[:1] for _ in range(2)] == [b"\xb2"] * 2
                for frame in framed(LINK, [b"1234alive"]):
                    peer.sendto(frame, place)
                assert server.recv(99) == b"alive"
            finally:
                process.terminate()
    assert process.returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("family", [4, 6])
@pytest.mark.parametrize("scene", ["addresses", "names", "small_mtu", "many_receivers", "tap"])
def test_on_hosts_of_its_own(scene, family):
    script = Path(__file__).with_name("on_hosts.py")
    succeeds(*isolated(["unshare", "--mount", sys.executable, script, scene, str(family)]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k = 10\nr = 4\nlisen = 5", "did you mean 'listen'"),
        ("k = 'ten'", "tunnel.toml: argument -k"),
        ("adapt = 1", "true or false"),
        ("peer = [1]", "one number, or text"),
        ("rate = 20", "such as 20Mb/s"),
        ("k = ", "tunnel.toml: Invalid value"),
        ("to = 1\nlisten = 2", "not allowed with"),
        ("r = 4\nto = 1", "required: -k"),
        ("[Tunnel]\nK = 10\nr = 4\nto = 1\nmax-clients = 0\nbind = 0", "from 1 to 60000"),
    ],
)
def test_a_bad_file_of_options(gebr, tmp_path, text, message):
    (tmp_path / "tunnel.toml").write_text(text)
    status, printed = gebr("link tunnel --config tunnel.toml")
    assert status == 2 and message in printed


def test_the_command_line_overrides_the_file(tmp_path):
    (tmp_path / "tunnel.toml").write_text("r = 2\nto = 1\nbind = 0\nmax_frame = 200")
    with tunnel("--config", tmp_path / "tunnel.toml", "--listen", 0, "--mtu", 900) as (ports, stop):
        assert stop()["r"] == 4 and len(ports) == 2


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
        ("--to 1 --peer 239.1.2.3:5", "one host"),
        ("--to 1 --bind 0 --max-peers 1025", "from 1 to 1024"),
        ("--listen 0 --bind 0 --max-peers 2", "needs --to and no --peer"),
        ("--to 1 --bind 0 --rate 20", "such as 20Mb/s"),
        ("--config missing.toml", "cannot read missing.toml"),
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
