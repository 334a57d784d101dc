"""Tunnels between two hosts on a cable. It runs in namespaces of its own, with IPv4 or IPv6."""

import re
import select
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from gebr_boards.gateway.namespaces import NetworkNamespace

sys.path[:0] = map(str, Path(__file__).parents[1:3])
from tunnel_support import tunnel  # noqa: E402

IS_V6 = sys.argv[2] == "6"
ANY, PATIENCE = "::" if IS_V6 else "0.0.0.0", 30
stack = ExitStack()


def ip(number):
    return f"fd00::{number}" if IS_V6 else f"10.1.0.{number}"


def place(host, port):
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class Host(NetworkNamespace):
    def address(self, action, number):
        self.run(f"ip address {action} {ip(number)}{'/64' if IS_V6 else '/24'} dev cable")

    def socket(self, host="127.0.0.1", port=0):
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        endpoint = stack.enter_context(self.call(socket.socket, family, socket.SOCK_DGRAM))
        endpoint.bind((host, port))
        endpoint.settimeout(PATIENCE)
        return endpoint

    def start(self, line):
        process = self.call(subprocess.Popen, line.split(), stdout=subprocess.PIPE, text=True)
        stack.enter_context(process)
        stack.callback(process.terminate)
        return process

    def tunnel(self, options):
        """Gives the function that stops it."""
        start = partial(self.call, subprocess.Popen)
        return stack.enter_context(tunnel(*options.split(), start=start))[1]

    def client(self, host="127.0.0.1", own="127.0.0.1"):
        endpoint = self.socket(own)
        endpoint.connect((host, 5000))
        return endpoint


def assert_echoes(client, server, size=0):
    question = str(time.monotonic()).encode().ljust(size)
    for _ in range(PATIENCE * 20):
        with suppress(OSError):
            client.send(question)
            while ready := select.select([client, server], [], [], 0.05)[0]:
                if server in ready:
                    server.sendto(*server.recvfrom(9000))
                elif client.recv(9000) == question:
                    return
    raise AssertionError("no answer")


def addresses(near, far):
    """Both start before they have an address, are called at a second one, and lose theirs."""
    server = far.socket(port=7000)
    far.tunnel(f"--bind {place(ANY, 6000)} --to 7000")
    far.tunnel(f"--bind {place(ip(1), 6001)} --to 7000")
    near.tunnel(f"--listen {place(ANY, 5000)} --peer {place(ip(2), 6000)}")
    near.tunnel(f"--listen 5001 --peer {place(ip(1), 6001)}")
    for host, number in ((far, 1), (far, 2), (far, 3), (near, 7), (near, 8), (near, 9)):
        host.address("add", number)
    (early := near.socket()).connect(("127.0.0.1", 5001))
    assert_echoes(early, server)
    assert_echoes(far.client(ip(8), ip(1)), server)
    for number in (9, 8, 7):
        near.address("del", number)
    near.address("add", 10)
    assert_echoes(near.client(ip(10), ANY), server)


def names(near, far):
    """The peer's name is unknown at first, and then moves to another address."""
    hosts = Path(stack.enter_context(tempfile.TemporaryDirectory()), "hosts")
    hosts.touch()
    near.run(f"mount --bind {hosts} /etc/hosts")
    near.address("add", 9)
    server, client = far.socket(port=7000), near.client()
    far.tunnel(f"--bind {place(ANY, 6000)} --to 7000")
    stop = near.tunnel("--listen 5000 --peer far.test:6000")
    for number in (1, 2):
        far.address("add", number)
        hosts.write_text(f"{ip(number)} far.test\n")
        assert_echoes(client, server)
        far.address("del", number)
    assert stop()["peer"] == place(ip(2), 6000)


def small_mtu(near, far):
    for host, number in ((near, 9), (far, 1)):
        host.run("ip link set cable mtu 1280")
        host.address("add", number)
    server, client = far.socket(port=7000), near.client()
    far.tunnel(f"--bind {place(ip(1), 6000)} --to 7000")
    stop = near.tunnel(f"--listen 5000 --peer {place(ip(1), 6000)}")
    for _ in range(100):
        assert_echoes(client, server, 8000)
    assert "has an MTU of 1280" in stop()["remarks"][0]
    counts = near.run("nstat -asz IpFragCreates Ip6FragCreates")
    assert re.findall(r"FragCreates +(\d+)", counts) == ["0", "0"]


def many_receivers(near, far):
    """They start before there is a route."""
    ways = [("ff15::5", "ff15::5")] if IS_V6 else [("239.1.2.3",) * 2, ("10.1.0.255", ANY)]
    link, sinks = f"{sys.executable} -m gebr_cli link", []
    for at, (to, listen) in enumerate(ways):
        for port in range(7000 + 2 * at, 7002 + at):
            far.start(
                f"{link} receive --listen {place(listen, 6000 + at)} --to {port}"
            ).stdout.readline()
            sinks.append((5000 + at, far.socket(port=port)))
        options = (
            f"-k 4 -r 2 --mtu 1500 --rate 1Gb/s --listen {5000 + at} --to {place(to, 6000 + at)}"
        )
        near.start(f"{link} send {options}").stdout.readline()
    for host, number in ((near, 9), (far, 1)):
        host.address("add", number)
        host.run("ip route add default dev cable")
    source = near.socket()
    for port, sink in sinks:
        for _ in range(PATIENCE * 10):
            source.sendto(b"to all", ("127.0.0.1", port))
            if select.select([sink], [], [], 0.1)[0]:
                break
        assert sink.recv(99) == b"to all"


def tap(near, far):
    """Link-local frames stay behind, and an end that expects datagrams says what it gets."""
    near.address("add", 9)
    far.address("add", 1)
    far.tunnel(f"--tap lan --bind {place(ip(1), 6000)}")
    stop = near.tunnel(f"--tap lan --peer {place(ip(1), 6000)}")
    lans = [
        stack.enter_context(one.call(socket.socket, socket.AF_PACKET, socket.SOCK_RAW))
        for one in (near, far)
    ]
    for lan in lans:
        lan.bind(("lan", 3))
        lan.settimeout(PATIENCE)
    starts = ("0180c2000001 8808", "0180c200000f 88b5", "020000000002 8808", "0180c2000010 88b5")
    frames = [bytes.fromhex(one.replace(" ", "020000000001")).ljust(60, b"\0") for one in starts]
    for frame in frames:
        lans[0].send(frame)
    assert next(one for one in iter(partial(lans[1].recv, 2000), b"") if one in frames) == frames[3]
    assert stop()["filtered"] == 3
    server = far.socket(port=7000)
    stop = far.tunnel(f"--to 7000 --bind {place(ip(1), 6001)}")
    near.tunnel(f"--tap other --peer {place(ip(1), 6001)}")
    near.run("ip address add 10.2.0.1/24 dev other")
    near.socket("10.2.0.1").sendto(b"makes ARP", ("10.2.0.2", 9))
    server.recv(2000)
    assert "need --tap here" in stop()["remarks"][0]


with stack:
    pair = [stack.enter_context(Host()) for _ in range(2)]
    other = pair[1].start("sleep 600").pid
    pair[0].run(f"ip link add cable type veth peer name cable netns {other}")
    for one in pair:
        one.call(Path("/proc/sys/net/ipv6/conf/cable/accept_dad").write_text, "0")
        one.run("ip link set cable up")
    globals()[sys.argv[1]](*pair)
