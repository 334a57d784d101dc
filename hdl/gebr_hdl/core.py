"""One frozen value that describes a core. Generating, simulating, proving and routing take it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from gebr_ref import Code, ParameterError
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.errors import check_range

if TYPE_CHECKING:
    from .component import CoreComponent

DEFAULT_LEVELS = 4
# It has LUTs enough to pair with the further registers.
RUN_TIME_DECODER_LEVELS = 3
DEFAULT_DATA_WIDTH = 64
DEFAULT_RAM_LATENCY = 1
MAX_LEVELS = 64
MAX_ROWS = 521
MAX_PARITY = 16
MAX_DATA_WIDTH = 4096
MAX_BLOCK_BYTES = 1 << 18
MAX_ARRAY_BITS = 1 << 17
MAX_LUTS = 1_000_000


class _Row(NamedTuple):
    module: str
    component: str
    options: tuple[str, ...]


# The options that are on or off.
SWITCHES = ("check", "compact", "late_mask", "data_only", "run_time_code")
_PARALLEL = ("levels", "lut_size")
_CORES = {
    ("encoder", "parallel"): _Row("parallel.encoder", "ParallelEncoder", _PARALLEL),
    ("decoder", "parallel"): _Row(
        "parallel.decoder", "ParallelDecoder", (*_PARALLEL, "erased", "check")
    ),
    ("repair", "parallel"): _Row("parallel.repair", "ParallelRepair", _PARALLEL),
    ("checker", "parallel"): _Row("parallel.checker", "ParallelChecker", _PARALLEL),
    ("encoder", "stream"): _Row("stream.encoder", "StreamEncoder", ("data_width", "run_time_code")),
    ("decoder", "stream"): _Row(
        "stream.decoder", "StreamDecoder", ("data_width", "ram_latency", *SWITCHES)
    ),
    ("repair", "stream"): _Row("stream.repair", "StreamRepair", ("data_width",)),
    ("checker", "stream"): _Row("stream.checker", "StreamChecker", ("data_width",)),
}
KINDS = tuple(dict.fromkeys(kind for kind, _ in _CORES))
ARCHITECTURES = tuple(dict.fromkeys(arch for _, arch in _CORES))
OPTIONS = tuple(dict.fromkeys(option for row in _CORES.values() for option in row.options))


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@dataclass(frozen=True)
class Core:
    """A kind of core (``encoder``, ``decoder``, ``repair``, ``checker``) for a code.

    Options left as ``None`` take their defaults. In a stream core, a code with the default
    ``symbol_bits`` of 1 gets symbols of one beat.
    """

    kind: str
    code: Code
    _: KW_ONLY
    arch: str = "parallel"
    levels: int | None = None
    lut_size: int | None = None
    erased: tuple[int, ...] | None = None
    check: bool = False
    data_width: int | None = None
    ram_latency: int | None = None
    compact: bool = False
    late_mask: bool = False
    data_only: bool = False
    run_time_code: bool = False

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ParameterError(f"the core must be one of {', '.join(KINDS)}, not {self.kind!r}")
        if self.arch not in ARCHITECTURES:
            raise ParameterError(f"arch must be {' or '.join(ARCHITECTURES)}, not {self.arch!r}")
        for option in OPTIONS:
            value = getattr(self, option)
            if option not in self._row.options and value is not None and value is not False:
                takers = [f"{a} {k}" for (k, a), row in _CORES.items() if option in row.options]
                raise ParameterError(
                    f"the {self.arch} {self.kind} takes no {flag(option)}; "
                    f"it is for: {', '.join(takers)}"
                )
        self.code.require_mds()
        check_range("n = p * tau, in a core,", self.code.n, 2, MAX_ROWS)
        check_range("r, in a core,", self.code.r, 1, MAX_PARITY)
        if self.kind == "repair" and self.code.layout != "full":
            raise ParameterError(
                f"layout {self.code.layout} stores no local parity to repair from; use layout full"
            )
        if self.arch == "parallel":
            self._settle_parallel()
        else:
            self._settle_stream()

    def _default(self, option: str, value: int) -> int:
        if getattr(self, option) is None:
            self.__dict__[option] = value
        return getattr(self, option)

    def _settle_parallel(self) -> None:
        code = self.code
        is_run_time_decoder = self.kind == "decoder" and self.erased is None
        levels = RUN_TIME_DECODER_LEVELS if is_run_time_decoder else DEFAULT_LEVELS
        check_range("levels", self._default("levels", levels), 0, MAX_LEVELS)
        if self._default("lut_size", 4) not in (4, 6):
            raise ParameterError(f"the LUT size must be 4 or 6, not {self.lut_size!r}")
        if self.erased is not None:
            for column in self.erased:
                check_range("an erased column", column, 0, code.columns - 1)
            if len(set(self.erased)) != len(self.erased):
                raise ParameterError("--erased names a column twice; name each once")
            check_range("the number of erased columns", len(self.erased), 1, code.r)
            self.__dict__["erased"] = tuple(sorted(self.erased))
        bus = code.block_bits if self.kind == "repair" else code.array_bits
        per_row = code.columns * code.r // 2 + code.r**2
        if is_run_time_decoder:
            per_row += code.r**2 * 3 * code.columns.bit_length() // 2
        luts = 0 if self.kind == "repair" else per_row * code.n * code.symbol_bits
        if bus > MAX_ARRAY_BITS or luts > MAX_LUTS:
            raise ParameterError(
                f"a parallel core is limited to {MAX_ARRAY_BITS} bits a beat and about {MAX_LUTS} "
                f"LUTs, and this one needs {bus} bits and about {luts}; "
                "use fewer symbol bits, or --arch stream"
            )

    def _settle_stream(self) -> None:
        given = self.code.symbol_bits
        fitting = next((w for w in (DEFAULT_DATA_WIDTH, 32, 16) if given % w == 0 or given == 1), 8)
        width = self._default("data_width", fitting)
        check_range("the data width", width, 8, MAX_DATA_WIDTH)
        if width % 8:
            raise ParameterError(
                f"the data width must be a multiple of 8, not {width}; {width // 8 * 8} works"
            )
        if given == 1:
            self.__dict__["code"] = replace(self.code, symbol_bits=width)
        elif given % width:
            raise ParameterError(
                f"symbol bits must be a multiple of the data width {width}, not {given}; "
                f"{-(-given // width) * width} works"
            )
        most = MAX_BLOCK_BYTES * 8 // self.code.n // width * width
        if self.code.symbol_bits > most:
            raise ParameterError(
                f"a block may hold {MAX_BLOCK_BYTES >> 10} KiB, so symbol bits must be from "
                f"{width} to {most}, not {self.code.symbol_bits}"
            )
        if self.kind == "decoder":
            check_range("the RAM latency", self._default("ram_latency", DEFAULT_RAM_LATENCY), 1, 2)

    @property
    def _row(self) -> _Row:
        return _CORES[self.kind, self.arch]

    @property
    def options(self) -> dict[str, Any]:
        """The options that this kind of core takes, with their values."""
        return {option: getattr(self, option) for option in self._row.options}

    def arguments(self) -> list[str]:
        """The command-line words that describe this core."""
        code = self.code
        words = [self.kind, "-k", code.k, "-r", code.r, "--p", code.p, "--tau", code.tau]
        words += ["--symbol-bits", code.symbol_bits, "--layout", code.layout, "--arch", self.arch]
        for option, value in self.options.items():
            if value is True:
                words.append(flag(option))
            elif isinstance(value, tuple):
                words += [flag(option), ",".join(map(str, value))]
            elif value is not None and value is not False:
                words += [flag(option), value]
        return [str(word) for word in words]

    def create(self) -> "CoreComponent":
        """The Amaranth component."""
        module = import_module(f".{self._row.module}", __package__)
        return getattr(module, self._row.component)(self.code, **self.options)


SETTINGS = ("core", *CODE_SETTINGS, "arch", *OPTIONS)


def core_from_settings(settings: Mapping[str, Any]) -> Core:
    """A core from the flat settings of a command line or a configuration file."""
    for name, needed in (("core", f"a core ({', '.join(KINDS)})"), ("k", "-k"), ("r", "-r")):
        if name not in settings:
            raise ParameterError(f"{needed} is required")
    options = dict(settings)
    code = Code(**{name: options.pop(name) for name in CODE_SETTINGS if name in options})
    core = Core(options.pop("core"), code, **options)
    if settings.get("symbol_bits", core.code.symbol_bits) != core.code.symbol_bits:
        raise ParameterError(f"symbol bits must be a multiple of the data width {core.data_width}")
    return core
