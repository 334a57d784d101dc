"""Cores described as data: gebr.toml, and the parameters of the FuseSoC generator."""

import logging
from collections import Counter
from collections.abc import Mapping
from os import PathLike
from typing import Any

from gebr_ref import ParameterError

from .core import Core
from .export.names import check_name
from .job import Job
from .jobs import core_or_job, named_cores
from .kinds import ARCHITECTURES, JOBS, SETTINGS, kinds_named
from .toml_files import folded, read_toml


def settings_of(table: Any, *more: str) -> dict[str, Any]:
    """Check the keys and the types of one core's settings. ``more`` keys are left as they are."""
    if not isinstance(table, Mapping):
        raise ParameterError(f"expected a table of settings, not {table!r}")
    settings = folded(table, (*SETTINGS, *more))
    return {n: value if n in more else SETTINGS[n].read(value) for n, value in settings.items()}


def _tables(document: dict[str, Any]) -> dict[str, Any]:
    """[Cores.a] and [cores.b] are different tables to TOML, and one to us."""
    merged: dict[str, Any] = {"defaults": {}, "cores": {}}
    for key, table in document.items():
        (section,) = folded({key: table}, tuple(merged))
        if not isinstance(table, dict):
            raise ParameterError(f"{key} must be a table, such as [cores.my_encoder]")
        if twice := merged[section].keys() & table.keys():
            raise ParameterError(f"{section}.{min(twice)} is given twice")
        merged[section] |= table
    return merged


def _defaults_for(own: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """Those that this core takes, and that its own settings do not stand in for."""
    merged = defaults | own
    if job := JOBS.get(merged.get("core", "")):
        takers, taken = list(job.ends.values()), {"core"}
        merged = {**next(job.choices(own)), **merged}
    else:
        kinds = kinds_named(merged.get("core"))
        if not kinds or merged.get("arch", ARCHITECTURES[0]) not in ARCHITECTURES:
            return defaults
        takers = [kinds.get(merged.get("arch", "")) or next(iter(kinds.values()))]
        taken = {"core", *["arch"] * (len(kinds) > 1)}
    taken = taken.union(*(kind.settings_taken(merged) for kind in takers))
    for pair in takers[0].alternatives:
        if any(own.get(name) for name in pair):
            taken -= set(pair)
    return {name: value for name, value in defaults.items() if name in taken}


def read_config(path: str | PathLike[str]) -> dict[str, Core]:
    """The cores in a gebr.toml, by name. A job gives two, such as NAME_sender and NAME_receiver."""
    entries = (named_cores(wanted, name) for name, wanted in read_entries(path).items())
    pairs = [pair for cores in entries for pair in cores.items()]
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise ParameterError(f"{path}: a job and a core are both named {name}; rename one")
    return dict(pairs)


def read_entries(path: str | PathLike[str]) -> dict[str, Core | Job]:
    where, document = str(path), read_toml(path)
    try:
        tables = _tables(document)
        if not tables["cores"]:
            raise ParameterError("it names no core; add a table such as [cores.my_encoder]")
        where = f"{path}: [defaults]"
        defaults, cores = settings_of(tables["defaults"]), {}
        unused = set(defaults)
        for name, table in tables["cores"].items():
            where = f"{path}: [cores.{name}]"
            check_name(name)
            own = settings_of(table)
            inherited = _defaults_for(own, defaults)
            cores[name] = core_or_job(inherited | own)
            unused -= inherited.keys() | own.keys()
    except ParameterError as error:
        raise ParameterError(f"{where}: {error}") from None
    for name in sorted(unused):
        logging.getLogger("gebr").warning("%s: no core takes %s, under [defaults]", path, name)
    return cores
