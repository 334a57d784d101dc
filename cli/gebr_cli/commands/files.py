"""The commands that work on files: encode, decode and scrub."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from gebr_boards import BoardEngine
from gebr_hdl.arrays.options import DATA_WIDTH, DEFAULT_DATA_WIDTH
from gebr_ref import Code, ParameterError, decode_file, encode_file, scrub
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.shards.engine import NUMPY, ShardEngine
from gebr_ref.shards.files import source_length
from gebr_ref.shards.format import check_file_code, default_symbol_bits
from gebr_sim import SimEngine
from gebr_sim.simulator import SIMULATORS

from ..console import progress, say, warn
from ..parsing import (
    Parser,
    add_architecture,
    add_code,
    add_command,
    add_options,
    code_of,
    given,
    note_ignored,
    size,
)
from .board import add_port

# The symbol size is chosen before a pipe is read, as for a file of this length.
_PIPE_BYTES = 1 << 22
_RAW_DEFAULT = f"with --raw the data width, or {DEFAULT_DATA_WIDTH}"


def _add_shared(parser: Parser) -> Any:
    """Returns the group of the engine's options."""
    parser.add_argument("--raw", action="store_true", help="shards are bare blocks, with no header")
    text = "replace existing files; for encode, all shards of that name in those folders"
    parser.add_argument("--force", action="store_true", help=text)
    group = parser.add_argument_group("who does the arithmetic")
    group.add_argument("--engine", choices=("numpy", "sim", "board"), default="numpy")
    add_architecture(group)
    add_options(group, [DATA_WIDTH])
    group.add_argument("--simulator", choices=SIMULATORS, help="(default: verilator)")
    add_port(group)
    return group


def register(commands: Any) -> None:
    text = "split a file into k + r shards"
    parser = add_command(
        commands, "encode", text, run_encode, "gebr encode photo.jpg -k 10 -r 4 -o shards"
    )
    parser.add_argument("file", metavar="FILE", help="- is standard input")
    text = "one folder; or give it k + r times, for a shard in each"
    parser.add_argument(
        "-o", "--output", type=Path, action="append", metavar="DIR", required=True, help=text
    )
    parser.add_argument("--name", help="what the shards are called (default: as the file)")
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
    parser.add_argument(
        "-o", "--output", metavar="FILE", required=True, help="- is standard output"
    )
    parser.add_argument("--set", metavar="NAME", help="which file, if the shards are of several")
    parser.add_argument(
        "--length", type=size("length"), help="with --raw: the file's size, to cut the padding"
    )
    add_code(parser, _RAW_DEFAULT, required=False)
    text = "with --engine sim --arch stream: use the compact decoder"
    _add_shared(parser).add_argument("--compact", action="store_true", default=None, help=text)

    text = "check shards for damage, and repair it"
    parser = add_command(commands, "scrub", text, run_scrub, "gebr scrub shards --repair")
    parser.add_argument("shards", type=Path, nargs="+", metavar="SHARD_OR_DIR")
    parser.add_argument("--repair", action="store_true", help="rewrite bad and missing shards")
    parser.add_argument("--raw", action="store_true", help="shards are bare blocks, with no header")
    add_code(parser, f"with --raw {DEFAULT_DATA_WIDTH}", required=False)
    parser.set_defaults(data_width=None)


def _engine(arguments: Namespace) -> AbstractContextManager[ShardEngine]:
    if arguments.port and arguments.engine != "board":
        raise ParameterError("--port is for --engine board")
    for option in given(arguments, ("simulator", "compact")):
        if arguments.engine != "sim":
            raise ParameterError(f"--{option} is for --engine sim")
    if arguments.engine != "board":
        note_ignored(arguments, ["baud"], "it is for --engine board")
    if arguments.engine != "sim":
        # Whatever the engine, the data width is the default size of a raw shard's symbols.
        sizes_symbols = arguments.raw and not given(arguments, ("symbol_bits", "block_bytes"))
        options = ["arch"] if sizes_symbols else ["arch", "data_width"]
        note_ignored(arguments, options, "it is for --engine sim; all engines give the same shards")
    if arguments.engine == "sim":
        return SimEngine(**given(arguments, ("simulator", "arch", "data_width", "compact")))
    if arguments.engine == "numpy":
        return nullcontext(NUMPY)
    if not arguments.port:
        raise ParameterError("--engine board needs --port, such as /dev/ttyUSB1 or virtual")
    return BoardEngine(arguments.port, **given(arguments, ("baud",)))


