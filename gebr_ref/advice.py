"""Refusals that say what would work, and are tried before they say so."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .errors import ParameterError

Built = TypeVar("Built")
_REQUIRED = ("core", "k", "r")


class Advice:
    """A remedy in words, and as changes to the settings. ``None`` removes a setting."""

    def __init__(self, text: str, *changes: dict[str, Any]) -> None:
        self.text, self.changes = text, changes


class SettingsError(ParameterError):
    def __init__(self, problem: str, *advice: Advice) -> None:
        super().__init__("; ".join([problem, *(one.text for one in advice)]))
        self.problem, self.advice = problem, advice


def flag(setting: str) -> str:
    """As it is typed on the command line."""
    return f"-{setting}" if setting in ("k", "r") else "--" + setting.replace("_", "-")


def with_tried_advice(
    build: Callable[[Mapping[str, Any]], Built], settings: Mapping[str, Any]
) -> Built:
    """Build from the settings. A refusal names those that cause it, as the user typed them.

    It keeps only the advice with which the build succeeds. A rule sees only its own limit, so what
    it suggests may break another.
    """

    def refusal(change: dict[str, Any]) -> str:
        changed = {**settings, **change}
        try:
            build({name: value for name, value in changed.items() if value is not None})
        except ParameterError as error:
            return getattr(error, "problem", str(error))
        return ""

    try:
        return build(settings)
    except ParameterError as error:
        problem, advice = getattr(error, "problem", str(error)), getattr(error, "advice", ())
    without = {name: refusal({name: None}) for name in settings if name not in _REQUIRED}
    causes = [name for name in without if not without[name]] or [
        name for name in without if without[name] != problem and _has(problem, settings[name])
    ]
    typed = " ".join(_typed(name, settings[name]) for name in causes)
    is_named = all(_has(problem, flag(name)) for name in causes)
    good = (one for one in advice if not any(map(refusal, one.changes)))
    raise SettingsError(problem if is_named else f"{typed}: {problem}", *good)


def _has(text: str, word: object) -> bool:
    return bool(re.search(rf"(?<![\w-]){re.escape(str(word))}(?![\w-])", text))


def _typed(setting: str, value: Any) -> str:
    if isinstance(value, tuple | list):
        value = ",".join(map(str, value))
    # A time has lost its unit by now, so a number that is not whole is left out.
    return flag(setting) if isinstance(value, bool | float) else f"{flag(setting)} {value}"
