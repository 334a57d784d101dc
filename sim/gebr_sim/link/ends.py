"""The generated Verilog as an end of a tunnel."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from gebr_hdl import Core, generate
from gebr_hdl.kinds import ROWS
from gebr_hdl.stimulus.scenarios import Packet, Settings
from gebr_ref import PacketLink
from gebr_ref.link.sender import random_session

from .fast import FastSimulation
from .scoreboard import quiet_clocks


class SimulatedEnd:
    """Its clock runs only until it is quiet, and on through a timeout when the tunnel says so."""

    remark = ""

    def __init__(self, simulation: FastSimulation) -> None:
        self._simulation = simulation
        simulation.feed([Settings(cfg_session=random_session())])
        self.counters = simulation.settle().counters

    @property
    def activity(self) -> int:
        counters = self.counters
        if "received" in counters:
            return counters["received"] - counters["repeated"]
        return sum(counters.values())

    def _settle(self, more_clocks: int = 0) -> list[bytes]:
        recording = self._simulation.settle(more_clocks)
        self.counters = recording.counters
        return recording.outputs

    def take(self, datagrams: Sequence[bytes]) -> list[bytes]:
        self._simulation.feed(map(Packet, datagrams))
        return self._settle()

    def time_out(self) -> list[bytes]:
        return self._settle(self._simulation.design.core.options["timeout"])


@contextmanager
def simulated_end(
    kind: str, link: PacketLink, data_width: int | None = None
) -> Iterator[SimulatedEnd]:
    """``kind`` is ``sender`` or ``receiver``."""
    options = {
        name: getattr(link, name) for name in ROWS[kind, "stream"].options if hasattr(link, name)
    }
    core = Core(kind, link.code, data_width=data_width, **options)
    # Waiting for quiet must not run into the timeout.
    with FastSimulation(generate(replace(core, timeout=8 * quiet_clocks(core)))) as simulation:
        yield SimulatedEnd(simulation)
