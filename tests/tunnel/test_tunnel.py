"""`gebr link`, as processes on loopback sockets."""

import json
import random
import re
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

import pytest

from gebr_ref import PacketLink
from gebr_ref.link.channel import Channel
from gebr_tunnel.addresses import Destination, address_of
from gebr_tunnel.tunnel import Tunnel
from link_support import framed, udp
from support import ROOT, succeeds

SETTINGS = ["-k", "4", "-r", "3", "--max-packet", "200", "--timeout-ms", "400"]


@contextmanager
def tunnel(action, to, *options):
    """Gives its address, and a function that stops it and returns its last words."""
    command = [sys.executable, "-m", "gebr_cli", "link", action, "--listen", "0", "--to", str(to)]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as end:

        def stop():
            end.send_signal(signal.SIGINT)
            words = end.communicate(timeout=60)[0]
            assert end.returncode == 0
            return words

        try:
            host, port = re.search(r"listening on (\S+):(\d+)", end.stdout.readline()).groups()
            assert host == "127.0.0.1"
            yield (host, int(port)), stop
        finally:
            end.terminate()


def relay(endpoint, target, channel):
    """Like a path with an MTU of 1,500, it drops all that is too long for that."""
    with suppress(OSError):
        while frame := endpoint.recv(65535):
            for arrived in channel.carry([frame] if len(frame) <= 1472 else []):
                endpoint.sendto(arrived, target)


ENGINES = [
    ("numpy", "numpy"),
    pytest.param(("sim", "numpy"), marks=pytest.mark.slow),
    pytest.param(("numpy", "sim"), marks=pytest.mark.slow),
]


@pytest.mark.parametrize("engines", ENGINES)
def test_packets_cross_a_lossy_relay(engines):
    rng, channel = random.Random(1), Channel(0.15, seed=3)
    sent = [rng.randbytes(rng.randint(1, 200)) for _ in range(61)]
    with ExitStack() as stack:
        user, middle = stack.enter_context(udp()), stack.enter_context(udp())
        far = stack.enter_context(
            tunnel("receive", user.getsockname()[1], *SETTINGS, "--engine", engines[1])
        )
        near = stack.enter_context(
            tunnel("send", middle.getsockname()[1], *SETTINGS, "--engine", engines[0])
        )
        thread = threading.Thread(target=relay, args=(middle, far[0], channel))
        thread.start()
        stack.callback(thread.join)
        stack.callback(user.sendto, b"", middle.getsockname())
        user.sendto(b"stray", far[0])
        for packet in (bytes(201), *sent):
            user.sendto(packet, near[0])
        assert [user.recv(2000) for _ in sent] == sent
        assert "packets 61, dropped 1" in near[1]()
        counters = dict(re.findall(r"(\w+) (\d+)", far[1]()))
    assert int(counters["rebuilt"]) >= 5 and (counters["lost"], counters["refused"]) == ("0", "1")


class EveryTwentieth:
    """Loses 5%. Timing decides the groups, so random loss would now and then be too much."""

    count = 0

    def carry(self, frames):
        self.count += len(frames)
        return frames if self.count % 20 else []


def recorded(endpoint, datagrams, *targets):
    with suppress(OSError):
        while datagram := endpoint.recv(65535):
            datagrams.append(datagram)
            for target in targets:
                endpoint.sendto(datagram, target)


@pytest.mark.parametrize("engines", ENGINES)
def test_ffmpegs_default_stream_crosses_a_path_with_loss_and_an_mtu(engines):
    code, channel = ["-k", "10", "-r", "4", "--mtu", "1500"], EveryTwentieth()
    receiving = [*code, "--engine", "sim"] if engines[1] == "sim" else ["--jitter", "4s"]
    sent = []
    with ExitStack() as stack:
        user, middle, tap = (stack.enter_context(udp()) for _ in range(3))
        far = stack.enter_context(tunnel("receive", user.getsockname()[1], *receiving))
        sending = [*code, "--engine", engines[0]]
        near = stack.enter_context(tunnel("send", middle.getsockname()[1], *sending))
        threads = {
            middle: threading.Thread(target=relay, args=(middle, far[0], channel)),
            tap: threading.Thread(target=recorded, args=(tap, sent, near[0])),
        }
        for endpoint, thread in threads.items():
            thread.start()
            stack.callback(thread.join)
            stack.callback(user.sendto, b"", endpoint.getsockname())
        url = f"udp://127.0.0.1:{tap.getsockname()[1]}"
        source = "-v error -nostdin -re -f lavfi -i testsrc=duration=2 -f mpegts"
        succeeds("ffmpeg", *source.split(), url)
        user.sendto(b"", tap.getsockname())
        threads[tap].join()
        assert max(map(len, sent)) == 1472 and [user.recv(65535) for _ in sent] == sent
        counters = dict(re.findall(r"(\w+) (\d+)", far[1]()))
    assert int(counters["rebuilt"]) > 0 and counters["lost"] == "0"


