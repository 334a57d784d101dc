"""What the parallel and the stream cores accept, and the defaults that depend on other options."""

from dataclasses import replace
from typing import TYPE_CHECKING

from gebr_ref import ParameterError
from gebr_ref.advice import Advice, SettingsError
from gebr_ref.block_size import as_several_stripes
from gebr_ref.dead_bus import dead_bus_pattern
from gebr_ref.errors import check_range

from ..kind import Settings
from ..network.options import LEVELS
from .options import DEFAULT_DATA_WIDTH, RUN_TIME_DECODER_LEVELS

if TYPE_CHECKING:
    from ..core import Core

MAX_BLOCK_BYTES = 1 << 18
# Verilog lets a tool refuse a wider vector, and Amaranth does.
MAX_ARRAY_BITS = 1 << 16
# On the machine that docs/performance.md names. That leaves a margin to two minutes and 2 GB.
MAX_SECONDS = 70
MAX_LUTS = 1_000_000


def stores_local_parity(core: "Core") -> Settings:
    if not core.code.layout.stores_local_parity:
        raise SettingsError(
            f"layout {core.code.layout} stores no local parity to repair from",
            Advice("use layout full", {"layout": "full"}),
        )
    return {}


def _seconds(core: "Core", per_symbol: float, per_row: float) -> float:
    """The time to generate a network, from a fit to measured runs. Symbol bits hardly matter."""
    n, r = core.code.n, core.code.r
    seeds = 1.5e-8 * r * (r - 1) * n**3 * bool(per_row)
    seconds = n * (core.code.columns * per_symbol + r * r * per_row) / 1000
    return seeds + seconds * {1: 2, 2: 1.4}.get(core.levels or 0, 1)


def _fits(core: "Core", bus_bits: int, luts_per_row: int, seconds: float = 0) -> Settings:
    code = core.code
    most = min(
        MAX_ARRAY_BITS * code.symbol_bits // bus_bits, MAX_LUTS // max(luts_per_row * code.n, 1)
    )
    stream = Advice("or use --arch stream", {"arch": "stream"})
    if seconds > MAX_SECONDS or not most:
        raise SettingsError(
            f"a parallel {core.kind} for {code} is too large to generate: its array has "
            f"{code.n} rows and {code.columns} columns; use a smaller k, r or p",
            stream,
        )
    if code.symbol_bits > most:
        raise SettingsError(
            f"a parallel core is limited to {MAX_ARRAY_BITS:,} bits a beat and about {MAX_LUTS:,} "
            f"LUTs, so symbol bits must be from 1 to {most}, not {code.symbol_bits}",
            stream,
            *as_several_stripes(code.data_bits // code.k // 8),
        )
    return {}


def _fixed_luts_per_row(core: "Core") -> int:
    return core.code.columns * core.code.r // 2 + core.code.r**2


def _fixed_network(core: "Core", seconds_per_row: float) -> Settings:
    seconds = _seconds(core, 0.12 * core.code.r + 0.15, seconds_per_row)
    return _fits(core, core.code.array_bits, _fixed_luts_per_row(core), seconds)


def parallel_encoder(core: "Core") -> Settings:
    return _fixed_network(core, 0.3)


def parallel_checker(core: "Core") -> Settings:
    return _fixed_network(core, 0)


def parallel_column(core: "Core") -> Settings:
    return _fits(core, core.code.block_bits, 0)


def decoder_levels(core: "Core") -> Settings:
    usual = RUN_TIME_DECODER_LEVELS if core.erased is None else LEVELS.default
    return {"levels": usual} if core.levels is None else {}


def parallel_decoder(core: "Core") -> Settings:
    code = core.code
    if core.erased is None:
        luts = _fixed_luts_per_row(core) + code.r**2 * 3 * code.columns.bit_length() // 2
        seconds = _seconds(core, 0.25 * code.r + 0.5, 3)
        if core.correct:
            luts, seconds = 2 * luts, 2 * seconds
        return _fits(core, code.array_bits, luts, seconds)
    if core.correct:
        raise ParameterError(
            "--correct finds its own pattern, so it takes no --erased; "
            "mark those columns on s_axis_tuser instead"
        )
    for column in core.erased:
        check_range("an erased column", column, 0, code.columns - 1)
    if len(set(core.erased)) != len(core.erased):
        raise ParameterError("--erased names a column twice; name each once")
    check_range("the number of erased columns", len(core.erased), 1, code.r)
    return {**parallel_encoder(core), "erased": tuple(sorted(core.erased))}


def stream_bus(core: "Core") -> Settings:
    code, given = core.code, core.code.symbol_bits
    fitting = next((w for w in (DEFAULT_DATA_WIDTH, 32, 16) if given % w == 0 or given == 1), 8)
    width = core.data_width or fitting
    if width % 8:
        lower = width // 8 * 8
        raise SettingsError(
            f"the data width must be a multiple of 8, not {width}",
            Advice(f"{lower} works", {"data_width": lower}),
        )
    if given == 1:
        code = replace(code, symbol_bits=width)
    elif given % width:
        higher = -(-given // width) * width
        raise SettingsError(
            f"symbol bits must be a multiple of the data width {width}, not {given}",
            Advice(f"{higher} works", {"symbol_bits": higher}),
        )
    most = MAX_BLOCK_BYTES * 8 // code.data_rows // width * width
    if not most:
        raise ParameterError(
            f"a block may hold {MAX_BLOCK_BYTES >> 10} KiB of data, and this code's has "
            f"{code.data_rows} rows of it, so the data width must be from 8 to "
            f"{MAX_BLOCK_BYTES // code.data_rows * 8}, not {width}"
        )
    if code.symbol_bits > most:
        size = code.data_bits // code.k // 8
        raise SettingsError(
            f"a block may hold {MAX_BLOCK_BYTES >> 10} KiB of data, not {size} bytes",
            Advice(f"symbol bits must be from {width} to {most}", {"symbol_bits": most}),
            *as_several_stripes(size),
        )
    return {"data_width": width, "code": code}


def parity_only(core: "Core") -> Settings:
    if core.parity_only and core.code.layout.stores_local_parity:
        raise SettingsError(
            f"with --parity-only a data block is stored as it is, and layout {core.code.layout} "
            "adds local parity to it",
            Advice("use layout br", {"layout": "br"}),
            Advice("layout punctured works", {"layout": "punctured"}),
        )
    return {}


def engines(core: "Core") -> Settings:
    if core.compact and core.engines is not None:
        check_range("the number of engines, with --compact,", core.engines, 1, 1)
    return {}


def dead_bus(core: "Core") -> Settings:
    if core.detect_dead_bus:
        if "correct" in core.options and not core.correct:
            raise SettingsError(
                "--detect-dead-bus is for the decoder that finds damage itself",
                Advice("add --correct", {"correct": True}),
            )
        dead_bus_pattern(core.code)
    return {}