def _is_pipe(name: str) -> bool:
    """Standard input or output, or some other file that is used once, from its start."""
    return name == "-" or Path(name).is_fifo() or Path(name).is_char_device()


@contextmanager
def _opened(name: str, mode: str) -> Iterator[Any]:
    """A pipe as an open file, and anything else as its path."""
    if name == "-":
        standard = sys.stdin if mode == "rb" else sys.stdout
        if standard is None or standard.isatty():
            raise ParameterError("- stands for a terminal here; use a pipe or name a file")
        yield standard.buffer
    elif _is_pipe(name):
        with Path(name).open(mode) as pipe:
            yield pipe
    else:
        yield Path(name)


def _file_code(arguments: Namespace, length: int | None) -> Code:
    code = code_of(arguments, word_bits=8)
    code.require_mds()
    if not given(arguments, ("symbol_bits", "block_bytes")):
        bits = arguments.data_width or DEFAULT_DATA_WIDTH
        if length is not None and not arguments.raw:
            bits = default_symbol_bits(code, length)
        code = replace(code, symbol_bits=bits)
    check_file_code(code)
    return code


def _raw_code(arguments: Namespace) -> Code | None:
    if Path("-") in arguments.shards and not Path("-").exists():
        raise ParameterError(
            "shards cannot come from standard input, since they are read side by side"
        )
    if arguments.raw and (arguments.k is None or arguments.r is None):
        raise ParameterError("raw shards do not describe themselves: give -k and -r, as for encode")
    if not arguments.raw and given(arguments, (*CODE_SETTINGS, "length")):
        raise ParameterError("shards describe themselves; the code and --length are only for --raw")
    return _file_code(arguments, None) if arguments.raw else None


class _Length:
    """Passes progress on, and remembers the total."""

    def __init__(self, bar: Callable[[int, int], None]) -> None:
        self._bar, self.total = bar, 0

    def __call__(self, done: int, total: int) -> None:
        self.total = total
        self._bar(done, total)


def run_encode(arguments: Namespace) -> None:
    code = _file_code(arguments, _PIPE_BYTES)
    if not _is_pipe(arguments.file):
        code = _file_code(arguments, source_length(Path(arguments.file)))
    if Path("-") in arguments.output:
        raise ParameterError(
            "shards cannot go to standard output, since there are several; give folders"
        )
    with (
        _engine(arguments) as engine,
        progress("encoding") as bar,
        _opened(arguments.file, "rb") as source,
    ):
        options, length = given(arguments, ("raw", "force", "name")), _Length(bar)
        paths = encode_file(
            source, code, arguments.output, engine=engine, progress=length, report=warn, **options
        )
    folders = ", ".join(dict.fromkeys(map(str, arguments.output)))
    say(f"wrote {len(paths)} shards to {folders}; any {code.k} rebuild the file")
    if arguments.raw:
        say(
            f"to decode them: --raw -k {code.k} -r {code.r} --p {code.p} --tau {code.tau} "
            f"--layout {code.layout} --symbol-bits {code.symbol_bits} --length {length.total}"
        )


def run_decode(arguments: Namespace) -> None:
    raw = _raw_code(arguments)
    with (
        _engine(arguments) as engine,
        progress("decoding") as bar,
        _opened(arguments.output, "wb") as output,
    ):
        decode_file(
            arguments.shards,
            output,
            raw=raw,
            length=arguments.length,
            force=arguments.force,
            engine=engine,
            report=warn,
            progress=(length := _Length(bar)),
            name=arguments.set,
        )
    padded = ", with its padding (--length cuts that off)" * bool(raw and arguments.length is None)
    if isinstance(output, Path):
        say(f"wrote {output}, {length.total} bytes{padded}" + ", unverified" * bool(raw))
    if raw:
        warn("the result is unverified: raw shards have no checksum, and wrong parameters may pass")


def run_scrub(arguments: Namespace) -> int:
    options = {"repair": arguments.repair, "raw": _raw_code(arguments)}
    with progress("scrubbing") as bar:
        result = scrub(arguments.shards, report=warn, progress=bar, **options)
    for line in dict.fromkeys(result.damage + result.repaired + result.remaining):
        say(line)
    for name, verdict in result.verdicts.items():
        say(f"{name}: {verdict}")
    if not result.damage:
        say("no damage found")
    elif not arguments.repair:
        say("damage found; --repair repairs what it can")
    return int(bool(result.remaining))
