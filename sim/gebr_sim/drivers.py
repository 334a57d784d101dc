"""Drive a generated core from cocotb, through cocotbext-axi."""

import random
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiStreamFrame, AxiStreamSink, AxiStreamSource

from gebr_hdl import Core

from .channel import SIGNALS, AxiChannel
from .scoreboard import Mismatch, Scoreboard
from .traffic.cases import Beat, Case

__all__ = ["CoreDriver"]

# For this long after a reset, outputs are checked for X even while tvalid is low.
_IDLE_X_CLOCKS = 40


class _Settings:
    """Plain inputs, kept at the values of the beat that is next to move."""

    def __init__(self, handles: dict[str, Any]) -> None:
        self._handles, self._beats = handles, deque[Beat]()
        self._drive()

    def queue(self, beats: list[Beat]) -> None:
        if self._handles:
            self._beats += beats
            self._drive()

    def advance(self) -> None:
        if self._beats:
            self._beats.popleft()
            self._drive()

    def clear(self) -> None:
        self._beats.clear()

    def _drive(self) -> None:
        for name, handle in self._handles.items():
            handle.value = self._beats[0].get(name, 0) if self._beats else 0


class CoreDriver:
    """Sends cases to a core, checks the AXI rules, and scores what comes out.

    Start the clock yourself. ``prefix`` goes before ``s_axis``, ``m_axis``, ``m_stat`` and
    ``cfg``, for a core whose ports your top level has renamed.
    """

    def __init__(
        self,
        dut: Any,
        core: Core,
        *,
        prefix: str = "",
        clock: Any = None,
        reset: Any = None,
        seed: int = 0,
    ) -> None:
        self.scoreboard = Scoreboard(core)
        self.observe: Callable[[str, Beat], None] = self.scoreboard.observe
        # Hears of a fault at once: cocotbext-axi ends the test itself when it reads an X.
        self.on_failure: Callable[[Mismatch], None] = lambda failure: None
        self._clock = getattr(dut, core.clock_and_reset[0]) if clock is None else clock
        self._reset = getattr(dut, core.clock_and_reset[1]) if reset is None else reset
        self._level = level = core.reset_polarity == "high"
        self._rng = random.Random(seed)
        self._clocks = self._last_transfer = 0
        self._reset_at = 0
        # With no enables, an X on the idle input runs through to the idle output.
        self.checks_idle_outputs = core.levels != 0 and not core.no_backpressure
        self._failure: Mismatch | None = None
        code = core.code
        beats = code.symbol_bits // (core.data_width or code.symbol_bits)
        self._patience = 2000 + (
            code.n * beats * (code.columns + 3 * code.r**2) if core.data_width else 0
        )
        names = ["m_axis"] + ["m_stat"] * hasattr(dut, f"{prefix}m_stat_tvalid")
        edges = (self._clock, self._reset)
        self._input = AxiChannel(dut, f"{prefix}s_axis", *edges, AxiStreamSource, level)
        self._outputs = {
            name: AxiChannel(dut, prefix + name, *edges, AxiStreamSink, level) for name in names
        }
        names = ["cfg_k", "cfg_r"] * core.run_time_code
        self._settings = _Settings({name: getattr(dut, prefix + name) for name in names})
        cocotb.start_soon(self._watch())

    async def reset(self, clocks: int = 2) -> None:
        """Pulse the reset. Whatever was on its way is forgotten."""
        self._reset.value = int(self._level)
        self._input.driver.clear()
        await ClockCycles(self._clock, clocks)
        self._reset.value = int(not self._level)
        await RisingEdge(self._clock)
        self._raise_failure()

    def throttle(self, idle: float = 0, stall: float = 0) -> None:
        """The share of clocks in which the input idles, and in which each output is stalled."""
        self._input.pause(self._rng, idle)
        for channel in self._outputs.values():
            channel.pause(self._rng, stall)

    def send(self, cases: Iterable[Case]) -> None:
        """Queue cases, with no gap between them."""
        for case in cases:
            self.scoreboard.expect([case])
            self._settings.queue(case.inputs)
            start = 0
            for at, beat in enumerate(case.inputs, 1):
                if beat.get("last", 1):
                    self._input.driver.send_nowait(self._frame(case.inputs[start:at]))
                    start = at

    async def finish(self, done: Callable[[], bool] | None = None) -> None:
        """Wait until all that was sent is answered. Raises :class:`Mismatch` on any fault."""
        self._last_transfer = self._clocks
        while not (
            done() if done else self._input.driver.idle() and not self.scoreboard.outstanding
        ):
            await RisingEdge(self._clock)
            self._raise_failure()
            if self._clocks - self._last_transfer > self._patience:
                raise Mismatch(f"the core hung: nothing moved for {self._patience} clocks")
        self._raise_failure()

    async def run(self, cases: Iterable[Case], *, idle: float = 0, stall: float = 0) -> None:
        self.throttle(idle, stall)
        self.send(cases)
        await self.finish()

    def transfers(self, channel: str) -> list[int]:
        """The clock of each transfer on ``s_axis``, ``m_axis`` or ``m_stat`` since reset."""
        return (self._input if channel == "s_axis" else self._outputs[channel]).transfers

    def _raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _frame(self, beats: list[Beat]) -> AxiStreamFrame:
        if "keep" not in beats[0]:
            return AxiStreamFrame(
                **{f"t{s}": [b[s] for b in beats] for s in beats[0] if s in SIGNALS and s != "last"}
            )
        size = len(self._input.bus.tkeep)
        data = b"".join(beat["data"].to_bytes(size, "little") for beat in beats)
        return AxiStreamFrame(
            data, tkeep=[b["keep"] >> at & 1 for b in beats for at in range(size)]
        )

    async def _watch(self) -> None:
        edge, source = RisingEdge(self._clock), self._input
        while not self._failure:
            await edge
            self._clocks += 1
            if self._reset.value == int(self._level):
                self._reset_at = self._clocks
                self.scoreboard.clear()
                self._settings.clear()
                for channel in (source, *self._outputs.values()):
                    channel.forget()
                    channel.transfers.clear()
            elif self._reset_at:
                try:
                    self._sample()
                except Mismatch as failure:
                    self._failure = failure
                    self.on_failure(failure)

    def _sample(self) -> None:
        source = self._input
        if source.is_ready() and source.bus.tvalid.value:
            source.transfers.append(self._clocks)
            self._settings.advance()
            self._last_transfer = self._clocks
        for name, channel in self._outputs.items():
            if self.checks_idle_outputs and self._clocks - self._reset_at < _IDLE_X_CLOCKS:
                for handle in channel.signals.values():
                    channel.read(handle)
            if (beat := channel.sample(self._clocks)) is not None:
                self._last_transfer = self._clocks
                self.observe(name, beat)
