"""The commands that work on files: encode, decode and scrub."""

from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from gebr_boards import BoardEngine
from gebr_hdl.limits import DEFAULT_DATA_WIDTH
from gebr_ref import Code, ParameterError, decode_file, encode_file, scrub
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.shards.engine import NUMPY, Engine
from gebr_ref.shards.files import source_length
from gebr_ref.shards.format import check_file_code, default_symbol_bits
from gebr_sim import SimEngine
from gebr_sim.simulator import SIMULATORS

from ..console import progress, say, warn
from ..parsing import Parser, add_architecture, add_code, add_command, code_of, given
from .board import add_port

_RAW_DEFAULT = f"with --raw the data width, or {DEFAULT_DATA_WIDTH}"


def _add_shared(parser: Parser) -> Any:
    """Returns the group of the engine's options."""
    parser.add_argument("--raw", action="store_true", help="shards are bare blocks, with no header")
    parser.add_argument("--force", action="store_true", help="replace existing files")
    group = parser.add_argument_group("who does the arithmetic")
    group.add_argument("--engine", choices=("numpy", "sim", "board"), default="numpy")
    add_architecture(group)
    group.add_argument("--simulator", choices=SIMULATORS, help="(default: verilator)")
    add_port(group)
    return group


def register(commands: Any) -> None:
    text = "split a file into k + r shards"
    parser = add_command(
        commands, "encode", text, run_encode, "gebr encode photo.jpg -k 10 -r 4 -o shards"
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", required=True)
    add_code(parser, f"up to 32768, by the file's size; {_RAW_DEFAULT}")
    _add_shared(parser)

    parser = add_command(
        commands,
        "decode",
        "rebuild a file from any k of its shards",
        run_decode,
        "gebr decode shards -o photo.jpg",
        "gebr decode blocks --raw -k 10 -r 4 --symbol-bits 2048 --length 123456 -o photo.jpg",
    )
    parser.add_argument("shards", type=Path, nargs="+", metavar="SHARD_OR_DIR")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", required=True)
    parser.add_argument(
        "--length", type=int, help="with --raw: the file's size, to cut the padding"
    )
    add_code(parser, _RAW_DEFAULT, required=False)
    text = "with --engine sim --arch stream: use the compact decoder"
    _add_shared(parser).add_argument("--compact", action="store_true", default=None, help=text)

    text = "check shards for damage, and mend it"
    parser = add_command(commands, "scrub", text, run_scrub, "gebr scrub shards --repair")
    parser.add_argument("shards", type=Path, nargs="+", metavar="SHARD_OR_DIR")
    parser.add_argument("--repair", action="store_true", help="rewrite bad and missing shards")


def _engine(arguments: Namespace) -> AbstractContextManager[Engine]:
    if arguments.port and arguments.engine != "board":
        raise ParameterError("--port is for --engine board")
    for option in given(arguments, ("simulator", "compact")):
        if arguments.engine != "sim":
            raise ParameterError(f"--{option} is for --engine sim")
    if arguments.engine == "sim":
        return SimEngine(**given(arguments, ("simulator", "arch", "data_width", "compact")))
    if arguments.engine == "numpy":
        return nullcontext(NUMPY)
    if not arguments.port:
        raise ParameterError("--engine board needs --port, such as /dev/ttyUSB1 or virtual")
    return BoardEngine(arguments.port, **given(arguments, ("baud",)))


def _file_code(arguments: Namespace, source: Path | None) -> Code:
    code = code_of(arguments)
    code.require_mds()
    if arguments.symbol_bits is None:
        bits = arguments.data_width or DEFAULT_DATA_WIDTH
        if source and not arguments.raw:
            bits = default_symbol_bits(code, source_length(source))
        code = replace(code, symbol_bits=bits)
    check_file_code(code)
    return code


def run_encode(arguments: Namespace) -> None:
    code = _file_code(arguments, arguments.file)
    with _engine(arguments) as engine, progress("encoding") as bar:
        options = {"raw": arguments.raw, "force": arguments.force}
        paths = encode_file(
            arguments.file, code, arguments.output, engine=engine, progress=bar, **options
        )
    say(f"wrote {len(paths)} shards to {arguments.output}; any {code.k} rebuild the file")
    if arguments.raw:
        say(
            f"to decode them: --raw -k {code.k} -r {code.r} --p {code.p} --tau {code.tau} "
            f"--layout {code.layout} --symbol-bits {code.symbol_bits} "
            f"--length {source_length(arguments.file)}"
        )


def run_decode(arguments: Namespace) -> None:
    if arguments.raw and (arguments.k is None or arguments.r is None):
        raise ParameterError("raw shards do not describe themselves: give -k and -r, as for encode")
    if not arguments.raw and given(arguments, (*CODE_SETTINGS, "length")):
        raise ParameterError("shards describe themselves; the code and --length are only for --raw")
    raw = _file_code(arguments, None) if arguments.raw else None
    with _engine(arguments) as engine, progress("decoding") as bar:
        decode_file(
            arguments.shards,
            arguments.output,
            raw=raw,
            length=arguments.length,
            force=arguments.force,
            engine=engine,
            report=warn,
            progress=bar,
        )
    padded = (
        ", with its padding (--length cuts that off)" if raw and arguments.length is None else ""
    )
    say(f"wrote {arguments.output}, {arguments.output.stat().st_size} bytes{padded}")


def run_scrub(arguments: Namespace) -> int:
    with progress("scrubbing") as bar:
        result = scrub(arguments.shards, repair=arguments.repair, report=warn, progress=bar)
    for line in dict.fromkeys(result.damage + result.repaired + result.remaining):
        say(line)
    if not result.damage:
        say("no damage found")
    elif not arguments.repair:
        say("damage found; --repair mends what it can")
    return int(bool(result.remaining))
