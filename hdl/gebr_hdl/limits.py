"""What each kind of core accepts, and its defaults.

Each rule takes a core, refuses it with a ParameterError or returns the fields to fill in.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gebr_ref import MemoryBus, PacketLink, ParameterError
from gebr_ref.advice import Advice, SettingsError
from gebr_ref.block_size import as_several_stripes
from gebr_ref.code import smallest_prime
from gebr_ref.dead_bus import dead_bus_pattern
from gebr_ref.errors import check_range
from gebr_ref.link.settings import MAX_PACKET, WORD_BYTES
from gebr_ref.memory import ExtendedCode

from .options import NO_CODE, CoreOptions

DEFAULT_LEVELS = 4
# It has LUTs enough to pair with the further registers.
RUN_TIME_DECODER_LEVELS = 3
DEFAULT_DATA_WIDTH = 64
MAX_LEVELS = 64
MAX_ENGINES = 3
MAX_ROWS = 521
MAX_PARITY = 16
MAX_DATA_WIDTH = 4096
MAX_BLOCK_BYTES = 1 << 18
# Verilog lets a tool refuse a wider vector, and Amaranth does.
MAX_ARRAY_BITS = 1 << 16
# On the machine that docs/performance.md names. That leaves a margin to two minutes and 2 GB.
MAX_SECONDS = 70
MAX_LUTS = 1_000_000
DEFAULT_TIMEOUT = 10_000
MAX_TIMEOUT = 1 << 31
LINK_WIDTHS = (8, 16, 32, 64, 128, 256, 512, 1024)
MEMORY_KINDS = ("memory-encoder", "memory-decoder")
BUS_OPTIONS = ("bus_bits", "data_bits", "chip_bits", "burst")
# With these, DDR4's encoder takes one clock and its decoder four.
MEMORY_LEVELS = 3
GATEWAY_WIDTHS = (8, 16, 32, 64)
DEFAULT_MTU = 1500
MAX_LINK_BYTES = 1 << 21
_LINK_CODE = {"tau": 1, "layout": "punctured"}
TIMES = ("hold", "deadline", "jitter")
FORMAT_2_OPTIONS = ("mtu", "max_frame", *TIMES)
# An Ethernet frame with a VLAN tag and its FCS.
DEFAULT_PACKED_MAX_PACKET = 1522
MIN_CLOCK_MHZ, MAX_CLOCK_MHZ = 0.001, 1000

CLOCK_AND_RESET = {"high": ("clk", "rst"), "low": ("aclk", "aresetn")}

Fields = dict[str, Any]


def _or_default(value: int | None, default: int) -> int:
    return default if value is None else value


def any_core(core: CoreOptions) -> Fields:
    if core.reset_polarity not in tuple(CLOCK_AND_RESET):
        raise ParameterError(f"the reset polarity must be high or low, not {core.reset_polarity!r}")
    if core.ecp5_ram and core.arch == "parallel":
        raise ParameterError(
            f"the parallel {core.kind} takes no --ecp5-ram; it is for stream and link cores"
        )
    if core.kind in MEMORY_KINDS:
        return {}
    if core.code is NO_CODE or isinstance(core.code, ExtendedCode):
        raise ParameterError(f"the {core.kind} needs a code, such as Code(10, 4)")
    core.code.require_mds()
    check_range("n = p * tau, in a core,", core.code.n, 2, MAX_ROWS)
    check_range("r, in a core,", core.code.r, 1, MAX_PARITY)
    return {}


def stores_local_parity(core: CoreOptions) -> Fields:
    if not core.code.layout.stores_local_parity:
        raise SettingsError(
            f"layout {core.code.layout} stores no local parity to repair from",
            Advice("use layout full", {"layout": "full"}),
        )
    return {}


def _seconds(core: CoreOptions, per_symbol: float, per_row: float) -> float:
    """The time to generate a network, from a fit to measured runs. Symbol bits hardly matter."""
    n, r = core.code.n, core.code.r
    seeds = 1.5e-8 * r * (r - 1) * n**3 * bool(per_row)
    seconds = n * (core.code.columns * per_symbol + r * r * per_row) / 1000
    return seeds + seconds * {1: 2, 2: 1.4}.get(core.levels or 0, 1)


def _stages(core: CoreOptions, usual_levels: int) -> Fields:
    levels, lut_size = _or_default(core.levels, usual_levels), _or_default(core.lut_size, 4)
    check_range("levels", levels, 0, MAX_LEVELS)
    if lut_size not in (4, 6):
        raise ParameterError(f"the LUT size must be 4 or 6, not {lut_size!r}")
    return {"levels": levels, "lut_size": lut_size}


def _pipeline(
    core: CoreOptions, usual_levels: int, bus_bits: int, luts_per_row: int, seconds: float = 0
) -> Fields:
    code, stages = core.code, _stages(core, usual_levels)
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
    return stages


def _fixed_luts_per_row(core: CoreOptions) -> int:
    return core.code.columns * core.code.r // 2 + core.code.r**2


def parallel_array(core: CoreOptions) -> Fields:
    seconds = _seconds(core, 0.12 * core.code.r + 0.15, 0.3 * (core.kind != "checker"))
    return _pipeline(core, DEFAULT_LEVELS, core.code.array_bits, _fixed_luts_per_row(core), seconds)


def parallel_column(core: CoreOptions) -> Fields:
    return _pipeline(core, DEFAULT_LEVELS, core.code.block_bits, 0)


def parallel_decoder(core: CoreOptions) -> Fields:
    code = core.code
    if core.erased is None:
        luts = _fixed_luts_per_row(core) + code.r**2 * 3 * code.columns.bit_length() // 2
        seconds = _seconds(core, 0.25 * code.r + 0.5, 3)
        if core.correct:
            luts, seconds = 2 * luts, 2 * seconds
        return _pipeline(core, RUN_TIME_DECODER_LEVELS, code.array_bits, luts, seconds)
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
    return parallel_array(core) | {"erased": tuple(sorted(core.erased))}


def stream_bus(core: CoreOptions) -> Fields:
    code, given = core.code, core.code.symbol_bits
    fitting = next((w for w in (DEFAULT_DATA_WIDTH, 32, 16) if given % w == 0 or given == 1), 8)
    width = _or_default(core.data_width, fitting)
    check_range("the data width", width, 8, MAX_DATA_WIDTH)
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


def engines(core: CoreOptions) -> Fields:
    if core.engines is not None:
        most = 1 if core.compact else MAX_ENGINES
        check_range(
            "the number of engines" + ", with --compact," * core.compact, core.engines, 1, most
        )
    return {}


def check_link_code(settings: Mapping[str, Any]) -> None:
    if "block_bytes" in settings:
        raise ParameterError("a link sizes its blocks by its packets; give --max-packet instead")
    for name, fixed in _LINK_CODE.items():
        if settings.get(name, fixed) != fixed:
            raise ParameterError(
                f"the link format fixes {name.replace('_', ' ')} at {fixed}, "
                f"so it cannot be {settings[name]}; leave it out"
            )


def link_of(core: CoreOptions) -> PacketLink:
    """The settings of a sender or a receiver, as the software ends take them."""
    names = ("max_packet", "interleave", "window", "any_order", *FORMAT_2_OPTIONS)
    given = {name: value for name in names if (value := getattr(core, name)) is not None}
    if core.code.symbol_bits != 1:
        given["symbol_bits"] = core.code.symbol_bits
    if core.mtu is not None or core.max_frame is not None:
        given.setdefault("max_packet", DEFAULT_PACKED_MAX_PACKET)
    try:
        return PacketLink(core.code.k, core.code.r, p=core.code.p, **given)
    except SettingsError:
        # A code has a p even if none was given. Very short frames may need a larger one.
        if core.code.p != smallest_prime(core.code.k, core.code.r, 1):
            raise
        return PacketLink(core.code.k, core.code.r, **given)


def usual_clock_mhz(data_width: int) -> float:
    """That of gigabit Ethernet, or else of 10G."""
    return 125.0 if data_width == 8 else 156.25


def _link_clock(core: CoreOptions, ends: PacketLink, width: int) -> Fields:
    clock = core.clock_mhz
    if clock is not None and not (
        type(clock) in (int, float) and MIN_CLOCK_MHZ <= clock <= MAX_CLOCK_MHZ
    ):
        raise ParameterError(
            f"the clock must be from {MIN_CLOCK_MHZ} to {MAX_CLOCK_MHZ} MHz, not {clock!r}"
        )
    if ends.format == 1:
        timeout = _or_default(core.timeout, DEFAULT_TIMEOUT)
        check_range("the timeout, in clocks,", timeout, 1, MAX_TIMEOUT)
        return {"timeout": timeout}
    if core.timeout is not None:
        raise SettingsError(
            "--timeout is for link format 1, and format 2 takes --deadline and --jitter",
            Advice("leave it out", {"timeout": None}),
        )
    times = {name: getattr(ends, name) for name in ("max_frame", *TIMES)}
    return times | {"mtu": None, "clock_mhz": float(clock or usual_clock_mhz(width))}


def link(core: CoreOptions) -> Fields:
    code, usual = core.code, {"layout": "full"}
    check_link_code({n: getattr(code, n) for n in _LINK_CODE if getattr(code, n) != usual.get(n)})
    width = _or_default(core.data_width, DEFAULT_DATA_WIDTH)
    if type(width) is not int or width not in LINK_WIDTHS:
        widths = ", ".join(map(str, LINK_WIDTHS))
        raise ParameterError(f"a link's data width must be one of {widths}, not {width!r}")
    ends, is_receiver = link_of(core), core.kind != "sender"
    check_range("the longest packet in a core, in bytes,", ends.max_packet, 1, MAX_PACKET)
    blocks = ends.interleave * ends.r * (ends.window if is_receiver else 1)
    blocks += ends.places * (is_receiver and not ends.any_order)
    if (size := blocks * ends.block_words * WORD_BYTES) > MAX_LINK_BYTES:
        any_order = Advice("or use --any-order", {"any_order": True})
        longest = "--max-packet" if ends.format == 1 else "the longest frame"
        raise SettingsError(
            f"a {core.kind} may hold {MAX_LINK_BYTES >> 10:,} KiB of packets and parity, and this "
            f"one needs {size >> 10:,}; lower {longest}, --interleave, -k or -r",
            *[any_order] * (is_receiver and not ends.any_order and ends.format == 1),
        )
    names = ["max_packet", "interleave"] + ["window", "any_order"] * is_receiver
    filled = {name: getattr(ends, name) for name in names}
    return filled | _link_clock(core, ends, width) | {"code": ends.code, "data_width": width}


def gateway(core: CoreOptions) -> Fields:
    if core.data_width is not None and core.data_width not in GATEWAY_WIDTHS:
        widths = ", ".join(map(str, GATEWAY_WIDTHS))
        raise ParameterError(
            f"a gateway's data width must be one of {widths}, not {core.data_width!r}"
        )
    return {"mtu": DEFAULT_MTU} if core.mtu is None and core.max_frame is None else {}


def bus_of(core: CoreOptions) -> MemoryBus:
    return MemoryBus(**{n: value for n in BUS_OPTIONS if (value := getattr(core, n)) is not None})


def memory(core: CoreOptions) -> Fields:
    if core.code is not NO_CODE and not isinstance(core.code, ExtendedCode):
        raise ParameterError(f"a {core.kind} chooses its own code; give it the bus instead")
    bus = bus_of(core)
    shape = {name: getattr(bus, name) for name in BUS_OPTIONS}
    return _stages(core, MEMORY_LEVELS) | shape | {"code": bus.code}


def dead_bus(core: CoreOptions) -> Fields:
    if core.detect_dead_bus:
        if core.kind == "decoder" and not core.correct:
            raise SettingsError(
                "--detect-dead-bus is for the decoder that finds damage itself",
                Advice("add --correct", {"correct": True}),
            )
        dead_bus_pattern(core.code)
    return {}
