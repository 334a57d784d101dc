"""Rates in bits a second, which people write as 20Mb/s."""

import re

from ..errors import ParameterError
from .settings import WIRE_OVERHEAD, PacketLink

LOWEST_RATE, HIGHEST_RATE = 100e3, 10e9
_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9}
# A capital B after the prefix is bytes to most people, so it is refused rather than guessed at.
_RATE = re.compile(r"([0-9]*\.?[0-9]+) ?([kKmMgG])(?:(?:b|(?i:bits?))(?i:/s|ps)?)?")


def rate_text(rate: float) -> str:
    """As :func:`parse_rate` reads it."""
    prefix = next((one for one in "GM" if rate >= _PREFIXES[one.lower()]), "k")
    return f"{rate / _PREFIXES[prefix.lower()]:g}{prefix}b/s"


def parse_rate(text: str, highest: float = HIGHEST_RATE) -> float:
    """A number alone is refused, since people would mean different units by it."""
    if not (found := _RATE.fullmatch(text.strip())):
        raise ParameterError(f"give bits a second with a unit, such as 20Mb/s, not {text!r}")
    rate = float(found[1]) * _PREFIXES[found[2].lower()]
    if not LOWEST_RATE <= rate <= highest:
        raise ParameterError(
            f"the rate must be from {rate_text(LOWEST_RATE)} to {rate_text(highest)}, not {text}"
        )
    return rate


def round_seconds(link: PacketLink, rate: float) -> float:
    """How long a round of full frames takes to leave, on Ethernet."""
    frame = link.frame_bytes(link.max_body)[1] + WIRE_OVERHEAD
    return 8 * frame * (link.k + link.r) * link.interleave / rate
