"""The arguments that commands share. Those of codes and cores come from their declarations."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NoReturn

from gebr_hdl import Core
from gebr_hdl.arrays import options as arrays
from gebr_hdl.job import Job
from gebr_hdl.jobs import core_or_job
from gebr_hdl.kinds import ARCH, JOBS, KIND_NAMES, SETTINGS, kinds_named
from gebr_hdl.link import options as link
from gebr_hdl.options import Option, Switch
from gebr_ref import Code, PacketLink, ParameterError
from gebr_ref.advice import flag, with_tried_advice
from gebr_ref.block_size import code_from_settings
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.link.rates import HIGHEST_RATE, parse_rate

from .console import warn

_SOFTWARE = (
    link.MAX_FRAME,
    link.SOFTWARE_MAX_PACKET,
    link.INTERLEAVE,
    link.SOFTWARE_HOLD,
    link.DEADLINE,
    link.JITTER,
)
LINK_OPTIONS = tuple(option.name for option in (link.MTU, *_SOFTWARE, link.WINDOW))


class Parser(argparse.ArgumentParser):
    def __init__(self, *, examples: Sequence[str] = (), **options: Any) -> None:
        super().__init__(
            epilog="example:\n" + "\n".join(f"  {line}" for line in examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
            **options,
        )
        # It adds the options that depend on the words of the command line.
        self.late: Callable[[Parser, Sequence[str]], None] | None = None

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if late := self.late:
            self.late = None
            late(self, args)
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        raise ParameterError(f"{message}\nSee `{self.prog} --help`.")


def add_command(commands: Any, name: str, summary: str, run: Any, *examples: str) -> Parser:
    description = f"{summary[0].upper()}{summary[1:]}."
    parser = commands.add_parser(name, help=summary, description=description, examples=examples)
    parser.set_defaults(run=run)
    return parser


def _argument_type(option: Option) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return option.parse(text)
        except ParameterError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        except ValueError:
            raise argparse.ArgumentTypeError(f"give {option.wanted}, not {text!r}") from None

    return parse


def size(name: str) -> Callable[[str], int]:
    """The type of an option that may be written as 4k, 4KiB or 1e6."""
    return _argument_type(Option(name, ""))


def add_options(group: Any, options: Iterable[Option], **more: Any) -> None:
    """One that is not given stays None, so that its default is the core's."""
    for option in options:
        facts = [option.values_text, option.default_text and f"default: {option.default_text}"]
        text = option.help + (f" ({'; '.join(filter(None, facts))})" if any(facts) else "")
        how: dict[str, Any] = {"action": "store_true", "default": None}
        if option.metavar:
            how = {"type": _argument_type(option), "metavar": option.metavar}
        group.add_argument(
            option.flag, help=text if option.help else argparse.SUPPRESS, **how | more
        )
        if isinstance(option, Switch) and option.default:
            how |= {"action": "store_false", "dest": option.name}
            group.add_argument(option.opposite, help=argparse.SUPPRESS, **how)


def add_code(parser: Parser, symbol_default: str, *, required: bool = True) -> None:
    group = parser.add_argument_group("the code")
    add_options(group, (arrays.K, arrays.R), required=required)
    symbol_bits = replace(arrays.SYMBOL_BITS, usual=symbol_default)
    add_options(group, (arrays.P, arrays.TAU, symbol_bits, arrays.BLOCK_BYTES, arrays.LAYOUT))


def add_architecture(group: Any, arch: str = ARCH.default) -> None:
    add_options(group, [replace(ARCH, default=arch)], choices=ARCH.choices)


def share(text: str) -> float:
    """2% or 0.02."""
    number = text.strip().removesuffix("%")
    try:
        return float(number) / (1 if number == text.strip() else 100)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a share such as 2% or 0.02, not {text!r}") from None


def add_rate(group: Any, text: str, highest: float = HIGHEST_RATE) -> None:
    def rate(word: str) -> float:
        try:
            return parse_rate(word, highest)
        except ParameterError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    text += ", with parity and headers, such as 20Mb/s (default: no limit)"
    group.add_argument("--rate", type=rate, metavar="R", help=text)


def add_losses(parser: Parser, default: str | None = None) -> Any:
    """Returns the group of arguments."""
    group = parser.add_argument_group("the network")
    text = "the share of frames that are lost, such as 2%%"
    text += f" (default: {default}%)" * bool(default)
    group.add_argument("--loss", type=share, default=default, metavar="P", help=text)
    text = "losses come in bursts of this mean length (default: each by itself)"
    group.add_argument("--burst", type=float, metavar="N", help=text)
    return group


