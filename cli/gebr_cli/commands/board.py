import shlex
import signal
from argparse import Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gebr_boards import BoardClient, build_bitstream, build_gateway, virtual_board
from gebr_boards.build import bitstream_path, describe_build
from gebr_boards.checkup import check_board
from gebr_boards.engine import connect
from gebr_boards.program import check_bitstream, has_sram, load, loader_command
from gebr_boards.protocol import DEFAULT_BAUD
from gebr_boards.table import BOARDS, VIRTUAL, find_board
from gebr_ref import Code, ParameterError
from gebr_ref.advice import flag
from gebr_ref.code import CODE_SETTINGS

from ..console import say, table, warn
from ..parsing import (
    Parser,
    add_architecture,
    add_code,
    add_command,
    code_of,
    given,
    note_ignored,
    size,
)
from . import gateway

_FOLDER = Path("build")
_ARCH = "stream"


def add_baud(group: Any) -> None:
    group.add_argument("--baud", type=size("baud"), help=f"(default: {DEFAULT_BAUD})")


def add_port(group: Any) -> None:
    group.add_argument("--port", metavar="P", help="the board's serial port, or virtual")
    add_baud(group)


def _action(actions: Any, name: str, summary: str, run: Any, *examples: str) -> Parser:
    parser = add_command(actions, name, summary, run, *examples)
    parser.add_argument("board", metavar="BOARD", help="see gebr board list; or FILE.py:CLASS")
    text = "selftest runs over a UART, and gateway on Ethernet (default: selftest)"
    parser.add_argument("--design", choices=("selftest", "gateway"), help=text)
    add_code(parser, "32, or 8 with --arch parallel", required=name == "build")
    add_architecture(parser, _ARCH)
    folder = f"the bitstream's folder (default: {_FOLDER})"
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help=folder)
    gateway.add_gateway(parser, name)
    return parser


def _is_gateway(arguments: Namespace) -> bool:
    """Refuses the options of the other design."""
    is_gateway = arguments.design == "gateway"
    other, options = (
        ("selftest", ("arch", "baud", "port")) if is_gateway else ("gateway", gateway.OPTIONS)
    )
    for option in given(arguments, options):
        raise ParameterError(f"{flag(option)} is for --design {other}")
    return is_gateway


def register(commands: Any) -> None:
    build = "gebr board build icebreaker -k 4 -r 2 -o build"
    virtual = "gebr board test virtual -k 4 -r 2"
    board = add_command(commands, "board", "build, load and test bitstreams", None, build, virtual)
    actions = board.add_subparsers(required=True, metavar="ACTION")
    add_command(actions, "list", "list the boards", run_list, "gebr board list")

    example = "gebr board build colorlight-5a-75b --design gateway -k 10 -r 4 "
    example += "--ip 192.168.1.50/24 --peer 192.168.1.10:6000"
    parser = _action(actions, "build", "build a bitstream", run_build, build, example)
    add_baud(parser)
    parser.add_argument("--native", action="store_true", help="use the tools on PATH, not YoWASP's")

    example = "gebr board program ulx3s-85f -o build --dry-run"
    parser = _action(actions, "program", "load a bitstream into a board", run_program, example)
    parser.add_argument("--flash", action="store_true", help="write the flash, and not the SRAM")
    parser.add_argument("--dry-run", action="store_true", help="only print the command")
    parser.add_argument(
        "--loader-board", metavar="NAME", help="openFPGALoader's name for the board"
    )
    parser.add_argument("--cable", metavar="NAME", help="openFPGALoader's name for a JTAG cable")

    example = "gebr board test icebreaker --port /dev/ttyUSB1"
    add_port(_action(actions, "test", "test a board", run_test, example, virtual))
    gateway.register(actions)


def _optional_code(arguments: Namespace) -> Code | None:
    if not given(arguments, CODE_SETTINGS) and arguments.board != VIRTUAL:
        return None
    if arguments.k is None or arguments.r is None:
        raise ParameterError("give the code with -k and -r")
    return code_of(arguments, word_bits=8)


def run_list(arguments: Namespace) -> None:
    rows = [
        (
            board.name,
            board.family,
            "SRAM or flash" if board.has_sram else "flash only",
            board.ethernet.ports if board.ethernet else "-",
            board.note,
        )
        for board in BOARDS.values()
    ]
    simulated = (VIRTUAL, "-", "-", "1 or 2", "the same designs in Verilator")
    table([("board", "family", "loads into", "gateway ports", ""), *rows, simulated])
    say("\nAny other Amaranth platform of these families with a UART works too:")
    say("give MODULE:CLASS or FILE.py:CLASS, or the class's name alone for amaranth-boards.")


