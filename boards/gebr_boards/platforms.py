"""Find an Amaranth platform by its name: in amaranth-boards, or in a user's module or file."""

import pkgutil
import re
import sys
from importlib import import_module
from inspect import isabstract
from pathlib import Path
from runpy import run_path
from typing import Any

from gebr_ref import ParameterError
from gebr_tools.running import require_package


def _in_amaranth_boards(name: str) -> Any:
    """Look for ``Class``, ``module:Class`` or ``amaranth_boards.module.Class``."""
    *path, wanted = re.split("[.:]", name.removeprefix("amaranth_boards."))
    if not wanted.lstrip("_")[:1].isupper():
        return None
    folder = require_package("amaranth_boards", "fpga")
    for module in pkgutil.iter_modules([str(folder)]):
        if module.ispkg or path not in ([], [module.name]):
            continue
        if f"class {wanted}(" in (folder / f"{module.name}.py").read_text(encoding="utf-8"):
            return getattr(import_module(f"amaranth_boards.{module.name}"), wanted)
    return None


def _names_in(source: str) -> dict[str, Any]:
    """A module is also looked for in the current folder, and a file's imports beside it."""
    is_file, before = source.endswith(".py"), list(sys.path)
    if is_file and not Path(source).is_file():
        raise ParameterError(f"there is no file {source}")
    sys.path.append(str(Path(source).resolve().parent if is_file else Path.cwd()))
    try:
        return run_path(source) if is_file else vars(import_module(source))
    # It is the user's code, so any error may come of it.
    except (Exception, SystemExit) as error:
        raise ParameterError(f"cannot load {source}: {type(error).__name__}: {error}") from None
    finally:
        sys.path[:] = before


def find_platform(name: str) -> Any:
    """The class, or None if the name has no form that could be one's."""
    from amaranth.build import Platform

    source, _, wanted = name.rpartition(":")
    if not source.endswith(".py") and (platform := _in_amaranth_boards(name)):
        return platform
    if not source:
        return None
    platforms = {
        key: value
        for key, value in _names_in(source).items()
        if isinstance(value, type) and issubclass(value, Platform) and not isabstract(value)
    }
    if wanted not in platforms:
        raise ParameterError(
            f"{source} has no complete Amaranth platform {wanted!r}; "
            f"it has {', '.join(platforms) or 'none'}"
        )
    return platforms[wanted]
