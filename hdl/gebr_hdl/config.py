"""Cores described as data: gebr.toml, and the parameters of the FuseSoC generator."""

import codecs
import logging
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from gebr_ref import ParameterError

from .core import Core
from .export.names import check_name
from .job import Job
from .jobs import core_or_job, named_cores
from .kinds import ARCHITECTURES, JOBS, SETTINGS, kinds_named

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _decoded(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    # Only a comment can hold letters beyond ASCII, so a legacy code page does no harm.
    return raw.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")


def _folded(table: Mapping[Any, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """The same table, with its keys in their one spelling."""
    result = {}
    for key, value in table.items():
        name = str(key).strip().lower().replace("-", "_")
        if name not in known:
            close = get_close_matches(name, known, 1, cutoff=0.5)
            hint = f"did you mean {close[0]!r}? " if close else ""
            raise ParameterError(f"unknown key {key!r}; {hint}The keys are {', '.join(known)}")
        if name in result:
            raise ParameterError(f"the key {name!r} is given twice")
        result[name] = value
    return result


def settings_of(table: Any, *more: str) -> dict[str, Any]:
    """Check the keys and the types of one core's settings. ``more`` keys are left as they are."""
    if not isinstance(table, Mapping):
        raise ParameterError(f"expected a table of settings, not {table!r}")
    settings = _folded(table, (*SETTINGS, *more))
    return {n: value if n in more else SETTINGS[n].read(value) for n, value in settings.items()}


def _tables(text: str) -> dict[str, Any]:
    """[Cores.a] and [cores.b] are different tables to TOML, and one to us."""
    merged: dict[str, Any] = {"defaults": {}, "cores": {}}
    text = re.sub(r"(?im)=\s*(true|false)(?=\s*(#|,|}|$))", lambda found: found[0].lower(), text)
    for key, table in tomllib.loads(text).items():
        (section,) = _folded({key: table}, tuple(merged))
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
    where = str(path)
    try:
        tables = _tables(_decoded(Path(path).read_bytes()))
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
    except OSError as error:
        raise ParameterError(f"cannot read {path}: {error.strerror}") from None
    except (ParameterError, tomllib.TOMLDecodeError) as error:
        raise ParameterError(f"{where}: {error}") from None
    for name in sorted(unused):
        logging.getLogger("gebr").warning("%s: no core takes %s, under [defaults]", path, name)
    return cores
