"""What surrounds a core that is an AXI4 manager: a clock, a memory and a processor."""

import logging
import random
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator, Sequence
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.queue import Queue
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, SimTimeoutError, Timer, with_timeout
from cocotbext.axi import AxiBus, AxiLiteBus, AxiLiteMaster, AxiRam

from gebr_hdl import Design
from gebr_hdl.axi.register_map import REGISTER_BYTES
from gebr_hdl.axi.signals import OKAY
from gebr_hdl.core import kind_of

from .. import job
from ..runner import SimReport
from ..scoreboard import Mismatch


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        texts = (
            one.hex() if isinstance(one, bytes | bytearray) else repr(one)
            for one in (found, wanted)
        )
        raise Mismatch("{} is {:.200}, and should be {:.200}".format(what, *texts))


def in_background(work: Awaitable[None]) -> Awaitable[None]:
    """Starts it. A Mismatch is raised where it is awaited, since cocotb would end the test."""

    async def failure_of() -> Mismatch | None:
        try:
            await work
        except Mismatch as failure:
            return failure
        return None

    task = cocotb.start_soon(failure_of())

    async def outcome() -> None:
        if failure := await task:
            raise failure

    return outcome()


def clock_count() -> int:
    return int(get_sim_time("ns") // job.CLOCK_NS)


def channels_of(port: Any) -> list[Any]:
    """The five sources and sinks of a manager or a RAM of cocotbext-axi."""
    sides = {"aw": port.write_if, "w": port.write_if, "b": port.write_if}
    sides |= {"ar": port.read_if, "r": port.read_if}
    return [getattr(side, f"{name}_channel") for name, side in sides.items()]


def stall(channels: Sequence[Any], share: float, rng: random.Random) -> None:
    """Each channel pauses for that share of its clocks, now and then for many in a row."""

    def pauses(own: random.Random) -> Iterator[bool]:
        while True:
            yield from [own.random() < share] * (own.randint(5, 40) if own.random() < 0.02 else 1)

    for channel in channels:
        channel.set_pause_generator(pauses(random.Random(rng.random())) if share else None)
        channel.pause = False


class SlowRam:
    """cocotbext-axi's RAM, with what a real controller adds. It also stores the user signals.

    Each answer comes ``latency`` clocks after its request, and up to ``jitter`` more, so that reads
    of different IDs overtake each other. ``read_errors`` and ``write_errors`` have a response for
    some addresses of beats, and ``damage`` gives the errors in a beat that is read.
    """

    def __init__(self, dut: Any, design: Design, rng: random.Random) -> None:
        clock, reset = (getattr(dut, name) for name in design.core.clock_and_reset)
        self.data_bits, self._rng = design.widths["m_axi_rdata"], rng
        self.ram = AxiRam(
            AxiBus.from_prefix(dut, "m_axi"),
            clock,
            reset,
            design.core.reset_polarity == "high",
            size=1 << 62,
        )
        self.latency = self.jitter = 0
        self.read_errors: dict[int, int] = {}
        self.write_errors: dict[int, int] = {}
        self.damage: Callable[[int], int] = lambda address: 0
        # The addresses of the beats that have been read and written.
        self.reads: list[int] = []
        self.writes: list[int] = []
        self._user_signals = defaultdict[int, int](int)
        self._tap_reads(self.ram.read_if)
        self._tap_writes(self.ram.write_if)

    def beat(self, address: int) -> int:
        """The data, with the user signal above it."""
        data = int.from_bytes(self.ram.read(address, self.data_bits // 8), "little")
        return data | self._user_signals[address] << self.data_bits

    def set_beat(self, address: int, value: int) -> None:
        self._user_signals[address], data = divmod(value, 1 << self.data_bits)
        self.ram.write(address, data.to_bytes(self.data_bits // 8, "little"))

    def _delayed(
        self, channel: Any, tag: str, act: Callable[[Any], None]
    ) -> Callable[[Any], Awaitable[None]]:
        """In place of the channel's ``send``. ``act`` gets each answer when its time has come."""
        send, queues = channel.send, dict[int, Queue]()

        async def forward(queue: Queue) -> None:
            while True:
                due, answer = await queue.get()
                if due > clock_count():
                    # The channel takes it at the clock's next edge.
                    await Timer((due - clock_count()) * job.CLOCK_NS - 1, "ns")
                act(answer)
                await send(answer)

        async def delay(answer: Any) -> None:
            if (key := int(getattr(answer, tag))) not in queues:
                cocotb.start_soon(forward(queues.setdefault(key, Queue())))
            wait = self.latency - 1 + self._rng.randint(0, self.jitter)
            queues[key].put_nowait((clock_count() + wait, answer))

        return delay

    def _tap_reads(self, port: Any) -> None:
        delay = self._delayed(port.r_channel, "rid", lambda answer: None)

        async def read(address: int, length: int) -> bytes:
            self.reads.append(address)
            return bytes(length)

        async def send(answer: Any) -> None:
            address = self.reads[-1]
            value = self.beat(address) ^ self.damage(address)
            answer.ruser, answer.rdata = divmod(value, 1 << self.data_bits)
            answer.rresp = self.read_errors.get(address, OKAY)
            await delay(answer)

        port._read, port.r_channel.send = read, send

    def _tap_writes(self, port: Any) -> None:
        """A write takes effect only with its response, which is the latest that AXI allows."""
        receive, beats, users = port.w_channel.recv, list[tuple[int, bytes, int]](), [0]

        def commit(answer: Any) -> None:
            for address, data, user in answer.beats:
                self.ram.write(address, data)
                self._user_signals[address] = user

        delay = self._delayed(port.b_channel, "bid", commit)

        async def take() -> Any:
            beat = await receive()
            users[0] = int(beat.wuser)
            return beat

        async def write(address: int, data: bytes) -> None:
            self.writes.append(address)
            beats.append((address, data, users[0]))

        async def send(answer: Any) -> None:
            answer.bresp = max(
                (self.write_errors.get(beat[0], OKAY) for beat in beats), default=OKAY
            )
            answer.beats = [beat for beat in beats if beat[0] not in self.write_errors]
            beats.clear()
            await delay(answer)

        port.w_channel.recv, port._write, port.b_channel.send = take, write, send


class AxiSystem:
    """The core with its clock, its memory and a manager for its registers."""

    def __init__(self, dut: Any, design: Design, seed: int) -> None:
        self.dut, self.design, self.rng = dut, design, random.Random(seed)
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        self.clock, self._reset = (getattr(dut, name) for name in design.core.clock_and_reset)
        self._is_high = design.core.reset_polarity == "high"
        self._reset.value = self._is_high
        Clock(self.clock, job.CLOCK_NS, "ns").start(start_high=False)
        self.wiring = (self.clock, self._reset, self._is_high)
        self.memory = SlowRam(dut, design, self.rng)
        self.processor = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), *self.wiring)
        registers = kind_of(design.core).registers(design.core)
        assert registers
        self.registers = registers

    async def reset(self) -> None:
        """For one clock."""
        self._reset.value = self._is_high
        await self.run(1)
        self._reset.value = not self._is_high
        await self.run(1)

    async def run(self, clocks: int) -> None:
        await ClockCycles(self.clock, clocks)

    async def get(self, name: str, index: int = 0) -> int:
        """With the bits from 32 up, if another register has them."""
        offset = self.registers[name].offsets[index]
        size = REGISTER_BYTES * (1 + (f"{name}_high" in self.registers))
        answer = await self.processor.read(offset, size)
        expect(f"the response to reading {name.upper()}", answer.resp, OKAY)
        return int.from_bytes(answer.data, "little")

    async def fields(self, name: str) -> dict[str, int]:
        """Those that are not zero."""
        value = await self.get(name)
        found = {one.name: (value & one.mask) >> one.lsb for one in self.registers[name].fields}
        return {name: part for name, part in found.items() if part}

    async def set(self, name: str, value: int = 0, **fields: int) -> None:
        register = self.registers[name]
        value |= sum(part << register.field(field).lsb for field, part in fields.items())
        size = REGISTER_BYTES * (1 + (f"{name}_high" in self.registers))
        answer = await self.processor.write(register.offset, value.to_bytes(size, "little"))
        expect(f"the response to writing {name.upper()}", answer.resp, OKAY)


async def run_checks(checks: Any, names: Sequence[str], seed: int, most_clocks: int) -> None:
    """Each is a method that returns what it has shown. The job gets the report, or the fault."""
    lines = []
    for name in names:
        try:
            lines.append(
                await with_timeout(getattr(checks, name)(), most_clocks * job.CLOCK_NS, "ns")
            )
        except (Mismatch, SimTimeoutError) as failure:
            job.reply(
                f"{str(failure) or 'the core hangs'} (while checking {name.replace('_', ' ')})"
            )
            return
    job.reply(SimReport(seed, lines, checks.latency, checks.clocks_per_stripe))
