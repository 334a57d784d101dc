"""From a code to a bitstream that meets timing."""

import json
import re
import sys
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from amaranth.build import ResourceError

from gebr_package.owners import is_generated
from gebr_ref import Code, GebrError, ParameterError
from gebr_ref.atomic import write_files
from gebr_tools.nextpnr import Routed, place_and_route, tool
from gebr_tools.running import check_run, require_package, scratch_folder
from gebr_tools.yosys import yosys

from .gateware.pins import Pinned
from .gateware.top import BoardDesign, board_cores, board_designs
from .protocol import DEFAULT_BAUD
from .table import SUFFIXES, Board, find_board, require_uart

_OPEN_TOOLCHAINS = ("IceStorm", "Trellis", "Apicula")
_MIN_DIVISOR = 4
_BAUD_TOLERANCE = 0.02


@dataclass(frozen=True)
class BuildReport:
    """``usage`` maps nextpnr's cell types to (used, available).

    ``clocks`` has each clock's MHz and its Fmax. ``clock_mhz`` is the one with the least margin.
    """

    bitstream: Path
    clock_mhz: float
    fmax_mhz: float
    usage: dict[str, tuple[int, int]]
    clocks: dict[str, tuple[float, float]] = field(default_factory=dict)


def bitstream_path(board: Board, directory: str | PathLike[str]) -> Path:
    return Path(directory, f"gebr_{board.name}.{SUFFIXES[board.family]}")


def _can_make(clock_hz: float, baud: int) -> bool:
    divisor = round(clock_hz / baud) if baud > 0 else 0
    return divisor >= _MIN_DIVISOR and abs(clock_hz / divisor / baud - 1) <= _BAUD_TOLERANCE


def _divisor(clock_hz: float, baud: int) -> int:
    if not _can_make(clock_hz, baud):
        raise ParameterError(
            f"a clock of {clock_hz / 1e6:g} MHz cannot make {baud} baud: it must divide into "
            f"{_MIN_DIVISOR} or more clocks a bit, to within 2%"
            + f"; {DEFAULT_BAUD} works"
            * _can_make(clock_hz, DEFAULT_BAUD)
        )
    return round(clock_hz / baud)


def _nextpnr_command(command: list[str], clock_mhz: float) -> tuple[str, list[str]]:
    """Amaranth's command, without its logging, and with Gowin's options in their new spelling."""
    name, options = command[0], ["--freq", str(clock_mhz)]
    words = iter(command[1:])
    for word in words:
        if word == "--log":
            next(words)
        elif name == "nextpnr-gowin" and word in ("--family", "--cst"):
            options += ["--vopt", f"{word[2:]}={next(words)}"]
        elif word != "--quiet":
            options.append(word)
    return name.replace("-gowin", "-himbaechel-gowin"), options


def _missed_timing(routed: Routed) -> str | None:
    for wanted, reached in routed.clocks.values():
        if reached < wanted:
            return (
                f"the design misses timing: it reaches {reached:.1f} MHz and the clock is "
                f"{wanted:.4g} MHz, a slack of {1000 / wanted - 1000 / reached:.2f} ns"
            )
    return None


def _run_flow(plan: Any, folder: Path, clock_mhz: float, native: bool, tries: int) -> Routed:
    """``clock_mhz`` is for any clock that the plan does not constrain."""
    plan.extract(folder)
    _, route, (packer, *packing) = json.loads(plan.files["build_top.json"])["commands"]
    yosys(plan.files["top.ys"], folder, native=native)
    name, options = _nextpnr_command(route, clock_mhz)
    for attempt in range(tries):
        seed = ["--seed", str(1 + attempt)] * bool(attempt)
        routed = place_and_route(name, options + seed, folder, native)
        if not (miss := _missed_timing(routed)):
            break
    else:
        raise GebrError(miss)
    if packer == "gowin_pack" and not native:
        require_package("apycula", "fpga")
        command = [sys.executable, "-m", "apycula.gowin_pack"]
    else:
        command = tool(packer, native)
    check_run(packer, command + packing, folder, slow_note="packing the bitstream")
    return routed


def describe_build(code: Code, arch: str) -> dict[str, Any]:
    return {"arch": arch, "code": asdict(board_cores(code, arch)[0].code)}


def build_plan(board: Board, code: Code, arch: str, baud: int) -> tuple[Any, float]:
    """Amaranth's files for the tools, and the board's clock in Hz."""
    platform = board.create()
    require_uart(board.name, platform.resources)
    if platform.toolchain not in _OPEN_TOOLCHAINS:
        raise ParameterError(
            f"{board.name} asks for the toolchain {platform.toolchain}; "
            f"gebr runs only {', '.join(_OPEN_TOOLCHAINS)}"
        )
    try:
        clock_hz = platform.default_clk_frequency
    except (AttributeError, TypeError, ResourceError):
        raise ParameterError(f"{board.name} has no default clock of a known frequency") from None
    divisor = _divisor(clock_hz, baud)
    designs = board_designs(code, arch, board.family)
    for design in designs:
        platform.add_file(f"{design.name}.v", design.verilog)
    top = Pinned(BoardDesign(designs, round(clock_hz), divisor))
    try:
        return platform.prepare(top, "top"), clock_hz
    except (ResourceError, NameError, AttributeError) as error:
        raise ParameterError(f"the pins of {board.name} do not suit the design: {error}") from None


def build_bitstream(
    board: str | Board,
    code: Code,
    directory: str | PathLike[str],
    *,
    arch: str = "stream",
    baud: int = DEFAULT_BAUD,
    native: bool = False,
) -> BuildReport:
    """Write a bitstream, and a JSON file that says what it holds.

    If the design does not fit or misses timing, this raises, and any older bitstream of that name
    gains the ending ``.old``. ``native`` takes the tools from PATH, and not from YoWASP.
    """
    contents = describe_build(code, arch)
    board = find_board(board) if isinstance(board, str) else board
    plan, clock_hz = build_plan(board, code, arch, baud)
    return write_bitstream(
        board, plan, directory, contents | {"baud": baud}, clock_hz / 1e6, native
    )


def write_bitstream(
    board: Board,
    plan: Any,
    directory: str | PathLike[str],
    contents: dict[str, Any],
    clock_mhz: float,
    native: bool,
    tries: int = 1,
) -> BuildReport:
    """Run Amaranth's ``plan``, with up to ``tries`` seeds. ``contents`` goes into the JSON file."""
    target = bitstream_path(board, directory)
    if is_generated(description := target.with_suffix(".json")):
        raise GebrError(f"{description} describes a core of that name; choose another folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder() as folder:
        try:
            routed = _run_flow(plan, folder, clock_mhz, native, tries)
        except GebrError:
            for stale in filter(Path.exists, (target, description)):
                stale.replace(f"{stale}.old")
            raise
        bitstream = (folder / f"top{target.suffix}").read_bytes()
    clocks = {
        re.split("[.$]", net)[-1]: (round(wanted, 2), round(reached, 1))
        for net, (wanted, reached) in sorted(routed.clocks.items())
    }
    tightest = min(clocks.values(), key=lambda clock: clock[1] / clock[0])
    report = BuildReport(target, *tightest, routed.usage, clocks)
    facts = {"board": board.name, **contents, **asdict(report), "bitstream": target.name}
    write_files({target: bitstream, description: json.dumps(facts, indent=2).encode()})
    return report
