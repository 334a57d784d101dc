"""Play scenarios to an end of a link under cocotb."""

import random
from collections.abc import Sequence
from typing import Any

from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiStreamSink

from gebr_hdl import Design

from ..channel import AxiChannel
from ..scoreboard import Mismatch
from ..traffic.scenarios import LONGEST_IDLE, Flush, Packet, Pause, Scenario, Settings, Step
from .scoreboard import Recording, counter_names, has_no_gaps, quiet_clocks, warm_up_clocks

# Once all that is due has come, it waits this long for anything stray.
_LAST_CLOCKS = 100


class ScenarioDriver:
    """Checks the AXI rules as it goes. ``doing`` names the scenario."""

    def __init__(self, dut: Any, design: Design, seed: int) -> None:
        self._dut, self._design, self._rng = dut, design, random.Random(seed)
        self._width, self._quiet = design.core.options["data_width"], quiet_clocks(design.core)
        clock, self._reset = (getattr(dut, name) for name in design.core.clock_and_reset)
        self._level = design.core.reset_polarity == "high"
        self._output = AxiChannel(dut, "m_axis", clock, self._reset, AxiStreamSink, self._level)
        self._edge, self._now, self._last_move = RisingEdge(clock), 0, 0
        self._recording, self._partial = Recording(), b""
        self._has_no_gaps = has_no_gaps(design.core)
        self._length: int | None = None
        self._ports, self.doing = design.widths, "reset"

    async def run(self, scenario: Scenario) -> Recording:
        await self._begin(scenario)
        await self._feed(scenario.steps, scenario.idle)
        recording, patience = (
            self._recording,
            self._quiet + (scenario.wait.clocks.stop if scenario.wait else 0),
        )
        while self._now - self._last_move < patience and not self._has_all(scenario):
            await self._tick()
        for _ in range(_LAST_CLOCKS):
            await self._tick()
        recording.counters = self._counters()
        return recording

    async def interrupt(self, scenario: Scenario, share: float) -> None:
        """Play only the start of a scenario, and leave the core in the middle of a packet."""
        await self._begin(scenario)
        await self._feed(scenario.steps[: int(share * len(scenario.steps))], 0)
        await self._offer(Packet(bytes(range(255))).beats(self._width)[0])

    def _has_all(self, scenario: Scenario) -> bool:
        outputs = self._recording.outputs
        if scenario.fault_in:
            # Nothing says how many frames are due, so it waits until the core is quiet.
            return False
        has_outputs = (
            outputs[-1:] == scenario.outputs[-1:]
            if scenario.allowed
            else len(outputs) >= len(scenario.outputs)
        )
        return has_outputs and scenario.counters.items() <= self._counters().items()

    def _counters(self) -> dict[str, int]:
        handles = {
            name: getattr(self._dut, f"count_{name}") for name in counter_names(self._design)
        }
        return {name: self._output.read(handle) for name, handle in handles.items()}

    def _drive(self, values: dict[str, int]) -> None:
        for name, value in values.items():
            if name in self._ports:
                getattr(self._dut, name).value = value

    async def _begin(self, scenario: Scenario) -> None:
        self.doing = scenario.name
        self._drive(Settings()._asdict() | {"flush": 0, "s_axis_tvalid": 0})
        self._reset.value = int(self._level)
        await self._edge
        self._reset.value = int(not self._level)
        self._output.forget()
        self._output.pause(self._rng, scenario.stall)
        self._recording, self._partial = Recording(), b""
        for _ in range(warm_up_clocks(self._design)):
            await self._tick()

    async def _feed(self, steps: Sequence[Step], idle: float) -> None:
        for step in steps:
            if isinstance(step, Packet):
                for beat in step.beats(self._width):
                    for _ in range(LONGEST_IDLE):
                        if self._rng.random() >= idle:
                            break
                        await self._tick()
                    user = step.is_marked if beat["last"] else self._rng.randrange(2)
                    await self._offer(beat | {"user": int(user)})
            elif isinstance(step, Settings):
                self._drive(step._asdict())
            elif isinstance(step, Pause):
                for _ in range(step.clocks):
                    await self._tick()
                self._last_move = self._now
            elif isinstance(step, Flush):
                self._dut.flush.value = 1
                await self._tick()
                self._dut.flush.value = 0
            else:
                while self._now - self._last_move < self._quiet:
                    await self._tick()
                self._recording.first_input = 0

    async def _offer(self, beat: dict[str, int]) -> None:
        dut, recording = self._dut, self._recording
        self._drive({f"s_axis_t{name}": value for name, value in (beat | {"valid": 1}).items()})
        await self._tick()
        while not self._output.read(dut.s_axis_tready):
            if self._now - self._last_move > 2 * self._quiet:
                raise Mismatch(f"the core hung: nothing moved for {2 * self._quiet} clocks")
            await self._tick()
        dut.s_axis_tvalid.value = 0
        recording.last_input = self._last_move = self._now
        recording.first_input = recording.first_input or self._now

    async def _tick(self) -> None:
        await self._edge
        self._now += 1
        if self._dut.m_axis_tvalid.value != 0:
            self._last_move = self._now
        elif self._partial and self._has_no_gaps:
            raise Mismatch("m_axis_tvalid fell inside a frame or a packet")
        if beat := self._output.sample(self._now):
            self._note(beat)

    def _note(self, beat: dict[str, int]) -> None:
        size, kept, recording = self._width // 8, beat["keep"].bit_count(), self._recording
        if beat["keep"] != (1 << kept) - 1 or not kept or (kept < size and not beat["last"]):
            raise Mismatch(f"m_axis_tkeep is {beat['keep']:#x}")
        if not self._partial:
            recording.starts.append(self._now)
            self._length = beat.get("user")
        self._partial += beat["data"].to_bytes(size, "little")[:kept]
        if len(self._partial) > 1 << 16 or len(recording.outputs) > 1 << 16:
            raise Mismatch("the output never ends")
        if beat["last"] and self._length not in (None, len(self._partial)):
            raise Mismatch(f"m_axis_tuser is {self._length} for a frame of {len(self._partial)}")
        if beat["last"]:
            recording.outputs.append(self._partial)
            recording.ends.append(self._now)
            self._partial = b""
