"""Refusals that say what would work, and are tried before they say so."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from .errors import ParameterError

Built = TypeVar("Built")


class Advice:
    """A remedy in words, and as changes to the settings. ``None`` removes a setting."""

    def __init__(self, text: str, *changes: dict[str, Any]) -> None:
        self.text, self.changes = text, changes


class SettingsError(ParameterError):
    def __init__(self, problem: str, *advice: Advice) -> None:
        super().__init__("; ".join([problem, *(one.text for one in advice)]))
        self.problem, self.advice = problem, advice


def with_tried_advice(
    build: Callable[[Mapping[str, Any]], Built], settings: Mapping[str, Any]
) -> Built:
    """Build from the settings. A refusal keeps only the advice with which the build succeeds.

    A rule sees only its own limit, so what it suggests may break another.
    """

    def works(change: dict[str, Any]) -> bool:
        changed = {**settings, **change}
        try:
            build({name: value for name, value in changed.items() if value is not None})
        except ParameterError:
            return False
        return True

    try:
        return build(settings)
    except SettingsError as error:
        good = (advice for advice in error.advice if all(map(works, advice.changes)))
        raise SettingsError(error.problem, *good) from None
