"""The cocotb bench behind `gebr sim offload`."""

from collections import Counter
from dataclasses import replace
from typing import Any

import cocotb
from cocotb.triggers import RisingEdge

from gebr_hdl import Design
from gebr_hdl.axi.signals import DECERR, SLVERR
from gebr_hdl.offload.descriptor import WORD_BYTES, JobStatus
from gebr_hdl.offload.kinds import shape_of
from gebr_hdl.offload.registers import COUNT_BITS
from gebr_hdl.offload.shape import RING_ALIGNMENT

from .. import job
from ..scoreboard import Mismatch
from .offload_jobs import JobMaker, OffloadJob
from .system import AxiSystem, channels_of, clock_count, expect, run_checks, stall

_CHECKS = ("start", "jobs", "bad_descriptors", "bus_errors", "reset", "rate")
_RING_LENGTH, _RATE_LATENCY = 4, 40


class OffloadChecks:
    """cocotbext-axi's RAM itself refuses a burst that crosses 4 KiB, or whose WLAST is wrong."""

    def __init__(self, dut: Any, design: Design, seed: int, effort: float) -> None:
        self._system = system = AxiSystem(dut, design, seed)
        self._shape = shape = shape_of(design.core)
        self._memory, self._rng, self._effort = system.memory, system.rng, effort
        self._maker, self._beat_bytes = JobMaker(shape, system.rng), shape.data_width // 8
        self._ring, self._submitted = self._maker.address(RING_ALIGNMENT), 0
        self.latency, self.clocks_per_stripe = 0, 0.0

    def _conditions(self, stalls: float, latency: int, jitter: int = 0) -> None:
        channels = [*channels_of(self._memory.ram), *channels_of(self._system.processor)]
        stall(channels, stalls, self._rng)
        self._memory.latency, self._memory.jitter = latency, jitter

    def _descriptor(self, number: int) -> int:
        return self._ring + number % _RING_LENGTH * self._shape.descriptor_bytes

    def _beats(self, start: int, stripes: int) -> range:
        return range(start, start + stripes * self._shape.block_bytes, self._beat_bytes)

    async def _submit(self, jobs: list[OffloadJob]) -> None:
        for one in jobs:
            for address, content in one.given.items():
                self._memory.ram.write(address, content)
            unused = self._rng.randbytes(self._shape.descriptor_bytes - len(one.descriptor))
            self._memory.ram.write(self._descriptor(self._submitted), one.descriptor + unused)
            self._submitted += 1
        await self._system.set("submitted", self._submitted % (1 << COUNT_BITS))

    async def _collect(self) -> set[str]:
        """Sleeps on the interrupt until all have ended. Returns the events."""
        system, events = self._system, set[str]()
        while True:
            has_ended = await system.get("completed") == self._submitted % (1 << COUNT_BITS)
            if raised := await system.fields("events"):
                await system.set("events", 0, **raised)
                events |= set(raised)
            elif not has_ended and not system.dut.irq.value:
                await RisingEdge(system.dut.irq)
            if has_ended:
                return events

    async def _run(self, jobs: list[OffloadJob]) -> None:
        """A ring's worth at a time. Every beat that is read or written must be a job's own."""
        memory, shape = self._memory, self._shape
        for start in range(0, len(jobs), _RING_LENGTH):
            batch, first = jobs[start : start + _RING_LENGTH], self._submitted
            memory.reads.clear()
            memory.writes.clear()
            await self._submit(batch)
            events = await self._collect()
            reads, writes = Counter[int](), list[int]()
            for place, one in ((self._descriptor(n), one) for n, one in enumerate(batch, first)):
                expect(f"the result of {one.name}", memory.ram.read(place, WORD_BYTES), one.result)
                rest = memory.ram.read(place + WORD_BYTES, len(one.descriptor) - WORD_BYTES)
                expect(f"the descriptor of {one.name}", rest, one.descriptor[WORD_BYTES:])
                size = one.finished * shape.block_bytes
                for address, content in one.wanted.items():
                    expect(
                        f"a buffer of {one.name}", memory.ram.read(address, size), content[:size]
                    )
                begun = min(one.stripes, one.finished + (one.status != JobStatus.DONE))
                reads.update(place + at * self._beat_bytes for at in range(shape.descriptor_beats))
                reads.update(beat for buffer in one.read for beat in self._beats(buffer, begun))
                for stripe in range(
                    one.finished + (one.status == JobStatus.WRITE_ERROR) if one.wanted else 0
                ):
                    offset = stripe * shape.block_bytes
                    writes += (beat for at in one.wanted for beat in self._beats(at + offset, 1))
                writes.append(place)
            names = "; ".join(one.name for one in batch)
            if Counter(memory.reads) != reads:
                raise Mismatch(f"it does not read just what these jobs need: {names}")
            if memory.writes != writes:
                raise Mismatch(f"it does not write just what these jobs ask for, in order: {names}")
            has_failed = any(one.status != JobStatus.DONE for one in batch)
            expect("the events", events, {"completed", *["failed"] * has_failed})

    async def _open(self) -> None:
        system, self._submitted = self._system, 0
        await system.reset()
        for register in system.registers.registers:
            expect(register.name.upper(), await system.get(register.name), register.reset)
        await system.set("ring", self._ring)
        await system.set("ring_mask", _RING_LENGTH - 1)
        await system.set("irq_enable", completed=1)

    async def start(self) -> str:
        system = self._system
        await self._open()
        await self._submit([self._maker.parity(1, 1, 1)])
        await system.run(100)
        expect("what is read before ENABLE", self._memory.reads, [])
        await system.set("control", enable=1)
        expect("STATUS", await system.fields("status"), {"busy": 1})
        await self._collect()
        expect("STATUS and irq", (await system.get("status"), int(system.dut.irq.value)), (0, 0))
        return "it takes no job until it is enabled, and raises irq when one ends"

    async def jobs(self) -> str:
        code, maker, count = self._shape.code, self._maker, 4 * max(round(self._effort), 1)
        # The share of stalls, and the memory's latency and jitter.
        for stalls, latency, jitter in ((0, 1, 0), (0.3, 20, 20), (0.1, 60, 0)):
            self._conditions(stalls, latency, jitter)
            await self._run([maker.any_job(turn) for turn in range(count)])
        self._conditions(0, 5)
        lost = sorted(self._rng.sample(range(code.columns), code.r))
        await self._run(
            [
                maker.rebuild(code.k, code.r, 1, lost, lost),
                maker.rebuild(1, 1, 2, [0], []),
                maker.update(code.k, code.r, 1, [*range(code.r)]),
                maker.check(1, 1, 2, self._shape.block_bytes),
            ]
        )
        return (
            f"{3 * count + 4} jobs make, rebuild, update and check, with any k and r, and stalls "
            "on every channel; each reads and writes just its own beats"
        )

    async def bad_descriptors(self) -> str:
        self._conditions(0.1, 5)
        jobs = self._maker.bad_jobs()
        await self._run([*jobs, self._maker.parity(1, 1, 1)])
        return f"{len(jobs) - 1} bad descriptors each end with their cause, and touch no buffer"

    async def bus_errors(self) -> str:
        memory, maker, r = self._memory, self._maker, min(self._shape.code.r, 2)
        self._conditions(0.1, 10, 5)
        last = self._beats(self._shape.block_bytes, 1)[-1]
        reading, writing = maker.parity(1, r, 3), maker.update(1, r, 2, [*range(r)])
        memory.read_errors = {reading.read[-1] + last: SLVERR}
        memory.write_errors = {self._rng.choice(self._beats(min(writing.wanted), 1)): DECERR}
        unread = maker.parity(1, 1, 1).refused("a refused descriptor", JobStatus.RING_ERROR)
        memory.read_errors[self._descriptor(self._submitted + 2)] = DECERR
        jobs = [replace(reading, status=JobStatus.READ_ERROR, done=1)]
        jobs += [replace(writing, status=JobStatus.WRITE_ERROR, done=0), unread]
        await self._run([*jobs, maker.check(1, r, 1)])
        memory.read_errors, memory.write_errors = {}, {self._descriptor(self._submitted): SLVERR}
        await self._submit([maker.check(1, 1, 1)])
        expect("the events", await self._collect(), {"completed", "lost_result"})
        memory.write_errors = {}
        return "a bus error ends its job at that stripe, and leaves the next job unharmed"

    async def reset(self) -> str:
        self._conditions(0, 1)
        self._memory.reads.clear()
        await self._submit([self._maker.parity(1, self._shape.code.r, 1)])
        while len(self._memory.reads) < self._shape.descriptor_beats + self._shape.block_beats:
            await self._system.run(1)
        await self._system.run(self._shape.block_beats + 8)
        await self._open()
        await self._system.set("control", enable=1)
        await self._run([self._maker.any_job(0)])
        return "after a reset in the middle of a job, the next is right"

    async def rate(self) -> str:
        code, clocks = self._shape.code, []
        self._conditions(0, _RATE_LATENCY)
        for stripes in (1, 2):
            began = clock_count()
            await self._run([self._maker.parity(code.k, code.r, stripes)])
            clocks.append(clock_count() - began)
        self.latency, self.clocks_per_stripe = clocks[0], clocks[1] - clocks[0]
        return (
            f"with a memory that answers after {_RATE_LATENCY} clocks, the parity of a stripe "
            f"takes {self.clocks_per_stripe} clocks, and a job of one stripe {self.latency}"
        )


@cocotb.test()
async def bench(dut: Any) -> None:
    design, seed, effort = job.request()
    most_clocks = round(max(effort, 1) * (60 * design.timing.clocks_per_stripe + 50_000))
    await run_checks(OffloadChecks(dut, design, seed, effort), _CHECKS, seed, most_clocks)
