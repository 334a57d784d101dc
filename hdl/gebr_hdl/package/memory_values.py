"""What the templates need for a memory core, or for one that detects a dead bus."""

from dataclasses import replace
from typing import Any

import numpy as np

from gebr_ref import ParameterError, to_word
from gebr_ref.dead_bus import dead_bus_pattern
from gebr_ref.memory import INVERTED, P_ROTATION

from ..core import Core
from ..limits import bus_of


def memory_values(core: Core) -> dict[str, Any]:
    return {"bus": bus_of(core), "inverted": INVERTED, "p_rotation": P_ROTATION}


def dead_bus_text(core: Core) -> str:
    """The bits of an array that are inverted, as a Verilog constant."""
    if not core.detect_dead_bus:
        return ""
    bits = np.repeat(dead_bus_pattern(core.code), core.code.symbol_bits, axis=2)
    return f"{bits.size}'h{to_word(bits):x}"


def can_detect_dead_bus(core: Core) -> bool:
    try:
        return core.correct and bool(replace(core, detect_dead_bus=True))
    except ParameterError:
        return False
