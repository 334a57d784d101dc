"""What the rest of gebr may ask of a kind of core. A family may have a subclass."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

from gebr_ref import Code, ParameterError
from gebr_ref.advice import flag
from gebr_ref.code import CODE_SETTINGS

from .axi.register_map import RegisterMap
from .component import Timing
from .options import EXPORT_OPTIONS, Option

if TYPE_CHECKING:
    from .core import Core
    from .design import Design

# Stands for a code that was not given.
NO_CODE = Code(1, 1)
Settings = Mapping[str, Any]
# A rule refuses a core with a ParameterError, or returns the fields to fill in.
Rule = Callable[["Core"], Settings]


class Unit(Enum):
    """What a port carries for one stripe, as the property of a code that has its size."""

    DATA = "data_bits"
    ARRAY = "array_bits"
    BLOCK = "block_bits"
    VERDICT = "columns"

    def bits(self, code: Code) -> int:
        return getattr(code, self.value)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """One kind of core, in one architecture.

    ``options`` go to its component, and ``export_options`` to the Verilog writer. The ``rules`` run
    in order. ``readers`` are the kinds that take what it gives.

    The last four fields each name a class or a module, which is imported only when it is used:
    the Amaranth component, its test traffic, and any cocotb bench and proof. A kind with no
    traffic has a testbench.v.j2 of its own.
    """

    name: str
    arch: str
    title: str
    summary: str
    example: str
    options: tuple[Option, ...]
    export_options: tuple[Option, ...] = EXPORT_OPTIONS
    rules: tuple[Rule, ...] = ()
    readers: tuple[str, ...] = ()
    takes: Unit = Unit.DATA
    # The kind whose core is its source in the bench.
    fed_by: str | None = None
    # The package whose folder `templates` has its datasheet.md.j2; and its C library, if any.
    home: str
    c_library: str | None = None
    # That folder also has driver.h.j2 and driver.c.j2.
    has_driver: bool = False
    component: str
    traffic: str | None = None
    bench: str | None = None
    proof: str | None = None

    # The options that make up its code.
    code_options: ClassVar[tuple[Option, ...]] = ()
    # Pairs of options of which a core takes only one.
    alternatives: ClassVar[tuple[tuple[str, str], ...]] = ()

    @property
    def all_options(self) -> tuple[Option, ...]:
        return (*self.code_options, *self.options, *self.export_options)

    def load(self, part: str) -> Any:
        return resolve_name(getattr(self, part))

    def create(self, core: "Core") -> Any:
        """The Amaranth component."""
        code = [core.code] if self.code_options else []
        return self.load("component")(*code, **core.options)

    def from_settings(self, make: Callable[..., "Core"], settings: Settings) -> "Core":
        """``make`` has the core's own options, and takes the code that the settings describe."""
        if unwanted := [name for name in CODE_SETTINGS if name in settings]:
            own = ", ".join(option.flag for option in self.options)
            raise ParameterError(
                f"the {self.title} chooses its own code, so it takes no {flag(unwanted[0])}; "
                f"give {own}"
            )
        return make(NO_CODE)

    def settings_taken(self, settings: Settings) -> set[str]:
        """The names that mean something to a core that has these settings."""
        return {option.name for option in self.all_options}

    def code_arguments(self, core: "Core") -> list[object]:
        """The command-line words for its code."""
        return []

    def header(self, core: "Core", timing: Timing) -> list[str]:
        """Its timing and its bit order, for the comment at the top of its Verilog."""
        return [f"Latency: {timing.latency} clocks."]

    def user_bits(self, core: "Core") -> float:
        """In the ``clocks_per_stripe`` of its timing."""
        return core.code.data_bits

    def cautions(self, core: "Core") -> list[str]:
        """What a user must know before they rely on it."""
        return []

    def prices(self, core: "Core") -> list[str]:
        """What its settings cost the user."""
        return []

    def registers(self, core: "Core") -> RegisterMap | None:
        return None

    def mismatches(self, core: "Core", reader: "Core") -> list[str]:
        """Why one of its ``readers`` cannot take what it gives."""
        return []

    def facts(self, design: "Design") -> dict[str, Any]:
        """What its datasheet, its C library and its testbench need to know besides the design."""
        return {}

    def place_of(self, core: "Core", beat: int, bit: int, column: int | None) -> str | None:
        """Where a bit of its output lies in the user's terms, for a bench's report."""
        return None


def differences(ours: object, theirs: object, options: Iterable[Option]) -> list[str]:
    """Such as "-k 10 meets 8", for each of the options whose values differ."""
    pairs = ((one.flag, getattr(ours, one.name), getattr(theirs, one.name)) for one in options)
    return [f"{flag} {one} meets {other}" for flag, one, other in pairs if one != other]
