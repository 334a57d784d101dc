"""Times, which a link takes in seconds or as text such as 20us."""

import math
import re

from ..errors import ParameterError

LONGEST_SECONDS = 4.0
_UNITS = {"ns": 1e-9, "us": 1e-6, "\u00b5s": 1e-6, "\u03bcs": 1e-6, "ms": 1e-3, "s": 1.0}
_TIME = re.compile(rf"([0-9]*\.?[0-9]+(?:e[+-]?[0-9]{{1,2}})?) ?({'|'.join(_UNITS)})")
# A frame names its sender's deadline in eighths of an octave above a microsecond.
_STEPS_PER_OCTAVE = 8


def parse_time(text: str) -> float:
    """A number alone is refused, since people would mean different units by it."""
    plain = text.strip().lower()
    if plain == "0":
        return 0.0
    if not (found := _TIME.fullmatch(plain)):
        raise ParameterError(f"give a time with its unit, such as 20us, 2ms or 0.5s, not {text!r}")
    return float(f"{float(found[1]) * _UNITS[found[2]]:.12g}")


def seconds_of(name: str, time: float | str) -> float:
    seconds = parse_time(time) if isinstance(time, str) else time
    if type(seconds) not in (int, float) or not 0 <= seconds <= LONGEST_SECONDS:
        raise ParameterError(f"the {name} must be from 0s to {LONGEST_SECONDS:g}s, not {time}")
    return float(seconds)


def time_text(seconds: float, digits: int = 12) -> str:
    """As :func:`parse_time` reads it."""
    unit = next((name for name in ("s", "ms") if seconds >= _UNITS[name]), "us")
    return f"{float(f'{seconds / _UNITS[unit]:.{digits}g}'):.12g}{unit}"


def deadline_code(seconds: float) -> int:
    """Rounded up, so that a receiver never waits too little."""
    return math.ceil(_STEPS_PER_OCTAVE * math.log2(max(seconds * 1e6, 1)))


def deadline_of(code: int) -> float:
    return min(2 ** (code / _STEPS_PER_OCTAVE) * 1e-6, LONGEST_SECONDS)
