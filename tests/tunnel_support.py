"""Two-way tunnels: ends on a simulated path, tunnels on a clock of the test's, and processes."""

import json
import random
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from itertools import count
from math import inf

from bench.relay import Direction, WanPath
from gebr_ref import PacketLink
from gebr_ref.link.adaptation import ParityChooser
from gebr_tunnel.two_way import EndOptions, TwoWayEnd

LINK = PacketLink(10, 4, mtu=1500)
PATH = WanPath(0.04)
# By then the ends have heard each other.
START = 0.5


def end(r=4, *, adapts=False, calls=False, **options):
    link = PacketLink(10, r, mtu=1500)
    chooser = ParityChooser(link) if adapts else None
    return TwoWayEnd(EndOptions(link, parity_chooser=chooser, **options), calls=calls)


def steady(rate, seconds, sizes=(1316,), start=START):
    """Each packet's time and size."""
    rng, now, packets = random.Random(1), start, []
    while now < start + seconds:
        packets.append((now, rng.choice(sizes)))
        now += 8 * packets[-1][1] / rate
    return packets


class Run:
    """Packets go from near to far. ``wire`` has when each datagram left near, and its bytes.

    ``delays`` has the seconds beyond the path's own, by packet, and ``asked`` far's requests.
    """

    def __init__(self, packets, path=PATH, near=None, far=None, drops=lambda *_: False):
        self.near, self.far = near or end(calls=True), far or end()
        self.packets, self.wire, self.delays, self.asked = packets, [], {}, []
        self._path, self._drops, numbers = path, drops, count()
        self._out, self._back = Direction(path, 1), Direction(path, 2)
        now = 0.0
        for due, size in [*packets, (packets[-1][0] + 1.5, 0)]:
            while (now := max(now, min(self._next_event(), due))) < due:
                self._step(now)
            if size:
                packet = next(numbers).to_bytes(4).ljust(size, b"x")
                self._send(self.near.send([packet], now), now)

    def _next_event(self):
        arrivals = (way.flying[0][0] if way.flying else inf for way in (self._out, self._back))
        return min(self.near.due, self.far.due, *arrivals)

    def _send(self, datagrams, now):
        for datagram in datagrams:
            self.wire.append((now, datagram))
            if not self._drops(datagram, now):
                self._out.add(datagram, now)

    def _step(self, now):
        packets = self.far.receive(self._out.arrived(now), now)
        self.near.receive(self._back.arrived(now), now)
        self._send(self.near.time_out(now)[0], now)
        datagrams, late = self.far.time_out(now)
        for datagram in datagrams:
            self._back.add(datagram, now)
        for number in (int.from_bytes(packet[:4]) for packet in packets + late):
            assert number not in self.delays
            self.delays[number] = now - self.packets[number][0] - self._path.round_trip / 2
        self.asked.append((now, self.far.request))

    def cost(self, since=START + 1):
        wire = sum(len(datagram) for now, datagram in self.wire if now >= since)
        return wire / sum(size for now, size in self.packets if now >= since)


@contextmanager
def tunnel(*options, start=subprocess.Popen):
    """Gives its ports by name, and a function that stops it and returns its last counters."""
    command = [sys.executable, "-m", "gebr_cli", "link", "tunnel", "-k", "10", "-r", "4", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with start([*command, *map(str, options)], **pipes) as process:

        def stop():
            process.send_signal(signal.SIGINT)
            lines = [json.loads(line) for line in process.communicate(timeout=60)[0].splitlines()]
            assert process.returncode == 0
            return lines[-1]

        try:
            found = re.findall(r"(listening|bound) \w+ \S+:(\d+)", process.stderr.readline())
            yield {name: int(port) for name, port in found}, stop
        finally:
            process.terminate()