def run_build(arguments: Namespace) -> None:
    if arguments.board == VIRTUAL:
        raise ParameterError("the virtual board has no bitstream; run gebr board test virtual")
    folder = arguments.output or _FOLDER
    if _is_gateway(arguments):
        code, addresses = gateway.gateway_code(arguments), gateway.addresses_of(arguments)
        options = given(arguments, ("native", "rate", *gateway.DELAYS)) | gateway.link_options(
            arguments
        )
        report = build_gateway(arguments.board, code, addresses, folder, **options)
    else:
        options = given(arguments, ("arch", "baud", "native"))
        report = build_bitstream(
            arguments.board, code_of(arguments, word_bits=8), folder, **options
        )
    say(f"wrote {report.bitstream}: Fmax {report.fmax_mhz} MHz, clock {report.clock_mhz:g} MHz")
    rows = [(cell, f"{used} of {total}") for cell, (used, total) in report.usage.items()]
    for name, (wanted, reached) in report.clocks.items() if len(report.clocks) > 1 else ():
        rows.append((name, f"{wanted:g} MHz, Fmax {reached:g}"))
    table(rows, "  ")


def _run_virtual(arguments: Namespace) -> None:
    if arguments.dry_run or arguments.flash:
        raise ParameterError("the virtual board takes neither --dry-run nor --flash")
    note_ignored(
        arguments, ["output", "loader_board", "cable"], "the virtual board has no bitstream"
    )
    if _is_gateway(arguments):
        gateway.run_virtual(arguments)
    elif code := _optional_code(arguments):
        with virtual_board(code, arch=arguments.arch or _ARCH) as running:
            say(f"the virtual board is on {running.port}; Ctrl-C stops it")
            signal.pause()


def _bitstream_to_load(arguments: Namespace, built: Path) -> Path:
    if _is_gateway(arguments):
        note_ignored(arguments, ["tap"], "a real board has real ports")
        return gateway.bitstream_to_load(arguments, built)
    if not (code := _optional_code(arguments)):
        note_ignored(arguments, ["arch"], "the bitstream is checked only when -k and -r are given")
    wanted = describe_build(code, arguments.arch or _ARCH) if code else None
    if not arguments.dry_run:
        check_bitstream(built, wanted)
    return built


def run_program(arguments: Namespace) -> None:
    if arguments.board == VIRTUAL:
        _run_virtual(arguments)
        return
    board = find_board(arguments.board)
    is_flash_only = not has_sram(board, arguments.loader_board)
    if is_flash_only and not arguments.flash:
        message = (
            f"{arguments.loader_board or board.name} can only"
            f" be programmed through its flash; pass --flash to overwrite it"
        )
        if not arguments.dry_run:
            raise ParameterError(message)
        warn(f"{message}, with this command:")
    built = bitstream_path(board, arguments.output or _FOLDER)
    command = loader_command(
        board, built, arguments.flash or is_flash_only, arguments.loader_board, arguments.cable
    )
    bitstream = _bitstream_to_load(arguments, built)
    command[-1] = str(bitstream.absolute())
    if board.note:
        warn(f"{board.name}: {board.note}")
    if arguments.dry_run:
        say(shlex.join(command))
        return
    load(command, board)
    say(f"loaded {bitstream} into the {'flash' if arguments.flash else 'SRAM'} of {board.name}")


def run_test(arguments: Namespace) -> None:
    if _is_gateway(arguments):
        gateway.run_test(arguments)
        return
    is_own_simulation = arguments.board == VIRTUAL and arguments.port in (None, VIRTUAL)
    if arguments.board != VIRTUAL:
        find_board(arguments.board)
        if arguments.port in (None, VIRTUAL):
            raise ParameterError("give the board's serial port, such as --port /dev/ttyUSB1")
    code = (
        _optional_code(arguments) if is_own_simulation or given(arguments, CODE_SETTINGS) else None
    )
    note_ignored(arguments, ["output"], "a test reads and writes no files")
    if is_own_simulation:
        note_ignored(arguments, ["baud"], "the virtual board runs at its own rate")
    else:
        note_ignored(arguments, ["arch"], "the board says which cores it holds")
    baud = DEFAULT_BAUD if arguments.baud is None else arguments.baud
    with ExitStack() as stack:
        if code:
            client = connect(stack, arguments.port or VIRTUAL, code, baud, arguments.arch or _ARCH)
        else:
            client = stack.enter_context(BoardClient(arguments.port, baud=baud))
        for line in check_board(client):
            say(line)
    say(f"PASS: {arguments.board}")
