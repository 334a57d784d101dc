"""Where a RAM goes, from --family, --ram-style and its own shape."""

from dataclasses import dataclass
from typing import Any

# Up to here LUT RAM is cheaper than block RAM.
LUT_RAM_WORDS = 16
# Below this a block RAM is mostly empty. The deeper LUT RAM of a part with 6-input LUTs is then
# cheaper, and that of a part with 4-input LUTs is not.
_SHALLOW_WORDS = 128
# The deepest that one DP16KD can be.
_ECP5_WORDS = 16384

# A memory's attributes, for the Verilog writer. It needs no initial contents, which Amaranth gives
# every memory; on an ECP5 it takes block RAM; and its module is written with the ECP5's own cells.
NO_CONTENTS, IS_BLOCK_RAM, USES_DP16KD = "gebr_no_contents", "gebr_block_ram", "gebr_dp16kd"


@dataclass(frozen=True)
class RamTarget:
    """``family`` is None for portable Verilog."""

    family: str | None = None
    style: str = "auto"

    def attributes(self, words: int, lut_words: int, is_registered: bool) -> dict[str, Any]:
        """A RAM of up to ``lut_words`` is meant for LUT RAM, unless the user says otherwise."""
        style = self.style
        if style == "auto":
            if words <= lut_words:
                return {}
            if words < _SHALLOW_WORDS and self.family is None:
                return {IS_BLOCK_RAM: 1}
            is_lut_ram = words < _SHALLOW_WORDS and self.family == "xilinx"
            style = "distributed" if is_lut_ram else "block"
        if style == "distributed":
            return {"ram_style": style}
        is_dp16kd = is_registered and self.family == "ecp5" and words <= _ECP5_WORDS
        return {"ram_style": style, IS_BLOCK_RAM: 1} | ({USES_DP16KD: 1} if is_dp16kd else {})


PORTABLE = RamTarget()


def target_of(platform: Any) -> RamTarget:
    return getattr(platform, "ram_target", PORTABLE)
