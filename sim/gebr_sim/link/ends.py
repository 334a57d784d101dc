"""The generated Verilog as an end of a tunnel.

A simulation is far slower than the traffic's own time. So its clock runs only while it has work,
and on through a timer when the tunnel's clock says that the time has passed.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import inf

from gebr_hdl import Core, generate
from gebr_hdl.kinds import kinds_named
from gebr_hdl.link.options import DEFAULT_PACKED_MAX_PACKET, MIN_CLOCK_MHZ
from gebr_ref import PacketLink
from gebr_ref.link.sender import random_session
from gebr_ref.link.settings import MAX_DATAGRAM

from ..traffic.scenarios import Flush, Packet, Settings
from .fast import FastSimulation
from .scoreboard import quiet_clocks

# In format 2, the least that a simulated end waits for the other, or asks it to, in seconds.
_SLOW_DEADLINE = 1.0
# A timer lasts this many waits for quiet, so that those do not run it out.
_QUIETS_PER_TIMER = {1: 8, 2: 256}


class SimulatedEnd:
    """After ``seconds`` of silence, a sender is flushed and a receiver runs for ``clocks``."""

    def __init__(self, simulation: FastSimulation, seconds: float, clocks: int) -> None:
        self._simulation, self._seconds, self._clocks = simulation, seconds, clocks
        simulation.feed([Settings(cfg_session=random_session())])
        self.counters, self.due = simulation.settle().counters, inf

    @property
    def remark(self) -> str:
        most = self._simulation.design.core.max_packet
        if self.counters.get("dropped"):
            return f"a packet was empty, or longer than --max-packet {most}"
        return "it was damaged, or had other settings" * bool(self.counters.get("refused"))

    def _activity(self) -> int:
        counters = self.counters
        return counters.get("packets", counters.get("received", 0)) - counters.get("repeated", 0)

    def _settle(self, more_clocks: int = 0) -> list[bytes]:
        recording = self._simulation.settle(more_clocks)
        self.counters = recording.counters
        return recording.outputs

    def take(self, datagrams: Sequence[bytes], now: float) -> list[bytes]:
        before = self._activity()
        self._simulation.feed(map(Packet, datagrams))
        outputs = self._settle()
        if self._activity() != before or self.due == inf:
            self.due = now + self._seconds
        return outputs

    def time_out(self, now: float) -> list[bytes]:
        return self.finish()

    def finish(self) -> list[bytes]:
        self.due = inf
        self._simulation.feed([Flush()] * ("packets" in self.counters))
        return self._settle(self._clocks)


@contextmanager
def simulated_end(
    kind: str, link: PacketLink, data_width: int | None = None, timeout: float = 0
) -> Iterator[SimulatedEnd]:
    """``kind`` is ``sender`` or ``receiver``. ``timeout`` is format 1's, in seconds."""
    names = (one.name for one in kinds_named(kind)["stream"].options if hasattr(link, one.name))
    options = {name: getattr(link, name) for name in names}
    if link.max_packet == MAX_DATAGRAM:
        options["max_packet"] = DEFAULT_PACKED_MAX_PACKET
    core = Core(kind, link.code, data_width=data_width, **options)
    timer = _QUIETS_PER_TIMER[link.format] * quiet_clocks(core)
    if link.format == 1:
        core = replace(core, timeout=timer)
        timeouts = link.open_round_timeouts if kind == "receiver" else 1
        seconds, clocks = timeouts * timeout, timeouts * (timer + 1)
    else:
        deadline = max(link.deadline or 0, _SLOW_DEADLINE)
        wait = deadline + (link.jitter or 0)
        clock_mhz = max(timer / wait / 1e6, MIN_CLOCK_MHZ)
        core = replace(core, hold=None, deadline=deadline, clock_mhz=clock_mhz)
        seconds, clocks = (wait, 2 * timer) if kind == "receiver" else (link.deadline or 0, 0)
    with FastSimulation(generate(core)) as simulation:
        yield SimulatedEnd(simulation, seconds, clocks * (kind == "receiver"))
