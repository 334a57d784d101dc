"""The options of a core that is a pipelined network of gates."""

from ..options import Choice, Option, Switch

LEVELS = Option(
    "levels",
    "the most LUT levels between registers; 0 gives a combinational core",
    limits=(0, 64),
    default=4,
)
LUT_SIZE = Choice(
    "lut_size",
    "inputs per LUT",
    (4, 6),
    default=4,
    usual="4, or 6 for xilinx",
    by_family=(("xilinx", 6),),
)
NO_BACKPRESSURE = Switch(
    "no_backpressure", "no tready ports, so the pipeline never waits and runs faster"
)
