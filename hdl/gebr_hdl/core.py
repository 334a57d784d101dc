"""One frozen value that describes a core. Generating, simulating, proving and routing take it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gebr_ref import ParameterError
from gebr_ref.advice import Advice, SettingsError, flag, with_tried_advice
from gebr_ref.block_size import code_from_settings
from gebr_ref.code import CODE_SETTINGS
from gebr_ref.link.times import time_text

from .kinds import ARCHITECTURES, KINDS, OPTIONS, ROWS, Row, load, title_of
from .limits import CLOCK_AND_RESET, MEMORY_KINDS, TIMES, any_core, check_link_code
from .options import CoreOptions

if TYPE_CHECKING:
    from .component import CoreComponent


@dataclass(frozen=True)
class Core(CoreOptions):
    """A kind of core (``encoder``, ``decoder``, ``sender`` and so on) for a code.

    Options left as ``None`` take their defaults. In a stream core, a code with the default
    ``symbol_bits`` of 1 gets symbols of one beat. A link takes only k, r and p from its code.
    A memory core takes no code, but ``bus_bits``, ``data_bits``, ``chip_bits`` and ``burst``.
    """

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ParameterError(f"the core must be one of {', '.join(KINDS)}, not {self.kind!r}")
        architectures = [arch for kind, arch in ROWS if kind == self.kind]
        self.__dict__["arch"] = architectures[0] if self.arch == "" else self.arch
        if self.arch not in architectures:
            raise ParameterError(f"arch must be {' or '.join(architectures)}, not {self.arch!r}")
        row = row_of(self)
        for option in OPTIONS:
            value = getattr(self, option)
            if option not in row.options and value is not None and value is not False:
                takers = [title_of(*key) for key, other in ROWS.items() if option in other.options]
                raise ParameterError(
                    f"the {self.title} takes no {flag(option)}; it is for: {', '.join(takers)}"
                )
        for rule in (any_core, *row.rules):
            self.__dict__.update(rule(self))

    @property
    def title(self) -> str:
        """Such as "stream decoder"."""
        return title_of(self.kind, self.arch)

    @property
    def options(self) -> dict[str, Any]:
        """The options that this kind of core takes, with their values."""
        return {option: getattr(self, option) for option in row_of(self).options}

    @property
    def clock_and_reset(self) -> tuple[str, str]:
        """The names of those ports."""
        return CLOCK_AND_RESET[self.reset_polarity]

    def arguments(self) -> list[str]:
        """The command-line words that describe this core."""
        code = self.code
        words = [self.kind, "-k", code.k, "-r", code.r, "--p", code.p]
        if row_of(self).is_memory:
            words = [self.kind]
        elif not row_of(self).is_link:
            words += ["--tau", code.tau, "--symbol-bits", code.symbol_bits]
            words += ["--layout", code.layout, "--arch", self.arch]
        elif self.max_frame:
            words += ["--symbol-bits", code.symbol_bits]
        for option, value in self.options.items():
            if value is True:
                words.append(flag(option))
            elif option in TIMES and value is not None:
                words += [flag(option), time_text(value)]
            elif isinstance(value, tuple):
                words += [flag(option), ",".join(map(str, value))]
            elif value is not None and value is not False:
                words += [flag(option), value]
        words += ["--reset-polarity", "low"] * (self.reset_polarity == "low")
        words += ["--ecp5-ram"] * self.ecp5_ram
        return [str(word) for word in words]

    def create(self) -> "CoreComponent":
        """The Amaranth component."""
        code = [] if row_of(self).is_memory else [self.code]
        return load(row_of(self).component)(*code, **self.options)


def row_of(core: Core) -> Row:
    return ROWS[core.kind, core.arch]


def end_of(gateway: Core, kind: str) -> Core:
    """The sender or the receiver inside a gateway."""
    names = ROWS[kind, gateway.arch].options
    options = {name: value for name, value in gateway.options.items() if name in names}
    return Core(kind, gateway.code, **options)


SETTINGS = ("core", *CODE_SETTINGS, "arch", *OPTIONS, "reset_polarity", "ecp5_ram", "ram_latency")


def settings_taken(kind: str | None, arch: str | None) -> list[str]:
    """The settings that mean something to a kind of core, in ``arch`` if it has that one."""
    architectures = [one for other, one in ROWS if other == kind]
    if not kind or not architectures or arch not in (None, *ARCHITECTURES):
        return list(SETTINGS)
    arch = arch if arch in architectures else architectures[0]
    row = ROWS[kind, arch]
    names = ["core", "reset_polarity", *row.options]
    if row.is_memory:
        return names
    names += ["k", "r", "p"] if row.is_link else [*CODE_SETTINGS, "arch"]
    return names if arch == "parallel" else [*names, "ecp5_ram"]


def core_from_settings(settings: Mapping[str, Any]) -> Core:
    """A core from the flat settings of a command line or a configuration file."""
    return with_tried_advice(_core_from_settings, settings)


def _memory_core(settings: Mapping[str, Any]) -> Core:
    options = dict(settings)
    if unwanted := [name for name in CODE_SETTINGS if name in options]:
        option = flag(unwanted[0])
        raise ParameterError(
            f"a memory core chooses its own code, so it takes no {option}; give --bus-bits, "
            "--data-bits, --chip-bits and --burst"
        )
    return Core(options.pop("core"), **options)


def _core_from_settings(settings: Mapping[str, Any]) -> Core:
    if settings.get("core") in MEMORY_KINDS:
        return _memory_core(settings)
    if settings.get("core", KINDS[0]) not in KINDS:
        raise ParameterError(
            f"the core must be one of {', '.join(KINDS)}, not {settings['core']!r}"
        )
    for name, needed in (("core", f"a core ({', '.join(KINDS)})"), ("k", "-k"), ("r", "-r")):
        if name not in settings:
            raise ParameterError(f"{needed} is required")
    options = dict(settings)
    word_bits = 1
    if settings.get("arch") == "stream":
        # A width that is itself wrong is refused later, by name.
        width = settings.get("data_width", 8)
        word_bits = width if width > 0 and width % 8 == 0 else 8
    code = code_from_settings(
        {name: options.pop(name) for name in CODE_SETTINGS if name in options}, word_bits
    )
    core = Core(options.pop("core"), code, **options)
    if row_of(core).is_link:
        check_link_code(settings)
        if settings.get("p", core.code.p) != core.code.p:
            raise SettingsError(
                f"a frame of {core.max_frame} bytes cannot hold a column with p = {settings['p']}",
                Advice(f"p = {core.code.p} works", {"p": core.code.p}),
            )
    if settings.get("symbol_bits", core.code.symbol_bits) != core.code.symbol_bits:
        raise ParameterError(f"symbol bits must be a multiple of the data width {core.data_width}")
    return core
