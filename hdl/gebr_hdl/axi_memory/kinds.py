"""The protected memory, and its options."""

from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING, Any

from gebr_ref import ParameterError
from gebr_ref.advice import Advice, SettingsError
from gebr_ref.memory import MemoryRead
from gebr_ref.sizes import size_text

from ..axi.register_map import RegisterMap
from ..axi.signals import AXI_WIDTHS, PAGE_BYTES
from ..component import Timing
from ..kind import Kind, Settings
from ..memory.kinds import BUS_OPTIONS, MemoryKind, bus_of, capacity_text, has_bus
from ..network.options import LUT_SIZE
from ..options import Choice, Option
from .registers import register_map
from .shape import MemoryShape

if TYPE_CHECKING:
    from ..core import Core
    from ..design import Design

SIZE = Option(
    "size",
    "the user's bytes, a power of two",
    limits=(PAGE_BYTES, 1 << 40),
    default=256 << 20,
    usual="256MiB",
)
DATA_WIDTH = Choice("data_width", "the bits of s_axi, up to a line", AXI_WIDTHS, usual="a line")
ID_BITS = Option("id_bits", "the bits of s_axi's IDs", limits=(1, 32), default=4)


def shape_of(core: "Core") -> MemoryShape:
    return MemoryShape(bus_of(core), core.size, core.data_width, core.id_bits)


def _suits_axi(core: "Core") -> Settings:
    line, size = bus_of(core).line_bits, core.size
    if line not in AXI_WIDTHS:
        raise ParameterError(
            f"a line must be an AXI width, a power of two from {AXI_WIDTHS[0]} to {AXI_WIDTHS[-1]} "
            f"bits, and --data-bits {core.data_bits} with --burst {core.burst} gives {line}"
        )
    if size & size - 1:
        lower = 1 << size.bit_length() - 1
        raise SettingsError(
            f"--size must be a power of two, not {size}",
            Advice(f"--size {size_text(lower)} works", {"size": lower}),
        )
    if (core.data_width or line) > line:
        raise ParameterError(
            f"--data-width must be from {AXI_WIDTHS[0]} up to a line, {line}, not {core.data_width}"
        )
    return {"data_width": core.data_width or line}


def _damage(shape: MemoryShape, chips: list[int]) -> int:
    """For the testbench: errors that are beyond doubt those of one chip, or else uncorrectable."""
    bus, rng = shape.bus, Random(1)
    places = [place for chip in chips for lane in bus.places[chip] for place in lane]
    wanted = MemoryRead(None) if chips[1:] else MemoryRead(0, chip=chips[0])
    while True:
        errors = sum(rng.getrandbits(1) << place for place in places)
        if bus.decode(bus.encode(0) ^ errors) == wanted:
            return shape.on_port(errors)


@dataclass(frozen=True, kw_only=True)
class AxiMemoryKind(MemoryKind):
    def header(self, core: "Core", timing: Timing) -> list[str]:
        return [
            f"Latency: {timing.latency} clocks more than the controller's, for a read.",
            f"Memory: {size_text(core.size)} on {bus_of(core)}.",
        ]

    def registers(self, core: "Core") -> RegisterMap:
        return register_map(shape_of(core))

    def prices(self, core: "Core") -> list[str]:
        shape = shape_of(core)
        return [
            f"{capacity_text(shape.bus)}, so {size_text(shape.size)} takes "
            f"{size_text(shape.stored_bytes)}",
            f"after reset it takes {shape.lines:,} clocks or more to initialise the memory",
        ]

    def facts(self, design: "Design") -> dict[str, Any]:
        shape = shape_of(design.core)
        alone = [_damage(shape, [chip]) for chip in range(shape.bus.chips)]
        damages = {"dead_chips": alone, "two_dead_chips": _damage(shape, [0, 1])}
        return (
            super().facts(design) | damages | {"shape": shape, "prices": self.prices(design.core)}
        )


KINDS: list[Kind] = [
    AxiMemoryKind(
        name="axi-memory",
        arch="parallel",
        title="protected memory",
        summary="goes between AXI4 and a DRAM controller, and survives a chip",
        example="--bus-bits 64 --data-bits 32 --chip-bits 8 --burst 8 --size 256MiB",
        options=(*BUS_OPTIONS, SIZE, DATA_WIDTH, ID_BITS, LUT_SIZE),
        rules=(has_bus, _suits_axi),
        home=__package__,
        c_library="memory",
        component=f"{__package__}.axi_memory.AxiMemory",
        bench="gebr_sim.axi.memory_bench",
        proof="gebr_sim.proof.axi_memory.AxiMemoryProof",
    )
]
