"""What differs between FPGA families: tool options, and what each cell costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

# Yosys's own script for ABC, but for `-t`. Without that, ABC saves LUTs by making every path as
# deep as the deepest, which it takes for a carry chain that is in fact fast.
SHALLOW_LOGIC = 'scratchpad -set abc9.script "+&scorr;&sweep;&dc2;&dch,-f,-r;&if,{W},-t;&mfs"'


@dataclass(frozen=True)
class Family:
    """``luts``, ``ffs`` and ``brams`` weigh cell types. LUTs include carry chains and LUT RAM."""

    device: str
    synth: str
    luts: Mapping[str, float]
    ffs: Mapping[str, float]
    brams: Mapping[str, float]
    nextpnr: str | None = None
    part_options: tuple[str, ...] = ()


FAMILIES = {
    "ecp5": Family(
        "LFE5U-85F speed 8",
        f"{SHALLOW_LOGIC}\nsynth_ecp5 -nowidelut",
        luts={"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
        ffs={"TRELLIS_FF": 1},
        brams={"DP16KD": 1, "PDPW16KD": 1},
        nextpnr="nextpnr-ecp5",
        part_options=("--85k", "--package", "CABGA381", "--speed", "8", "--out-of-context"),
    ),
    "ice40": Family(
        "iCE40HX8K",
        "synth_ice40",
        luts={"SB_LUT4": 1},
        ffs={"SB_DFF*": 1},
        brams={"SB_RAM40_4K*": 1},
        nextpnr="nextpnr-ice40",
        part_options=("--hx8k", "--package", "ct256"),
    ),
    "gowin": Family(
        "GW1NR-9C C6/I5",
        "synth_gowin -nowidelut",
        luts={"LUT[1-4]": 1, "ALU": 1, "RAM16SDP*": 6},
        ffs={"DFF*": 1},
        brams={"DP*": 1, "SDP*": 1, "SP*": 1},
        nextpnr="nextpnr-himbaechel-gowin",
        part_options=(
            *("--device", "GW1NR-LV9QN88PC6/I5"),
            *("--vopt", "family=GW1N-9C", "--vopt", "cst=pins.cst"),
        ),
    ),
    "xilinx": Family(
        "7 series, synthesis only",
        "synth_xilinx -flatten -noiopad",
        luts={"LUT[1-6]": 1, "INV": 1, "SRL*": 1, "RAM32M": 4, "RAM64M": 4, "RAM*X1D": 2},
        ffs={"FD*": 1},
        brams={"RAMB18*": 1, "RAMB36*": 2},
    ),
}


def weigh(cells: Mapping[str, int], weights: Mapping[str, float]) -> int:
    return round(
        sum(
            count * weight
            for cell, count in cells.items()
            for pattern, weight in weights.items()
            if fnmatchcase(cell, pattern)
        )
    )
