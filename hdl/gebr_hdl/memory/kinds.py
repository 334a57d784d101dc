"""The encoder and the decoder of a DIMM that may lose a chip."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from gebr_ref import MemoryBus, ParameterError
from gebr_ref.memory import INVERTED, MOST_BURST, MOST_CHIP_BITS, P_ROTATION, ExtendedCode

from ..component import Timing
from ..job import Job, JobKind
from ..kind import NO_CODE, Kind, Settings, Unit, differences
from ..network.options import LEVELS, LUT_SIZE, NO_BACKPRESSURE
from ..options import Option

if TYPE_CHECKING:
    from ..core import Core
    from ..design import Design

BUS_OPTIONS = (
    Option("bus_bits", "the DQ pins, with the check bits", default=72),
    Option(
        "data_bits", "how many of them are data", usual="the largest power of two that is fewer"
    ),
    Option("chip_bits", "the DQ pins of one chip", limits=(1, MOST_CHIP_BITS), default=4),
    Option(
        "burst", "the beats of a burst", limits=(1, MOST_BURST), usual="those of a 64-byte line"
    ),
)
# With these, DDR4's encoder takes one clock and its decoder four.
MEMORY_LEVELS = replace(LEVELS, default=3)


def bus_of(core: "Core") -> MemoryBus:
    return MemoryBus(**{option.name: getattr(core, option.name) for option in BUS_OPTIONS})


def capacity_text(bus: MemoryBus) -> str:
    spare = bus.bus_bits - bus.chips * bus.chip_bits
    unused = f", and {spare} of its {bus.bus_bits} pins are unused" * bool(spare)
    return f"{bus.data_bits / bus.bus_bits:.0%} of the memory holds data{unused}"


def has_bus(core: "Core") -> Settings:
    if core.code is not NO_CODE and not isinstance(core.code, ExtendedCode):
        raise ParameterError(f"a {core.kind} chooses its own code; give it the bus instead")
    bus = bus_of(core)
    return {option.name: getattr(bus, option.name) for option in BUS_OPTIONS} | {"code": bus.code}


@dataclass(frozen=True, kw_only=True)
class MemoryKind(Kind):
    """It ``takes`` a line or a burst, which are the data and the array of its code."""

    def header(self, core: "Core", timing: Timing) -> list[str]:
        return [
            f"Latency: {timing.latency} clocks. Rate: one burst every clock.",
            f"Bit order: beat 0 lowest. In each, chip c is from bit c * {core.chip_bits}.",
        ]

    def mismatches(self, core: "Core", reader: "Core") -> list[str]:
        return differences(core, reader, BUS_OPTIONS)

    def facts(self, design: "Design") -> dict[str, Any]:
        return {"bus": bus_of(design.core), "inverted": INVERTED, "p_rotation": P_ROTATION}

    def place_of(self, core: "Core", beat: int, bit: int, column: int | None) -> str:
        beat, pin = divmod(bit, core.data_bits if self.takes is Unit.ARRAY else core.bus_bits)
        return f"at DQ {pin} of beat {beat}"


class MemoryJob(JobKind):
    def prices(self, job: Job, timings: Mapping[str, Timing]) -> list[str]:
        price = "the cores have no tready, so every output beat must be taken; --backpressure "
        decoder = job.cores["decoder"]
        prices = [price + "adds it, and lowers the clock"] * decoder.no_backpressure
        return [*prices, capacity_text(bus_of(decoder))]

    def facts(self, job: Job, timings: Mapping[str, Timing]) -> dict[str, Any]:
        # It takes one check chip to find the chip that has failed, and one to correct it.
        return {"loses": 1}


KINDS = [
    MemoryKind(
        name=f"memory-{end}",
        arch="parallel",
        title=f"memory {end}",
        summary=summary,
        example="--bus-bits 72 --data-bits 64 --chip-bits 4",
        options=(*BUS_OPTIONS, MEMORY_LEVELS, LUT_SIZE, NO_BACKPRESSURE),
        rules=(has_bus,),
        readers=("memory-decoder",) * (takes is Unit.DATA),
        home=__package__,
        c_library="memory",
        component=f"{__package__}.{end}.Memory{end.title()}",
        traffic=f"gebr_sim.traffic.memory.Memory{end.title()}Traffic",
        bench="gebr_sim.bench",
        proof=f"gebr_sim.proof.memory.Memory{end.title()}Proof",
        takes=takes,
    )
    for end, summary, takes in (
        ("encoder", "adds the check chips' bits to a line", Unit.DATA),
        ("decoder", "finds, corrects and names a chip that has failed", Unit.ARRAY),
    )
]
JOBS = [
    MemoryJob(
        name="memory",
        summary="an encoder and a decoder for a DIMM that may lose a chip",
        example="--bus-bits 72",
        ends={kind.name.removeprefix("memory-"): kind for kind in KINDS},
        path="DIMM",
        options=(replace(NO_BACKPRESSURE, default=True),),
        home=__package__,
    )
]
