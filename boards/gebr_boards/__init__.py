"""Area and speed figures, bitstreams, and the host's side of a board."""

from .build import BuildReport, build_bitstream
from .client import BoardClient
from .engine import BoardEngine
from .synth import SynthReport, synthesize
from .virtual import virtual_board

__all__ = [
    "BoardClient",
    "BoardEngine",
    "BuildReport",
    "SynthReport",
    "build_bitstream",
    "synthesize",
    "virtual_board",
]
