"""The options of the parallel and the stream cores."""

from dataclasses import replace

from gebr_ref import Code
from gebr_ref.layout import ColumnLayout

from ..network.options import LEVELS
from ..options import Choice, Columns, Option, Switch

DEFAULT_DATA_WIDTH = 64
MAX_ENGINES = 3
# It has LUTs enough to pair with the further registers.
RUN_TIME_DECODER_LEVELS = 3

K = Option("k", "data columns")
R = Option("r", "parity columns: how many may be lost")
P = Option("p", "a prime", usual="the smallest that makes the code MDS")
TAU = Option("tau", "a column has p * tau rows", default=1)
SYMBOL_BITS = Option("symbol_bits", "bits per symbol", usual="1, or in a stream core the bus")
BLOCK_BYTES = Option(
    "block_bytes", "the data in a block, such as 4k; chooses p, tau and the symbol"
)
LAYOUT = Choice("layout", "which rows are stored", tuple(map(str, ColumnLayout)), default="full")
CODE = (K, R, P, TAU, SYMBOL_BITS, BLOCK_BYTES, LAYOUT)

DECODER_LEVELS = replace(
    LEVELS, default=None, usual=f"{RUN_TIME_DECODER_LEVELS}, or {LEVELS.default} with --erased"
)
ERASED = Columns("erased", "decode this one pattern, with no s_axis_tuser", usual="any pattern")
CHECK = Switch("check", "flag survivors that disagree")
CORRECT = Switch("correct", "find corrupt columns, correct them and name them")
DETECT_DEAD_BUS = Switch(
    "detect_dead_bus", "in both cores, has --correct flag an array of all zeros or all ones"
)

DATA_WIDTH = Option(
    "data_width",
    "bits per clock: a multiple of 8 that divides the symbol",
    limits=(8, 4096),
    usual=f"{DEFAULT_DATA_WIDTH}, or less to fit the symbol",
)
ENGINES = Option(
    "engines", "the most engines", limits=(1, MAX_ENGINES), usual="as many as full rate needs"
)
COMPACT = Switch("compact", "r RAMs and no more; the input pauses while it solves")
LATE_MASK = Switch("late_mask", "no mask; tuser marks a stripe's last block")
DATA_ONLY = Switch("data_only", "send only the erased data columns")
RUN_TIME_CODE = Switch("run_time_code", "inputs cfg_k and cfg_r choose a smaller code")
PARITY_ONLY = Switch("parity_only", "send only the parity blocks")
DECODER_SWITCHES = (CHECK, COMPACT, LATE_MASK, DATA_ONLY, RUN_TIME_CODE)


def code_words(code: Code) -> list[object]:
    """The command-line words that give it."""
    options = (one for one in CODE if one is not BLOCK_BYTES)
    return [word for one in options for word in one.words(getattr(code, one.name))]
