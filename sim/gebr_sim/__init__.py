"""Evidence that a core is right: benches and proofs, and parts for your own cocotb tests.

``CoreDriver`` is in :mod:`gebr_sim.drivers`, since importing it needs cocotb.
"""

from .engine import SimEngine
from .proof.prove import prove
from .runner import SimReport, simulate
from .scoreboard import Mismatch, Scoreboard
from .traffic.cases import Case, check_case, decode_case, encode_case, packet_case, repair_case

__all__ = [
    "Case",
    "Mismatch",
    "Scoreboard",
    "SimEngine",
    "SimReport",
    "check_case",
    "decode_case",
    "encode_case",
    "packet_case",
    "prove",
    "repair_case",
    "simulate",
]
