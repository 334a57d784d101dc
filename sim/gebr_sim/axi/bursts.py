"""Bursts of every kind that AXI4 has, sent beat by beat, with a plain array as their oracle."""

import random
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from cocotbext.axi import AxiBus
from cocotbext.axi.axi_channels import AxiARSource, AxiAWSource, AxiBSink, AxiRSink, AxiWSource

from gebr_hdl.axi.signals import FIXED, INCR, OKAY, WRAP

from ..scoreboard import Mismatch
from .system import AxiSystem, expect, in_background


class Burst(NamedTuple):
    """``size`` is a beat's bytes, and ``density`` the share of them that a write has."""

    address: int
    beats: int
    size: int
    kind: int = INCR
    tag: int = 0
    density: float = 1
    response: int = OKAY

    def spans(self) -> list[range]:
        """The bytes of each beat, by the specification's A3.4.1."""
        aligned, total = self.address - self.address % self.size, self.beats * self.size
        starts = [aligned + at * self.size * (self.kind != FIXED) for at in range(self.beats)]
        if self.kind == WRAP:
            starts = [self.address - self.address % total + start % total for start in starts]
        is_cut = [at == 0 or self.kind == FIXED for at in range(self.beats)]
        return [
            range(self.address if cut else start, start + self.size)
            for start, cut in zip(starts, is_cut, strict=True)
        ]


def random_burst(rng: random.Random, region: range, bus_bytes: int, tags: int) -> Burst:
    """The region is aligned to its length, and has at most 4 KiB."""
    while True:
        size = rng.choice([bus_bytes, 1 << rng.randrange(bus_bytes.bit_length())])
        kind, address = rng.choice([INCR, INCR, WRAP, FIXED]), rng.choice(region)
        beats = rng.choice([1, 1, 2, rng.randint(1, 16)])
        if kind == WRAP:
            beats, address = rng.choice([2, 4, 8, 16]), address - address % size
        elif kind == INCR and rng.random() < 0.1:
            beats = rng.choice([256, rng.randint(17, 70)])
        burst = Burst(
            address, beats, size, kind, rng.randrange(tags), rng.choice([1, 1, 0.5, 0.05])
        )
        if all(span.start in region for span in burst.spans()):
            return burst


class BurstManager:
    """cocotbext-axi's own manager makes neither wrapping bursts nor any strobes that one likes."""

    def __init__(self, system: AxiSystem, oracle: dict[int, int]) -> None:
        bus, self._oracle, self._rng = AxiBus.from_prefix(system.dut, "s_axi"), oracle, system.rng
        self._bus_bytes = system.design.widths["s_axi_wstrb"]
        self.channels: list[Any] = [
            AxiAWSource(bus.write.aw, *system.wiring),
            AxiWSource(bus.write.w, *system.wiring),
            AxiBSink(bus.write.b, *system.wiring),
            AxiARSource(bus.read.ar, *system.wiring),
            AxiRSink(bus.read.r, *system.wiring),
        ]
        self.aw, self.w, self.b, self.ar, self.r = self.channels

    @staticmethod
    def _request(channel: Any, prefix: str, burst: Burst) -> None:
        fields = {"id": burst.tag, "addr": burst.address, "len": burst.beats - 1}
        fields |= {"size": burst.size.bit_length() - 1, "burst": burst.kind}
        channel.send_nowait(channel._transaction_obj(**{prefix + n: v for n, v in fields.items()}))

    @staticmethod
    def _due(waiting: dict[int, deque[Any]], tag: Any) -> Any:
        if not waiting[int(tag)]:
            raise Mismatch(f"a response has the ID {int(tag)}, which no request awaits")
        return waiting[int(tag)].popleft()

    async def write(self, bursts: Sequence[Burst]) -> None:
        """All at once. One that is to be refused does not change the oracle."""
        waiting = defaultdict[int, deque[Any]](deque)
        for burst in bursts:
            self._request(self.aw, "aw", burst)
            waiting[burst.tag].append(burst)
            for at, span in enumerate(burst.spans()):
                data = self._rng.randbytes(self._bus_bytes)
                given = [one for one in span if self._rng.random() < burst.density]
                if burst.response == OKAY:
                    self._oracle.update({one: data[one % len(data)] for one in given})
                beat = {"wdata": int.from_bytes(data, "little"), "wlast": at == burst.beats - 1}
                beat["wstrb"] = sum(1 << one % len(data) for one in given)
                self.w.send_nowait(self.w._transaction_obj(**beat))
        for _ in bursts:
            answer = await self.b.recv()
            burst = self._due(waiting, answer.bid)
            expect(f"the response to writing {burst}", int(answer.bresp), burst.response)

    async def read(self, bursts: Sequence[Burst]) -> None:
        """All at once."""
        waiting = defaultdict[int, deque[Any]](deque)
        for burst in bursts:
            self._request(self.ar, "ar", burst)
            waiting[burst.tag] += ((burst, at, span) for at, span in enumerate(burst.spans()))
        for _ in range(sum(burst.beats for burst in bursts)):
            beat = await self.r.recv()
            burst, at, span = self._due(waiting, beat.rid)
            what, flags = f"beat {at} of reading {burst}", (int(beat.rresp), int(beat.rlast))
            expect(f"RRESP and RLAST in {what}", flags, (burst.response, at == burst.beats - 1))
            if burst.response == OKAY:
                data = int(beat.rdata).to_bytes(self._bus_bytes, "little")
                found = bytes(data[one % len(data)] for one in span)
                expect(what, found, bytes(self._oracle.get(one, 0) for one in span))

    async def both(self, writes: Sequence[Burst], reads: Sequence[Burst]) -> None:
        """To different bytes, since AXI does not order them."""
        reading = in_background(self.read(reads))
        await self.write(writes)
        await reading
