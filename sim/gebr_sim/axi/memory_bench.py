"""The cocotb bench behind `gebr sim axi-memory`."""

from functools import cache
from typing import Any

import cocotb
from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiBus, AxiMaster

from gebr_hdl import Design
from gebr_hdl.axi.signals import DECERR, PAGE_BYTES, SLVERR
from gebr_hdl.axi_memory.kinds import shape_of
from gebr_hdl.axi_memory.registers import EVENTS

from .. import job
from ..scoreboard import Mismatch
from .bursts import Burst, BurstManager, random_burst
from .system import AxiSystem, channels_of, clock_count, expect, in_background, run_checks, stall

_CHECKS = ("start", "bursts", "scrubbing", "bad_lines", "controller_errors", "registers", "rates")
_RATE_LATENCY = 20
# A write-back waits its turn for up to so many clocks.
_SETTLING = 200


class MemoryChecks:
    """They use the first 8 KiB. A larger memory's initialisation is stopped after that."""

    def __init__(self, dut: Any, design: Design, seed: int, effort: float) -> None:
        self._system = system = AxiSystem(dut, design, seed)
        self._shape = shape = shape_of(design.core)
        self._bus, self._memory, self._rng = shape.bus, system.memory, system.rng
        self._oracle: dict[int, int] = {}
        self._manager, self._effort = BurstManager(system, self._oracle), effort
        self._window = min(shape.size, 2 * PAGE_BYTES)
        self._lines = range(self._window // shape.line_bytes)
        self._beat_bytes, self._bus_bytes = shape.controller.data_bits // 8, shape.data_width // 8
        self._encoded = cache(lambda line: shape.on_port(self._bus.encode(line)))
        self.latency, self.clocks_per_stripe = 0, 0.0

    def _right_beat(self, line: int) -> int:
        start, size = line * self._shape.line_bytes, self._shape.line_bytes
        data = bytes(self._oracle.get(at, 0) for at in range(start, start + size))
        return self._encoded(int.from_bytes(data, "little"))

    def _stored(self, line: int) -> int:
        return self._memory.beat(line * self._beat_bytes)

    def _spoil(self, line: int, errors: int) -> None:
        self._memory.set_beat(line * self._beat_bytes, self._stored(line) ^ errors)

    def _errors(self, chips: list[int], status: int) -> int:
        """Random ones in those chips, for which the decoder has that status."""
        bus = self._bus
        places = [place for chip in chips for lane in bus.places[chip] for place in lane]
        while True:
            count = 2 if status & 2 else self._rng.randint(3, len(places))
            errors = sum(1 << place for place in self._rng.sample(places, count))
            if bus.decode(bus.encode(0) ^ errors).status == status:
                return self._shape.on_port(errors)

    def _kill(self, chip: int | None) -> None:
        errors = [0] if chip is None else [self._errors([chip], 4 << chip) for _ in range(4)]
        self._memory.damage = lambda address: self._rng.choice(errors)

    def _whole(self, line: int, **more: Any) -> Burst:
        size = self._shape.line_bytes
        return Burst(line * size, size // self._bus_bytes, self._bus_bytes, **more)

    def _byte(self, line: int, **more: Any) -> Burst:
        return Burst(line * self._shape.line_bytes + self._rng.randrange(4), 1, 1, **more)

    def _conditions(self, stalls: float, latency: int, jitter: int = 0) -> None:
        channels = [*self._manager.channels, *channels_of(self._memory.ram)]
        stall([*channels, *channels_of(self._system.processor)], stalls, self._rng)
        self._memory.latency, self._memory.jitter = latency, jitter

    async def _mix(self, count: int, first_half: int, crowded: bool) -> int:
        """Writes to one half, and reads of the other. ``crowded`` keeps them to a few lines."""
        half, tags = self._window // 2, 1 << min(self._shape.id_bits, 4)
        size = min(4 * self._shape.line_bytes, half) if crowded else half
        writes, reads = (
            [
                random_burst(self._rng, range(at, at + size), self._bus_bytes, tags)
                for _ in range(count)
            ]
            for at in (first_half * half, (1 - first_half) * half)
        )
        await self._manager.both(writes, reads)
        return 2 * count

    async def _expect_memory(self) -> None:
        for line in self._lines:
            expect(
                f"line {line} in the memory", hex(self._stored(line)), hex(self._right_beat(line))
            )

    async def _forget(self) -> None:
        await self._system.set("control", clear=1)
        await self._system.run(self._bus.chips)
        await self._system.set("events", 0, **dict.fromkeys(EVENTS, 1))

    async def start(self) -> str:
        system, shape = self._system, self._shape
        for line in self._lines:
            self._spoil(line, self._rng.getrandbits(shape.bus.burst_bits))
        self._conditions(0.2, 3)
        await system.reset()
        early = in_background(self._manager.read([self._whole(self._lines[-1])]))
        for register in system.registers.registers:
            if register.name not in ("scrub_address", "status") and "high" not in register.name:
                expect(register.name.upper(), await system.get(register.name), register.reset)
            if register.name == "scrub_interval":
                await system.set("scrub_interval", 0)
        is_cut = shape.size > self._window
        while not await system.get("status"):
            if is_cut and await system.get("scrub_address") > 2 * self._window - shape.line_bytes:
                await system.set("control", stop_init=1)
        await early
        await self._expect_memory()
        last = self._whole(shape.lines - 1)
        await self._manager.write([last])
        await self._manager.read([last])
        expect("the last line", self._stored(shape.lines - 1), self._right_beat(shape.lines - 1))
        stopped = ", and was then told to stop" * is_cut
        return f"after reset it zeroes {len(self._lines)} lines{stopped}; a read waits for that"

    async def bursts(self) -> str:
        total, count = 0, max(round(25 * self._effort), 6)
        # The share of stalls, the memory's latency and jitter, and whether a chip is dead.
        for turn, (stalls, latency, jitter, is_dead) in enumerate(
            [(0, 1, 0, False), (0.3, 20, 20, False), (0.1, 45, 0, True), (0.5, 4, 8, True)]
        ):
            self._conditions(stalls, latency, jitter)
            self._kill(self._rng.randrange(self._bus.chips) if is_dead else None)
            for crowded in (False, True):
                total += await self._mix(count, turn % 2, crowded)
        self._kill(None)
        self._conditions(0, 20)
        # A manager may well leave its reads waiting until its writes are answered.
        self._manager.r.pause = True
        reading = in_background(self._manager.read([self._whole(0)] * 140))
        await self._manager.write([self._byte(line) for line in self._lines[1:20]])
        self._manager.r.pause = False
        await reading
        await self._system.run(8 * _SETTLING)
        await self._expect_memory()
        before = len(self._memory.reads)
        await self._manager.write([self._whole(1), Burst(0, self._shape.line_bytes // 4, 4)])
        expect("the reads for writing whole lines", len(self._memory.reads) - before, 0)
        return (
            f"{total} INCR, WRAP and FIXED bursts, narrow, unaligned and with any strobes, with "
            "stalls on every channel and dead chips; whole lines need no read"
        )

    async def scrubbing(self) -> str:
        system, chips = self._system, self._bus.chips
        self._conditions(0.1, 10, 5)
        await self._forget()
        errors = [self._errors([chip], 4 << chip) for chip in range(chips)]
        for line in range(chips):
            self._spoil(line, errors[line])
            await self._manager.read([self._whole(line)])
            await system.run(_SETTLING // 2)
        await self._expect_memory()
        # The user's read finds each, and so does the one before it is written back.
        expect(
            "the counts", [await system.get("chip_count", at) for at in range(chips)], [2] * chips
        )
        expect("FIRST_ERROR", await system.fields("first_error"), {"valid": 1, "by_user": 1})
        expect("LAST_ERROR", await system.fields("last_error"), {"valid": 1, "chip": chips - 1})
        addresses = [await system.get(f"{name}_address") for name in ("first", "last")]
        expect("their addresses", addresses, [0, (chips - 1) * self._shape.line_bytes])
        for line in self._lines:
            self._spoil(line, self._rng.choice(errors))
        start = await system.get("scrub_address") // self._shape.line_bytes
        for line in range(start):
            self._spoil(line, self._stored(line) ^ self._right_beat(line))
        await system.set("scrub_interval", 24)
        began, passed, size = clock_count(), 0, self._shape.line_bytes
        while passed < len(self._lines) - start:
            # The user writes just where the scrubber is.
            line = await system.get("scrub_address") // size
            passed += (line - start - passed) % self._shape.lines
            await self._manager.write([self._byte((line + at) % len(self._lines)) for at in (0, 1)])
            await system.run(self._rng.randrange(100))
        await system.set("scrub_interval", 0)
        if not 23 <= (clocks := (clock_count() - began) / passed) <= 40:
            raise Mismatch(f"it scrubs a line in {clocks:.1f} clocks, with an interval of 24")
        await system.run(_SETTLING)
        await self._expect_memory()
        return (
            "a corrected line is written back; the scrubber corrects all, among the user's writes"
        )

    async def bad_lines(self) -> str:
        system, manager, chip = self._system, self._manager, self._rng.randrange(self._bus.chips)
        await self._forget()
        others = self._rng.sample(range(self._bus.chips), 2)
        for line, errors in (
            (1, self._errors(others, 1)),
            (2, self._errors([chip], 4 << chip | 2)),
        ):
            self._spoil(line, errors)
            before = self._stored(line)
            await manager.write([self._byte(0), self._byte(line, response=SLVERR), self._byte(3)])
            # It ends in a good line, which must not hide the error.
            across = Burst(
                (line + 1) * self._shape.line_bytes - 4, 2, 4, density=0, response=SLVERR
            )
            await manager.write([across])
            await manager.read([self._whole(0), self._whole(line, response=SLVERR), self._whole(3)])
            await system.run(_SETTLING)
            expect("a line that could not be read", self._stored(line), before)
        expect("UNCORRECTABLE_COUNT", await system.get("uncorrectable_count"), 6)
        expect(
            "the events and irq",
            (await system.fields("events"), int(system.dut.irq.value)),
            ({"uncorrectable": 1}, 1),
        )
        await manager.write([self._whole(1)])
        await self._forget()
        await system.set("threshold", 3)
        for count in (1, 2, 3):
            expect(
                "BAD_CHIPS and irq",
                (await system.get("bad_chips"), int(system.dut.irq.value)),
                (0, 0),
            )
            await manager.read([self._whole(2, response=SLVERR)])
            await system.set("events", uncorrectable=1)
            self._spoil(0, self._errors([chip], 4 << chip))
            await manager.write([self._byte(0)])
            await system.run(self._bus.chips)
            expect("the chip's count", await system.get("chip_count", chip), count)
        expect(
            "BAD_CHIPS and irq",
            (await system.get("bad_chips"), int(system.dut.irq.value)),
            (1 << chip, 1),
        )
        await manager.read([self._whole(line) for line in range(4)])
        await system.run(_SETTLING)
        await self._expect_memory()
        return "an uncorrectable line stays SLVERR, and a doubtful one until its chip is known bad"

    async def controller_errors(self) -> str:
        manager, memory = self._manager, self._memory
        for response in (SLVERR, DECERR):
            await self._forget()
            memory.read_errors, memory.write_errors = {0: response}, {self._beat_bytes: response}
            refused = [self._byte(0, response=response), self._whole(1, response=response)]
            await manager.write([*refused, self._byte(2)])
            await manager.read([self._whole(0, response=response), self._whole(1), self._whole(2)])
            expect("the events", await self._system.fields("events"), {"controller_error": 1})
        memory.read_errors, memory.write_errors = {}, {}
        await self._expect_memory()
        return "the controller's SLVERR and DECERR reach the user"

    async def registers(self) -> str:
        system, manager, chips = self._system, self._manager, self._bus.chips
        await self._forget()
        await system.set("threshold", 0)
        for mask, response in ((1 << chips - 1, 0), (0b11, SLVERR), (0, 0)):
            await system.set("inject", mask)
            await manager.write([self._whole(5), self._whole(6)])
            expect("INJECT", await system.get("inject"), 0)
            flipped = sum(1 << at * self._bus.chip_bits for at in range(chips) if mask >> at & 1)
            expect(
                "the errors", self._stored(5) ^ self._right_beat(5), self._shape.on_port(flipped)
            )
            await manager.read([self._whole(5, response=response), self._whole(6)])
        await system.set("retired", 0b10)
        await self._forget()
        self._kill(1)
        await self._mix(4, 0, crowded=True)
        expect("the events, with the dead chip retired", await system.fields("events"), {})
        self._kill(0)
        await manager.read([self._whole(0, response=SLVERR)])
        self._kill(None)
        await system.set("retired", 0)
        expect(
            "the response at an unused offset", (await system.processor.read(0x7C, 4)).resp, SLVERR
        )
        return "errors are injected, and a retired chip is ignored"

    async def _clocks_between(self, request: str, answer: str) -> int:
        dut, times = self._system.dut, []
        for name in (request, answer):
            await RisingEdge(getattr(dut, name))
            times.append(clock_count())
        return times[1] - times[0]

    async def rates(self) -> str:
        system, shape, half = self._system, self._shape, self._window // 2
        self._conditions(0, _RATE_LATENCY)
        await system.run(8 * _SETTLING)
        ours, theirs = (
            cocotb.start_soon(self._clocks_between(f"{port}_arvalid", f"{port}_rvalid"))
            for port in ("s_axi", "m_axi")
        )
        await self._manager.read([self._whole(0)])
        self.latency = await ours - await theirs
        expect("the latency", self.latency, system.design.timing.latency)
        for channel in self._manager.channels:
            channel.assert_reset(True)
        master = AxiMaster(AxiBus.from_prefix(system.dut, "s_axi"), *system.wiring)
        data, beats = self._rng.randbytes(half), half // self._bus_bytes
        self._kill(0)

        async def clocks_each(work: Any, count: int) -> float:
            """In the second half of so many, when the pipeline is full."""
            tasks = [cocotb.start_soon(work(at)) for at in range(count)]
            await tasks[count // 2 - 1]
            began = clock_count()
            for task in tasks[count // 2 :]:
                expect("a response", (await task).resp, 0)
            return (clock_count() - began) / (count - count // 2)

        count = max(2, 640 // beats)
        writing = beats / await clocks_each(lambda at: master.write(at % 2 * half, data), count)
        reading = beats / await clocks_each(lambda at: master.read(at % 2 * half, half), count)
        starts = [line * shape.line_bytes for line in self._lines]
        partial = await clocks_each(
            lambda at: master.write(starts[at], data[:1]), min(len(starts), 128)
        )
        first = await master.read(0, shape.line_bytes)
        expect("what the master reads", first.data, data[: shape.line_bytes])
        self.clocks_per_stripe = shape.bus.line_bits / shape.data_width / reading
        if min(reading, writing) < 0.95 or partial > 4:
            raise Mismatch(
                f"it reads {reading:.2f} and writes {writing:.2f} beats a clock, "
                f"and a partial write takes {partial:.1f}"
            )
        return (
            f"with a chip dead and a memory that answers after {await theirs} clocks: "
            f"{reading:.2f} beats a clock read, {writing:.2f} written, a partial write in "
            f"{partial:.1f} clocks, and {self.latency} clocks added to a read"
        )


@cocotb.test()
async def bench(dut: Any) -> None:
    design, seed, effort = job.request()
    most_clocks = round(100_000 * max(effort, 1))
    await run_checks(MemoryChecks(dut, design, seed, effort), _CHECKS, seed, most_clocks)
