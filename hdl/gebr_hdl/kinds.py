"""Every kind of core and job. A new family is a folder with a ``kinds.py``, and a line here."""

from importlib import import_module

from .job import JobKind
from .kind import Kind
from .options import RAM_LATENCY, Choice

FAMILIES = [
    "arrays",
    "memory",
    "link",
    "axi_memory",
    "offload",
]
_MODULES = [import_module(f".{name}.kinds", __package__) for name in FAMILIES]
KINDS: list[Kind] = [kind for module in _MODULES for kind in module.KINDS]
JOBS: dict[str, JobKind] = {
    job.name: job for module in _MODULES for job in getattr(module, "JOBS", ())
}
KIND_NAMES = tuple(dict.fromkeys(kind.name for kind in KINDS))
ARCHITECTURES = tuple(dict.fromkeys(kind.arch for kind in KINDS))
ARCH = Choice("arch", "the architecture", ARCHITECTURES, default=ARCHITECTURES[0])
# By name. Where several kinds declare an option, they read its text alike.
CODE_OPTIONS = {one.name: one for kind in KINDS[::-1] for one in kind.code_options}
CORE_OPTIONS = {one.name: one for kind in KINDS for one in (*kind.options, *kind.export_options)}
SETTINGS = {"core": Choice("core", "", KIND_NAMES), **CODE_OPTIONS, "arch": ARCH, **CORE_OPTIONS}
SETTINGS[RAM_LATENCY.name] = RAM_LATENCY


def kinds_named(name: object) -> dict[str, Kind]:
    """By their architectures, with the default first."""
    return {kind.arch: kind for kind in KINDS if kind.name == name}
