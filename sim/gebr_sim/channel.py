"""One AXI4-Stream port group under cocotb."""

import logging
import random
from collections.abc import Iterator
from typing import Any

from cocotbext.axi import AxiStreamBus, AxiStreamSource

from .scoreboard import Mismatch
from .traffic.cases import Beat

SIGNALS = ("data", "keep", "last", "id", "dest", "user")


def _pauses(rng: random.Random, share: float) -> Iterator[bool]:
    """Mostly single clocks, with now and then a long run, which is what fills a core's queues."""
    while True:
        yield from [rng.random() < share] * (rng.randrange(200) if rng.random() < 0.01 else 1)


class AxiChannel:
    """A port group and its cocotbext-axi driver, watched clock by clock."""

    def __init__(
        self, dut: Any, prefix: str, clock: Any, reset: Any, driver: Any, level: bool = True
    ) -> None:
        self.prefix = prefix
        logging.getLogger(f"cocotb.{dut._name}.{prefix}").setLevel(logging.ERROR)
        self.bus = AxiStreamBus.from_prefix(dut, prefix)
        self.signals = {
            s: getattr(self.bus, f"t{s}") for s in SIGNALS if hasattr(self.bus, f"t{s}")
        }
        lanes = {} if "keep" in self.signals else {"byte_lanes": 1}
        self.driver = driver(self.bus, clock, reset, reset_active_level=level, **lanes)
        self.transfers: list[int] = []
        self._stalled: Beat | None = None

    def pause(self, rng: random.Random, share: float) -> None:
        share *= hasattr(self.bus, "tready") or isinstance(self.driver, AxiStreamSource)
        self.driver.set_pause_generator(_pauses(rng, share) if share else None)
        self.driver.pause = False

    def read(self, handle: Any) -> int:
        try:
            return int(str(handle.value), 2)
        except ValueError:
            raise Mismatch(f"{handle._name} is X after reset") from None

    def is_ready(self) -> bool:
        return not hasattr(self.bus, "tready") or bool(self.read(self.bus.tready))

    def forget(self) -> None:
        self._stalled = None
        self.driver.clear()

    def sample(self, clock: int) -> Beat | None:
        """The beat that an output transfers at this edge, if any."""
        stalled, self._stalled = self._stalled, None
        if not self.read(self.bus.tvalid):
            if stalled is not None:
                raise Mismatch(f"{self.prefix}_tvalid fell before tready took the beat")
            return None
        beat = {name: self.read(handle) for name, handle in self.signals.items()}
        if stalled is not None and beat != stalled:
            raise Mismatch(f"{self.prefix} changed its beat while stalled")
        if not self.is_ready():
            self._stalled = beat
            return None
        self.transfers.append(clock)
        self.driver.clear()
        return beat
