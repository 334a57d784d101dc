"""Whether a core can work with the other ends that lie in its folder."""

import json
from contextlib import suppress
from pathlib import Path

from gebr_hdl.core import Core, core_from_settings, kind_of
from gebr_hdl.design import Design
from gebr_hdl.kinds import kinds_named
from gebr_ref import ParameterError

from .owners import is_generated


def _cores_in(folder: Path) -> dict[str, Core]:
    cores = {}
    for path in filter(is_generated, sorted(folder.glob("*.json"))):
        # One that was edited, or is from a later release, says nothing.
        with suppress(ValueError, LookupError, TypeError, ParameterError):
            facts = json.loads(path.read_bytes())
            kind, values = kinds_named(facts["core"])[facts["arch"]], facts["parameters"]
            names = (option.name for option in kind.all_options)
            settings = {name: values[name] for name in names if values.get(name) is not None}
            cores[path.stem] = core_from_settings(settings | {"core": kind.name, "arch": kind.arch})
    return cores


def pairing_cautions(design: Design, folder: Path) -> list[str]:
    """None if the folder has no other end, or if the core works with one of them."""
    lines, core = [], design.core
    for name, other in _cores_in(folder).items():
        ways = [(a, b) for a, b in ((core, other), (other, core)) if b.kind in kind_of(a).readers]
        if name == design.name or not ways:
            continue
        if not (reasons := [reason for a, b in ways for reason in kind_of(a).mismatches(a, b)]):
            return []
        text = "; ".join(dict.fromkeys(reasons))
        lines.append(f"{design.name} cannot work with the {other.title} {name} beside it: {text}")
    return lines