def add_link(
    parser: Parser,
    *,
    receives: bool = True,
    is_two_way: bool = False,
    chosen: Sequence[Option] = (),
) -> Any:
    """Returns the group of arguments. A two-way link has only format 2.

    The defaults of the ``chosen`` options follow the traffic.
    """
    group = parser.add_argument_group("the packet link")
    own = [replace(one, usual="by the traffic") if one in chosen else one for one in _SOFTWARE]
    add_options(group, (link.GATEWAY_MTU if is_two_way else link.MTU, *own))
    add_options(group, [link.WINDOW, *[link.SOFTWARE_ANY_ORDER] * (not is_two_way)] * receives)
    return group


def add_core(parser: Parser, *, required: bool = True) -> None:
    """Its options are added when the command line is read, since the help depends on the kind."""
    text = "a job or a core from below; with it, --help lists its options"
    nargs = None if required else "?"
    parser.add_argument(
        "core", choices=(*JOBS, *KIND_NAMES), nargs=nargs, metavar="CORE", help=text
    )
    parser.add_argument("--name", help="the module's name (gebr_<core>), or a job's prefix (gebr)")
    parser.late = add_core_options


def named_in(words: Sequence[str]) -> str | None:
    """The job or the kind of core on a command line."""
    pairs = zip(["", *words], words, strict=False)
    named = (word for before, word in pairs if before not in ("--name", "-o", "--output"))
    return next((word for word in named if word in (*JOBS, *KIND_NAMES)), None)


def _describe(parser: Parser, name: str, description: str, examples: Iterable[str]) -> None:
    output = " -o build" * ("generate" in parser.prog)
    parser.usage, parser.description = f"{parser.prog} {name} [options]", description
    lines = (f"  {parser.prog} {name} {example}{output}" for example in examples)
    parser.epilog = "\n".join(["example:", *lines])
    next(one for one in parser._actions if one.dest == "core").help = argparse.SUPPRESS


def add_core_options(parser: Parser, words: Sequence[str]) -> None:
    """Those of the kind that is named. The others are hidden, for the core to refuse by name."""
    name = named_in(words) or ""
    # A command may declare one itself, as synth does --family, or have another of the same name.
    shown = {action.dest for action in parser._actions}
    if job := JOBS.get(name):
        _describe(parser, name, f"The job {name} is {job.summary}.", [job.example])
        options = [one for one in job.all_options if one.name not in shown]
        add_options(parser.add_argument_group(f"the {name}"), options)
        shown |= {option.name for option in job.all_options}
    elif kinds := list(kinds_named(name).values()):
        first = kinds[0]
        _describe(parser, name, f"The {name} {first.summary}.", (kind.example for kind in kinds))
        common = [one for one in first.all_options if all(one in k.all_options for k in kinds)]
        groups = {f"the {first.name}": [*common, *[ARCH] * (len(kinds) > 1)]}
        groups |= {f"with --arch {kind.arch}": list(kind.all_options) for kind in kinds}
        for title, options in groups.items():
            add_options(
                parser.add_argument_group(title), (o for o in options if o.name not in shown)
            )
            shown |= {option.name for option in options}
    else:
        firsts = (next(iter(kinds_named(name).values())) for name in KIND_NAMES)
        listed = (f"  {kind.name:16}{kind.summary}" for kind in firsts)
        jobs = ["jobs:", *(f"  {job.name:16}{job.summary}" for job in JOBS.values())]
        parser.epilog = "\n".join([*jobs, "", "single cores:", *listed, "", parser.epilog or ""])
    add_options(
        parser, (replace(one, help="") for one in SETTINGS.values() if one.name not in shown)
    )


def given(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def core_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    return given(arguments, list(SETTINGS))


def note_ignored(arguments: argparse.Namespace, options: Sequence[str], reason: str) -> None:
    for option in given(arguments, options):
        warn(f"note: {flag(option)} is ignored, since {reason}")


def code_of(arguments: argparse.Namespace, word_bits: int = 1) -> Code:
    """``word_bits`` must divide the symbol that --block-bytes chooses."""
    settings = given(arguments, CODE_SETTINGS)
    return with_tried_advice(lambda tried: code_from_settings(tried, word_bits), settings)


def core_of(arguments: argparse.Namespace) -> Core | Job:
    note_ignored(arguments, ["ram_latency"], "every block RAM has a register after it")
    return core_or_job(core_settings(arguments))


def link_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("k", "r", "p", "symbol_bits", "any_order", *LINK_OPTIONS)
    return given(arguments, names)


def link_of(arguments: argparse.Namespace, *, is_software: bool = False) -> PacketLink:
    settings = link_settings(arguments)
    if is_software and given(arguments, ("mtu", "max_frame")):
        # In format 2 that is an option of the software's receiver, and not of the link.
        settings.pop("any_order", None)
    return with_tried_advice(lambda tried: PacketLink(**tried), settings)
