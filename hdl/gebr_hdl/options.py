"""The declaration of an option. The command line, gebr.toml, FuseSoC and the docs all read it."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from gebr_ref import ParameterError
from gebr_ref.advice import flag
from gebr_ref.errors import check_range
from gebr_ref.link.times import LONGEST_SECONDS, parse_time, time_text
from gebr_ref.sizes import UNITS, parse_size


@dataclass(frozen=True)
class Option:
    """A whole number, from the first of ``limits`` to the second.

    A core that is not given it takes ``default``. Where one of its rules works the value out
    instead, ``usual`` says how. ``by_family`` pairs a --family with a default of its own.
    An option with no ``help`` is accepted, and shown nowhere.
    """

    name: str
    help: str
    _: KW_ONLY
    limits: tuple[Any, Any] | None = None
    default: Any = None
    usual: str = ""
    by_family: tuple[tuple[str, Any], ...] = ()

    # Its value in a core that does not take it; its place in the help; and its types in TOML.
    unset: ClassVar[Any] = None
    metavar: ClassVar[str] = "N"
    types: ClassVar[tuple[type, ...]] = (int,)
    wanted: ClassVar[str] = "a whole number"

    @property
    def flag(self) -> str:
        return flag(self.name)

    @property
    def values_text(self) -> str:
        return " to ".join(f"{limit:,}" for limit in self.limits or ())

    @property
    def default_text(self) -> str:
        return self.usual or ("" if self.default is None else f"{self.default}")

    def parse(self, text: str) -> Any:
        """From the command line. Raises ValueError."""
        return parse_size(text, UNITS[self.name]) if self.name in UNITS else int(text)

    def read(self, value: Any) -> Any:
        """From gebr.toml or FuseSoC, where a size may be text such as "4k"."""
        if self.name in UNITS and isinstance(value, str | float):
            try:
                return self.parse(str(value))
            except ParameterError as error:
                raise ParameterError(f"{self.name}: {error}") from None
        if type(value) not in self.types:
            raise ParameterError(f"{self.name} must be {self.wanted}, not {value!r}")
        return value

    def check(self, value: Any) -> None:
        if self.limits:
            check_range(self.flag, value, *self.limits)

    def words(self, value: Any) -> list[str]:
        """On a command line."""
        return [self.flag, str(value)]


@dataclass(frozen=True)
class Choice(Option):
    choices: tuple[Any, ...] = ()

    @property
    def metavar(self) -> str:  # type: ignore[override]
        return "X" if isinstance(self.choices[0], str) else "N"

    @property
    def values_text(self) -> str:
        *others, last = map(str, self.choices)
        return f"{', '.join(others)} or {last}" if others else last

    def parse(self, text: str) -> Any:
        return text if isinstance(self.choices[0], str) else super().parse(text)

    def read(self, value: Any) -> Any:
        if not isinstance(self.choices[0], str):
            return super().read(value)
        if not isinstance(value, str):
            raise ParameterError(f"{self.name} must be text, not {value!r}")
        return value.strip().lower()

    def check(self, value: Any) -> None:
        if not isinstance(value, type(self.choices[0])) or value not in self.choices:
            one_of = "one of " * (len(self.choices) > 2)
            raise ParameterError(f"{self.flag} must be {one_of}{self.values_text}, not {value!r}")


class Switch(Option):
    unset, metavar, types, wanted = False, "", (bool,), "true or false"

    @property
    def opposite(self) -> str:
        """The flag that turns it off, where it is on by default."""
        return f"--no-{self.flag[2:]}".replace("no-no-", "")

    @property
    def default_text(self) -> str:
        return f"on; {self.opposite} turns it off" if self.default else ""

    def words(self, value: Any) -> list[str]:
        return [self.flag] if value else [self.opposite] * bool(self.default)


class Time(Option):
    """In seconds, or as text with its unit. The link checks it."""

    metavar, types, wanted = "T", (str,), 'a time such as "2ms"'
    values_text = f"0 to {time_text(LONGEST_SECONDS)}"

    def parse(self, text: str) -> Any:
        return parse_time(text)

    def words(self, value: Any) -> list[str]:
        return [self.flag, time_text(value)]


class Real(Option):
    metavar, types, wanted = "F", (int, float), "a number"

    def parse(self, text: str) -> Any:
        return float(text)

    def check(self, value: Any) -> None:
        low, high = self.limits or (value, value)
        if type(value) not in self.types or not low <= value <= high:
            raise ParameterError(f"{self.flag} must be from {low} to {high}, not {value!r}")


class Columns(Option):
    metavar, types, wanted = "J,J", (list,), "a list of columns such as 1,4"

    def parse(self, text: str) -> Any:
        return tuple(int(word) for word in text.split(","))

    def words(self, value: Any) -> list[str]:
        return [self.flag, ",".join(map(str, value))]


# The names of the clock and the reset, by the reset's polarity.
CLOCK_AND_RESET = {"high": ("clk", "rst"), "low": ("aclk", "aresetn")}
RESET_POLARITY = Choice(
    "reset_polarity",
    "low gives aclk and aresetn, for clk and rst",
    tuple(CLOCK_AND_RESET),
    default="high",
)
FAMILY = Choice(
    "family",
    "tune the RAMs and LUTs for these FPGAs",
    ("ecp5", "ice40", "gowin", "xilinx"),
    usual="portable",
)
RAM_STYLE = Choice("ram_style", "RAM type", ("auto", "block", "distributed"), default="auto")
EXPORT_OPTIONS = (FAMILY, RAM_STYLE, RESET_POLARITY)
# An earlier name for --family ecp5.
ECP5_RAM = Switch("ecp5_ram", "")
# It has no effect, and is accepted so that old scripts keep working.
RAM_LATENCY = Option("ram_latency", "")