@pytest.mark.slow
def test_the_demo_counts_what_was_lost_and_fails_if_the_file_is_not_whole(gebr):
    line = f"link demo {ROOT / 'README.md'} -k 2 -r 1 --max-packet 40 --loss 30%"
    status, printed = gebr(line)
    with_it, without = map(int, re.search(r"lost +(\d+), where (\d+) would", printed).groups())
    assert status == 1 and "did not arrive whole" in printed and without > with_it > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("link send -k 4 -r 2 --listen 70000 --to 1", "from 0 to 65535"),
        ("link send -k 4 -r 2 --listen ::1:5 --to 1", "brackets"),
        ("link send -k 4 -r 2 --listen 5000 --to :5000", "own address"),
        ("link send -k 4 -r 2 --listen 0.0.0.0:5000 --to 239.1.2.3:5000", "own address"),
        ("link send -k 4 -r 2 --listen 0 --to 1 --data-width 8", "--engine sim"),
        ("link receive -k 4 -r 2 --listen 0 --to 1 --timeout-ms nan", "above 0"),
        ("plan --loss 2", "from 0% to 50%, not 200%"),
        ("plan --loss lots", "such as 2%"),
        ("plan --loss 2% --burst 0", "from 1 to 1000"),
        ("plan --loss 2% -k 4", "both -k and -r"),
        ("plan -k 4 -r 2 --burst 3", "give --loss too"),
        ("generate sender -k 4 -r 2 --layout full -o out", "fixes layout at punctured"),
    ],
)
def test_bad_usage(gebr, line, message):
    status, printed = gebr(line)
    assert status == 2 and message in printed


def test_a_port_in_use_is_named(gebr):
    with udp() as taken:
        port = taken.getsockname()[1]
        status, printed = gebr(f"link send -k 4 -r 2 --listen {port} --to 1")
    assert status == 1 and f"cannot listen on 127.0.0.1:{port}" in printed


def test_plan_gives_the_residual_loss_and_suggests_codes(gebr):
    status, printed = gebr("plan -k 10 -r 4 --loss 2%")
    assert status == 0 and "residual loss of 1.98e-06" in printed and "1.427x" in printed
    assert re.search(r"10 +5 +1 +1.1e-07", printed)


def test_plan_gives_the_wire_cost_that_the_sender_has_for_mixed_sizes(gebr):
    line = "plan -k 10 -r 4 --loss 2% --packet-sizes 64x7,576x4,1500 --mtu 1500 --json"
    facts = json.loads(gebr(line)[1])
    sent = [bytes(size) for size in [64] * 7 + [576] * 4 + [1500]] * 300
    wire = sum(len(frame) + 66 for frame in framed(PacketLink(10, 4, mtu=1500), sent))
    assert facts["wire_cost"] == pytest.approx(wire / sum(map(len, sent)), rel=0.01)
    assert facts["ram_bytes"] > 0 and facts["delay_seconds"] > 0


@pytest.mark.parametrize("fits_mtu", [False, True])
def test_datagrams_of_any_sizes_leave_one_by_one(fits_mtu):
    sent = [bytes([at]) * size for at, size in enumerate([1424] * 50 + [0, 0, 9] + [32] * 70)]
    with udp() as user:
        to, listen = Destination(str(user.getsockname()[1])), address_of("0", may_be_any_port=True)
        with Tunnel(listen, to, PacketLink(1, 1, mtu=1500) if fits_mtu else None) as one:
            one.finish(SimpleNamespace(finish=lambda: sent))
        assert [user.recv(65535) for _ in sent] == sent and not one.counters["unsent"]


def test_the_kernels_drops_are_counted():
    listen = address_of("0", may_be_any_port=True)
    with udp() as user, Tunnel(listen, Destination(str(user.getsockname()[1]))) as one:
        for _ in range(400):
            user.sendto(bytes(60_000), one.listen.place)
        taken = []
        one.finish(SimpleNamespace(take=lambda batch, _: taken.extend(batch) or [], finish=list))
        assert one.counters["overflowed"] == 400 - len(taken) > 0
