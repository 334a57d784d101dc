"""Numbers as people write them: 4k, 4KiB, 1e6."""

import re
from fractions import Fraction

from .errors import ParameterError

BYTES, BITS, COUNT = "bytes", "bits", "count"
# The settings that may be written so, with what each measures.
UNITS = {
    **dict.fromkeys(("block_bytes", "max_packet", "mtu", "max_frame", "length", "size"), BYTES),
    **dict.fromkeys(("symbol_bits", "data_width"), BITS),
    **dict.fromkeys(("timeout", "baud"), COUNT),
}
_EXAMPLES = {BYTES: "4096, 4k, 4KiB or 1e6", BITS: "128 or 2k", COUNT: "10000, 10k or 1e6"}
_PREFIXES = ("", "k", "m", "g", "t")
_SIZE = re.compile(
    r"(?P<number>[+-]?[0-9]{1,30}(\.[0-9]{1,30})?(e[+-]?[0-9]{1,2})?) ?"
    r"((?P<prefix>[kmgt])(?P<binary>i)?)?(?P<bytes>b)?",
    re.IGNORECASE,
)


def parse_size(text: str, unit: str) -> int:
    """A k is 1,024 bytes or bits, as memory is counted, and 1,000 of anything else."""
    plain = re.sub(r"(?<=[0-9])(_(?=[0-9])|,(?=[0-9]{3}(?![0-9])))", "", text.strip())
    found = _SIZE.fullmatch(plain)
    if found and (unit == BYTES or not found["bytes"]):
        base = 1000 if unit == COUNT and not found["binary"] else 1024
        value = Fraction(found["number"]) * base ** _PREFIXES.index((found["prefix"] or "").lower())
        if value.denominator == 1:
            return int(value)
    raise ParameterError(f"give a whole number such as {_EXAMPLES[unit]}, not {text!r}")


def size_text(size: int) -> str:
    """Bytes, as :func:`parse_size` reads them."""
    power = next((at for at in (4, 3, 2, 1) if size and size % 1024**at == 0), 0)
    return f"{size // 1024**power}{_PREFIXES[power].upper()}iB" if power else str(size)
