"""TOML as people write it: in any encoding, and with keys in any case."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from gebr_ref import ParameterError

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


def folded(table: Mapping[Any, Any], known: tuple[str, ...]) -> dict[str, Any]:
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


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    try:
        text = _decoded(Path(path).read_bytes())
        flags = r"(?im)=\s*(true|false)(?=\s*(#|,|}|$))"
        return tomllib.loads(re.sub(flags, lambda found: found[0].lower(), text))
    except OSError as error:
        raise ParameterError(f"cannot read {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise ParameterError(f"{path}: {error}") from None
