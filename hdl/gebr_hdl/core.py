"""One frozen value that describes a core. Generating, simulating, proving and routing take it."""

from collections.abc import Callable
from dataclasses import field, make_dataclass
from functools import wraps
from inspect import signature
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from gebr_ref import Code, ParameterError
from gebr_ref.advice import with_tried_advice

from .common.ram_target import RamTarget
from .component import CoreComponent
from .kind import NO_CODE, Kind, Settings
from .kinds import CODE_OPTIONS, CORE_OPTIONS, JOBS, KIND_NAMES, KINDS, kinds_named
from .options import CLOCK_AND_RESET, RAM_LATENCY

Initializer = TypeVar("Initializer", bound=Callable[..., None])

if TYPE_CHECKING:

    class _Fields:
        kind: str
        code: Code
        arch: str
        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, kind: str, code: Code = NO_CODE, **options: Any) -> None: ...

        def __getattr__(self, option: str) -> Any: ...

else:
    # A field for each option of any kind, so that dataclasses.replace takes them all.
    _Fields = make_dataclass(
        "_Fields",
        [
            ("kind", str),
            ("code", Code, NO_CODE),
            ("arch", str, field(default="", kw_only=True)),
            *((n, Any, field(default=one.unset, kw_only=True)) for n, one in CORE_OPTIONS.items()),
            (RAM_LATENCY.name, Any, field(default=None, kw_only=True, compare=False, repr=False)),
        ],
        namespace={"__post_init__": lambda self: None},
        frozen=True,
    )


def _kind(name: object, arch: object) -> Kind:
    if not (kinds := kinds_named(name)):
        raise ParameterError(f"the core must be one of {', '.join(KIND_NAMES)}, not {name!r}")
    if arch != "" and arch not in tuple(kinds):
        raise ParameterError(f"arch must be {' or '.join(kinds)}, not {arch!r}")
    return kinds[str(arch or next(iter(kinds)))]


class Core(_Fields):
    """A kind of core (``encoder``, ``decoder``, ``sender`` and so on) for a code.

    Its keywords are ``arch`` and that kind's options, which ``gebr generate KIND --help`` lists.
    Those left as ``None`` take their defaults. In a stream core, a code with the default
    ``symbol_bits`` of 1 gets symbols of one beat. A link takes only k, r and p from its code.
    A memory core takes no code, but ``bus_bits``, ``data_bits``, ``chip_bits`` and ``burst``.
    """

    def __post_init__(self) -> None:
        kind, values = kind_of(self), self.__dict__
        own = {option.name: option for option in (*kind.options, *kind.export_options)}
        for name, option in CORE_OPTIONS.items():
            if name not in own and values[name] is not None and values[name] is not False:
                takers = [k.title for k in KINDS if name in (one.name for one in k.all_options)]
                raise ParameterError(
                    f"the {kind.title} takes no {option.flag}; it is for: {', '.join(takers)}"
                )
        values["arch"] = kind.arch
        for name, option in own.items():
            if values[name] is not None:
                option.check(values[name])
        for name, option in own.items():
            if values[name] is None and option.default is not None:
                values[name] = dict(option.by_family).get(values["family"], option.default)
        if values["family"] == "ice40" and values["ram_style"] == "distributed":
            raise ParameterError("an iCE40 has no LUT RAM, so --ram-style must be auto or block")
        for rule in kind.rules:
            values.update(rule(self))

    @property
    def title(self) -> str:
        """Such as "stream decoder"."""
        return kind_of(self).title

    @property
    def options(self) -> dict[str, Any]:
        """The options that this kind of core takes, with their values."""
        return {option.name: getattr(self, option.name) for option in kind_of(self).options}

    @property
    def clock_and_reset(self) -> tuple[str, str]:
        """The names of those ports."""
        return CLOCK_AND_RESET[self.reset_polarity]

    def arguments(self) -> list[str]:
        """The command-line words that describe this core."""
        kind = kind_of(self)
        words = [self.kind, *map(str, kind.code_arguments(self))]
        for option in (*kind.options, *kind.export_options):
            value = getattr(self, option.name)
            is_usual = option in kind.export_options and value == option.default
            if value is not None and value is not False and not is_usual:
                words += option.words(value)
        return words

    def create(self) -> CoreComponent:
        """The Amaranth component."""
        return kind_of(self).create(self)


def kind_of(core: Core) -> Kind:
    return _kind(core.kind, core.arch)


def ram_target(core: Core) -> RamTarget:
    return RamTarget(core.family or ("ecp5" if core.ecp5_ram else None), core.ram_style)


def core_from_settings(settings: Settings) -> Core:
    """A core from the flat settings of a command line or a configuration file."""
    return with_tried_advice(core_without_advice, settings)


def core_without_advice(settings: Settings) -> Core:
    if "core" not in settings:
        raise ParameterError(
            f"a job ({', '.join(JOBS)}) or a core ({', '.join(KIND_NAMES)}) is required"
        )
    kind = _kind(settings["core"], settings.get("arch", ""))
    options = {n: value for n, value in settings.items() if n != "core" and n not in CODE_OPTIONS}
    return kind.from_settings(lambda code: Core(kind.name, code, **options), settings)


def core_of_arguments(kind: str, arguments: Settings) -> Core:
    """From a component's own arguments, which it passes as ``locals()``."""
    options = {name: value for name, value in arguments.items() if name in CORE_OPTIONS}
    return Core(kind, arguments.get("code", NO_CODE), **options)


def taking_any_option(kind: str) -> Callable[[Initializer], Initializer]:
    """For a component that was released with ``**options``. It still takes all that Core does."""

    def decorate(initialize: Any) -> Any:
        names = signature(initialize).parameters

        @wraps(initialize)
        def tolerant(self: Any, *code: Code, **options: Any) -> None:
            if options.keys() - names:
                Core(kind, *code, **options)
            initialize(self, *code, **{n: value for n, value in options.items() if n in names})

        return tolerant

    return cast(Any, decorate)
