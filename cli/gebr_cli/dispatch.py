"""Run a command, and turn every expected failure into a message and an exit status."""

import os
import signal
import sys
from collections.abc import Sequence

from gebr_ref import GebrError, ParameterError
from gebr_ref.version import VERSION

from . import console
from .commands import board, cores, files, fusesoc, link, plan
from .parsing import Parser


def build_parser() -> Parser:
    parser = Parser(
        prog="gebr",
        description="Generate FPGA erasure-coding cores that need only XOR and rotation.",
        examples=["gebr generate link -k 10 -r 4 -o build", "gebr sim stripe -k 10 -r 4"],
    )
    parser.add_argument("--version", action="version", version=f"gebr {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (plan, cores, link, files, board, fusesoc):
        module.register(commands)
    return parser


def dispatch(argv: Sequence[str] | None) -> int:
    """The exit status; or if a signal ended the command, minus its number."""
    console.set_up()
    heard = [signal.SIGINT]

    def interrupt(number: int, _: object) -> None:
        heard.append(signal.Signals(number))
        raise KeyboardInterrupt

    # Tools run in sessions of their own, so ending them is up to the clean-up that Ctrl-C runs.
    for number in (
        getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)
    ):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, interrupt)
    try:
        arguments = build_parser().parse_args(argv)
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except GebrError as error:
        console.warn(f"gebr: error: {error}")
        return 2 if isinstance(error, ParameterError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return -getattr(signal, "SIGPIPE", -1)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        console.warn(f"gebr: error: {where}{error.strerror or error}")
        return 1
    except MemoryError:
        console.warn("gebr: error: out of memory; see whether `ulimit -v` limits it")
        return 1
    except KeyboardInterrupt:
        console.warn("gebr: interrupted")
        return -heard[-1]
