"""A core that is a list of blocks and a table of the streams between them."""

from itertools import pairwise
from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring

from ..component import CoreComponent, Fields, Link, Timing
from .registers import assigned


def chain(*stops: str) -> list[Link]:
    """Links from one stop to the next. A stop is a stream, or a block with ``i`` and ``o``."""

    def port(stop: str, usual: str) -> str:
        return stop if "." in stop else f"{stop}.{usual}"

    return [Link(port(source, "o"), port(sink, "i")) for source, sink in pairwise(stops)]


class BlockCore(CoreComponent):
    """Blocks, joined by streams and by nothing else. That lets each be proved by itself.

    In ``links``, the core's own ports are ``core.i``, ``core.o`` and ``core.status``. No output
    port depends on an input port within a clock.
    """

    # How many lanes a decoder's engines have, if any.
    lanes = 0
    has_compact_engines = False

    def __init__(
        self,
        timing: Timing,
        blocks: dict[str, wiring.Component],
        links: list[Link],
        settings: Fields | None = None,
        **channels: Fields,
    ) -> None:
        self._blocks, self.links = blocks, links
        super().__init__(timing, settings=settings, **channels)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name, block in self._blocks.items():
            m.submodules[name] = block
        for link in self.links:
            source, sink = self._port(link.source), self._port(link.sink)
            # The wires get the link's name, for whoever reads a trace and for the prover.
            valid, ready = (Signal(name=f"{link.name}_{wire}") for wire in ("valid", "ready"))
            payload = Signal(sink.payload.shape(), name=f"{link.name}_payload")
            settings = {name: getattr(self, name) for name in self.settings if source is self.i}
            # A source that marks nothing as bad needs no field for that.
            if "user" not in source.payload.shape().members:
                settings["user"] = 0
            m.d.comb += [valid.eq(source.valid), *assigned(payload, source.payload, **settings)]
            m.d.comb += [sink.valid.eq(valid), sink.payload.eq(payload)]
            m.d.comb += [ready.eq(sink.ready), source.ready.eq(ready)]
        return m

    def _port(self, name: str) -> stream.Interface:
        block, port = name.split(".")
        return getattr(self if block == "core" else self._blocks[block], port)
