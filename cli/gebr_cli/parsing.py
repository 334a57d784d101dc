"""The argument groups that commands share: CODE and CORE."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from gebr_hdl import Core
from gebr_hdl.core import SETTINGS, core_from_settings
from gebr_hdl.kinds import ARCHITECTURES, KINDS
from gebr_hdl.limits import (
    CLOCK_AND_RESET,
    DEFAULT_DATA_WIDTH,
    DEFAULT_LEVELS,
    DEFAULT_MTU,
    DEFAULT_PACKED_MAX_PACKET,
    DEFAULT_TIMEOUT,
    RUN_TIME_DECODER_LEVELS,
)
from gebr_ref import Code, PacketLink, ParameterError
from gebr_ref.advice import flag, with_tried_advice
from gebr_ref.block_size import code_from_settings
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.layout import ColumnLayout
from gebr_ref.link.settings import (
    DEFAULT_DEADLINE,
    DEFAULT_JITTER,
    DEFAULT_MAX_PACKET,
    DEFAULT_WINDOW,
)
from gebr_ref.link.times import parse_time, time_text
from gebr_ref.sizes import UNITS, parse_size

from .console import warn

_SWITCHES = {
    "check": "decoder: flag survivors that disagree",
    "correct": "parallel decoder: find corrupt columns, mend them and name them",
    "detect_dead_bus": "parallel encoder, --correct: flag an array of all zeros or all ones",
    "no_backpressure": "parallel: no tready ports, so the pipeline never waits and runs faster",
    "compact": "stream decoder: r RAMs and no more; the input pauses while it solves",
    "late_mask": "stream decoder: no mask; tuser marks a stripe's last block",
    "data_only": "stream decoder: send only the erased data columns",
    "run_time_code": "stream encoder, decoder: inputs cfg_k and cfg_r choose a smaller code",
}
_BUS_NUMBERS = {
    "bus_bits": "the DQ pins, with the check bits (default: 72)",
    "data_bits": "how many of them are data (default: the largest power of two that is fewer)",
    "chip_bits": "the DQ pins of one chip (default: 4)",
    "burst": "the beats of a burst (default: those of a 64-byte line)",
}
_LINK_NUMBERS = {
    "mtu": "selects link format 2, with frames that fit this MTU beside UDP and IPv6",
    "max_frame": "selects link format 2, with frames of at most this many bytes",
    "max_packet": f"the longest packet, in bytes (default: {DEFAULT_MAX_PACKET}; in format 2, "
    f"{DEFAULT_PACKED_MAX_PACKET} in a core and any in software)",
    "interleave": "how many groups take frames in turn; the same at both ends (default: 1)",
    "window": f"receiver: how many rounds of groups stay open (default: {DEFAULT_WINDOW})",
}
_TWO_WAY_NUMBERS = {
    "mtu": f"frames fit this MTU beside UDP and IPv6 (default: {DEFAULT_MTU})",
    "max_frame": "or frames have at most this many bytes",
    "max_packet": f"the longest packet, in bytes (default: {DEFAULT_PACKED_MAX_PACKET} in a core "
    "and any in software)",
}
_LINK_TIMES = {
    "hold": "how long a frame with room waits for more packets (default: a full frame's time)",
    "deadline": f"from a round's first packet to its parity "
    f"(default: {time_text(DEFAULT_DEADLINE)})",
    "jitter": "how much later than its neighbours a frame may come "
    f"(default: {time_text(DEFAULT_JITTER)})",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, *, examples: Sequence[str] = (), **options: Any) -> None:
        super().__init__(
            epilog="example:\n" + "\n".join(f"  {line}" for line in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
            **options,
        )

    def error(self, message: str) -> NoReturn:
        raise ParameterError(f"{message}\nSee `{self.prog} --help`.")


def add_command(commands: Any, name: str, summary: str, run: Any, *examples: str) -> Parser:
    description = f"{summary[0].upper()}{summary[1:]}."
    parser = commands.add_parser(name, help=summary, description=description, examples=examples)
    parser.set_defaults(run=run)
    return parser


def size(option: str) -> Callable[[str], int]:
    """The type of an option that may be written as 4k, 4KiB or 1e6."""

    def parse(text: str) -> int:
        try:
            return parse_size(text, UNITS[option])
        except ParameterError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def add_code(parser: Parser, symbol_default: str, *, required: bool = True) -> None:
    add = parser.add_argument_group("the code").add_argument
    add("-k", type=int, required=required, help="data columns")
    add("-r", type=int, required=required, help="parity columns: how many may be lost")
    add("--p", type=int, help="a prime (default: the smallest that makes the code MDS)")
    add("--tau", type=int, metavar="T", help="a column has p * tau rows (default: 1)")
    text = f"bits per symbol (default: {symbol_default})"
    add("--symbol-bits", type=size("symbol_bits"), metavar="W", help=text)
    text = "the data in a block, such as 4k; chooses p, tau and the symbol size to suit"
    add("--block-bytes", type=size("block_bytes"), metavar="N", help=text)
    add("--layout", choices=list(ColumnLayout), help="which rows are stored (default: full)")


def add_architecture(group: Any, arch: str = "parallel", width: int = DEFAULT_DATA_WIDTH) -> None:
    group.add_argument("--arch", choices=ARCHITECTURES, help=f"architecture (default: {arch})")
    if width:
        text = f"stream: bits per clock (default: {width})"
        group.add_argument("--data-width", type=size("data_width"), metavar="W", help=text)


def _columns(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(word) for word in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"give columns such as 1,4, not {text!r}") from None


def share(text: str) -> float:
    """2% or 0.02."""
    number = text.strip().removesuffix("%")
    try:
        return float(number) / (1 if number == text.strip() else 100)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a share such as 2% or 0.02, not {text!r}") from None


def add_losses(parser: Parser, default: str | None = None) -> Any:
    """Returns the group of arguments."""
    group = parser.add_argument_group("the network")
    text = "the share of frames that are lost, such as 2%%"
    text += f" (default: {default}%)" * bool(default)
    group.add_argument("--loss", type=share, default=default, metavar="P", help=text)
    text = "losses come in bursts of this mean length (default: each by itself)"
    group.add_argument("--burst", type=float, metavar="N", help=text)
    return group


def _time(text: str) -> float:
    try:
        return parse_time(text)
    except ParameterError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_link(parser: Parser, *, receives: bool = True, is_two_way: bool = False) -> Any:
    """Returns the group of arguments. A two-way link has only format 2."""
    group = parser.add_argument_group("the packet link")
    for option, text in (_LINK_NUMBERS | (_TWO_WAY_NUMBERS if is_two_way else {})).items():
        if receives or option != "window":
            kind = size(option) if option in UNITS else int
            group.add_argument(flag(option), type=kind, metavar="N", help=text)
    for option, text in _LINK_TIMES.items():
        text = text if is_two_way else f"format 2: {text}"
        group.add_argument(flag(option), type=_time, metavar="T", help=text)
    if receives and not is_two_way:
        text = "format 1 receiver: forward each packet as it comes, with no reorder buffer"
        group.add_argument("--any-order", action="store_true", default=None, help=text)
    return group


def add_core(parser: Parser, *, required: bool = True) -> None:
    text = f"one of {', '.join(KINDS)}"
    parser.add_argument(
        "core", choices=KINDS, nargs=None if required else "?", metavar="CORE", help=text
    )
    add_code(parser, "1, or in a stream core the data width", required=False)
    group = parser.add_argument_group("the core")
    add_architecture(group)
    add = group.add_argument
    usual = f"{DEFAULT_LEVELS}, or {RUN_TIME_DECODER_LEVELS} in a run-time or memory core"
    levels = f"parallel: most LUT levels per stage; 0 for no registers (default: {usual})"
    add("--levels", type=int, metavar="N", help=levels)
    add("--lut-size", type=int, metavar="4|6", help="parallel: inputs per LUT (default: 4)")
    add("--erased", type=_columns, metavar="J,J", help="parallel decoder: one fixed pattern")
    for option, text in _SWITCHES.items():
        add(flag(option), action="store_true", default=None, help=text)
    text = "stream decoder: the most engines (default: as many as keep the input from pausing)"
    add("--engines", type=int, metavar="1|2|3", help=text)
    add("--ram-latency", type=int, help=argparse.SUPPRESS)
    text = "low gives the ports aclk and aresetn (default: high, with clk and rst)"
    add("--reset-polarity", choices=CLOCK_AND_RESET, help=text)
    text = "stream, link: RAMs that route faster on an ECP5, and that Quartus does not infer"
    add("--ecp5-ram", action="store_true", default=None, help=text)
    add("--name", help="the top module's name (default: gebr_<core>)")
    add = parser.add_argument_group("the memory cores, which take no code").add_argument
    for option, text in _BUS_NUMBERS.items():
        add(flag(option), type=int, metavar="N", help=text)
    link = add_link(parser)
    text = "the core's clock, which turns times into clocks (default: 125 at 8 bits, else 156.25)"
    link.add_argument("--clock-mhz", type=float, metavar="F", help=text)
    text = f"format 1: idle clocks until a group is closed or given up (default: {DEFAULT_TIMEOUT})"
    link.add_argument("--timeout", type=size("timeout"), metavar="N", help=text)


def given(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def core_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    return given(arguments, SETTINGS)


def note_ignored(arguments: argparse.Namespace, options: Sequence[str], reason: str) -> None:
    for option in given(arguments, options):
        warn(f"note: {flag(option)} is ignored, since {reason}")


def code_of(arguments: argparse.Namespace, word_bits: int = 1) -> Code:
    """``word_bits`` must divide the symbol that --block-bytes chooses."""
    settings = given(arguments, CODE_SETTINGS)
    return with_tried_advice(lambda tried: code_from_settings(tried, word_bits), settings)


def core_of(arguments: argparse.Namespace) -> Core:
    note_ignored(arguments, ["ram_latency"], "every block RAM has a register after it")
    return core_from_settings(core_settings(arguments))


def link_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("k", "r", "p", "symbol_bits", "any_order", *_LINK_NUMBERS, *_LINK_TIMES)
    return given(arguments, names)


def link_of(arguments: argparse.Namespace) -> PacketLink:
    return with_tried_advice(lambda tried: PacketLink(**tried), link_settings(arguments))
