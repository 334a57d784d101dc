"""Drive a gateway's four streams under cocotb."""

import random
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from cocotb.triggers import RisingEdge

from gebr_hdl import Design

from ..scoreboard import Mismatch
from ..traffic.cases import Beat
from ..traffic.scenarios import Packet


def _read(handle: Any) -> int:
    try:
        return int(handle.value)
    except ValueError:
        raise Mismatch(f"{handle._name} is X after reset") from None


class _AxiPort:
    def __init__(self, dut: Any, design: Design, prefix: str, rng: random.Random) -> None:
        self.prefix, self._rng, self.pauses = prefix, rng, 0.0
        self._width = design.core.options["data_width"]
        self._valid, self._ready = (getattr(dut, f"{prefix}_t{n}") for n in ("valid", "ready"))
        self._signals = {n: getattr(dut, f"{prefix}_t{n}") for n in design.payload_widths(prefix)}


class PacketSource(_AxiPort):
    """Unless it ``may_wait``, as a MAC may not, every beat must be taken at once."""

    may_wait = True

    def reset(self) -> None:
        self._beats, self._is_offering = deque[Beat | None](), False
        self._valid.value = 0

    @property
    def is_busy(self) -> bool:
        return bool(self._beats) or self._is_offering

    def add(self, data: bytes, *, is_marked: bool = False, clocks: int = 0) -> None:
        """Idle clocks follow the packet until it has taken ``clocks``."""
        beats = Packet(data).beats(self._width)
        for beat in beats:
            beat["user"] = int(is_marked) if beat["last"] else self._rng.randrange(2)
        self._beats += [*beats, *[None] * (clocks - len(beats))]

    def pause(self, clocks: int) -> None:
        self._beats += [None] * clocks

    def step(self) -> bool:
        """Returns whether it has moved on."""
        if self._is_offering and not _read(self._ready):
            if not self.may_wait:
                raise Mismatch(f"{self.prefix}_tready fell")
            return False
        was_busy, beat = self.is_busy, None
        if self._beats and self._rng.random() >= self.pauses:
            beat = self._beats.popleft()
        for name, value in (beat or {}).items():
            self._signals[name].value = value
        if bool(beat) != self._is_offering:
            self._valid.value = self._is_offering = bool(beat)
        return was_busy


class PacketSink(_AxiPort):
    """Checks the AXI rules, and that no packet has a gap. It rests ``gap`` clocks after each."""

    def reset(self) -> None:
        self.packets: list[bytes] = []
        self.ends: list[int] = []
        self.gap, self._resting, self._partial = 0, 0, b""
        self._stalled: Beat | None = None
        self._ready.value = self._is_ready = False

    def step(self, now: int) -> bool:
        """Returns whether it has taken a beat."""
        beat = None
        if _read(self._valid):
            beat = {name: _read(handle) for name, handle in self._signals.items()}
        if self._stalled and beat != self._stalled:
            raise Mismatch(f"{self.prefix} changed its beat while stalled")
        if self._partial and not beat:
            raise Mismatch(f"{self.prefix}_tvalid fell inside a frame")
        self._stalled, moves = None if self._is_ready else beat, self._is_ready and bool(beat)
        self._resting -= 1
        if beat and moves:
            self._note(beat, now)
        is_ready = self._resting <= 0 and self._rng.random() >= self.pauses
        if is_ready != self._is_ready:
            self._ready.value = self._is_ready = is_ready
        return moves

    def _note(self, beat: Beat, now: int) -> None:
        size, kept = self._width // 8, beat["keep"].bit_count()
        if beat["keep"] != (1 << kept) - 1 or not kept or (kept < size and not beat["last"]):
            raise Mismatch(f"{self.prefix}_tkeep is {beat['keep']:#x}")
        self._partial += beat["data"].to_bytes(size, "little")[:kept]
        if len(self._partial) > 1 << 16:
            raise Mismatch(f"a frame on {self.prefix} never ends")
        if beat["last"]:
            self.packets.append(self._partial)
            self.ends.append(now)
            self._partial, self._resting = b"", self.gap


class GatewayDriver:
    """``quiet`` is how long a core with work left may show no sign of it."""

    def __init__(self, dut: Any, design: Design, rng: random.Random, quiet: int) -> None:
        self._dut, self._quiet, self.now, self._last_move = dut, quiet, 0, 0
        clock, self._reset = (getattr(dut, name) for name in design.core.clock_and_reset)
        self._edge, self._level = RisingEdge(clock), design.core.reset_polarity == "high"
        self.user_in = PacketSource(dut, design, "s_axis", rng)
        self.mac_in = PacketSource(dut, design, "mac_rx_axis", rng)
        self.mac_in.may_wait = False
        self.user_out = PacketSink(dut, design, "m_axis", rng)
        self.mac_out = PacketSink(dut, design, "mac_tx_axis", rng)

    def drive(self, values: Mapping[str, int]) -> None:
        for name, value in values.items():
            getattr(self._dut, name).value = value

    def read(self, name: str) -> int:
        return _read(getattr(self._dut, name))

    async def reset(self, pauses: float) -> None:
        """``pauses`` is the share of clocks in which each stream idles or stalls."""
        for port in (self.user_in, self.mac_in, self.user_out, self.mac_out):
            port.reset()
            port.pauses = pauses
        self._reset.value = int(self._level)
        await self._edge
        self._reset.value = int(not self._level)

    async def run(self, clocks: int) -> None:
        for _ in range(clocks):
            await self._edge
            self.now += 1
            moves = [source.step() for source in (self.user_in, self.mac_in)]
            moves += [sink.step(self.now) for sink in (self.user_out, self.mac_out)]
            if any(moves):
                self._last_move = self.now

    async def until(self, what: str, has_come: Callable[[], object]) -> None:
        """Keepalives would pass for progress, so the wait after the last input is bounded too."""
        self._last_move = last_input = self.now
        while self.mac_in.is_busy or not has_come():
            await self.run(8)
            last_input = self.now if self.mac_in.is_busy or self.user_in.is_busy else last_input
            if self.now - self._last_move > self._quiet or self.now - last_input > 10 * self._quiet:
                raise Mismatch(f"{what} never came")
