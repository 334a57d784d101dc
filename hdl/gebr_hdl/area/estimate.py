"""From a census to cells. RAMs are mapped by their shapes, and logic by fitted weights."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path

from ..common.ram_target import RamTarget
from ..component import Timing
from ..core import Core
from ..export.modules import RamSize
from .census import Census

# For each core of a job: the LUTs and the flip-flops that a bit of each kind of logic takes.
# `python -m bench --only area` fits them to Yosys, for an ECP5.
WEIGHTS = Path(__file__).with_name("weights.json")
# The words and bits that one block RAM can have.
_18_KBIT = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
_SHAPES = {
    "ecp5": _18_KBIT,
    "gowin": _18_KBIT,
    "ice40": ((256, 16), (512, 8), (1024, 4), (2048, 2)),
}
# A LUT RAM of 16 words by 4 bits takes the place of 6 LUTs.
_LUT_RAM_WORDS, _LUT_RAM_BITS, _LUT_RAM_LUTS = 16, 4, 6
# Synthesis keeps so few words in flip-flops.
_REGISTER_WORDS = 4


def block_rams(rams: Sequence[RamSize], family: str = "ecp5") -> int:
    """An iCE40 has no LUT RAM, so there those take block RAMs too."""
    return sum(
        min(ceil(ram.words / words) * ceil(ram.bits / bits) for words, bits in _SHAPES[family])
        for ram in rams
        if ram.is_block_ram or (family == "ice40" and ram.words > _REGISTER_WORDS)
    )


def lut_ram_luts(rams: Sequence[RamSize]) -> int:
    return sum(
        _LUT_RAM_LUTS * ceil(ram.words / _LUT_RAM_WORDS) * ceil(ram.bits / _LUT_RAM_BITS)
        for ram in rams
        if not ram.is_block_ram
    )


@dataclass(frozen=True)
class Estimate:
    """With --family ecp5, where a LUT has four inputs. The timing and the RAMs are exact."""

    luts: int
    ffs: int
    brams: int
    rams: tuple[RamSize, ...]
    timing: Timing


def weighed(bits: Mapping[str, int], weights: Mapping[str, float]) -> float:
    return sum(bits.get(name, 0) * weight for name, weight in weights.items())


def estimate(core: Core) -> Estimate:
    component = core.create()
    census = Census(component, RamTarget("ecp5", core.ram_style))
    rams, weights = tuple(census.rams), json.loads(WEIGHTS.read_text())[core.title]
    luts = weighed(census.bits, weights["luts"]) + lut_ram_luts(rams)
    ffs = weighed(census.bits, weights["ffs"])
    # Further digits would claim too much.
    luts, ffs = (int(float(f"{cells:.3g}")) for cells in (luts, ffs))
    return Estimate(luts, ffs, block_rams(rams), rams, component.timing)
