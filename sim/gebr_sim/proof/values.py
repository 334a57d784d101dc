"""Symbolic GF(2) values, packed into ints so that a netlist runs fast.

Bit 0 is the constant term, so 0 and 1 stand for themselves. The next bits tag which stripe and
bit lane a value belongs to, and the rest say which of that lane's variables it sums. No correct
output mixes lanes or stripes, so a mixture needs no more detail than "unknown".
"""

from collections.abc import Iterable

from gebr_ref import GebrError

_TAG_BITS = 48
_SHIFT = 1 + _TAG_BITS
_TAG = ((1 << _TAG_BITS) - 1) << 1
# The tag of what is no sum: UNKNOWN, or with a number above it an OR of two other values.
UNKNOWN = _TAG


class ProofError(GebrError):
    """The netlist is not what it should be."""


def symbolic(tag: int, variables: int) -> int:
    return variables << _SHIFT | tag << 1 if variables else 0


def variables_of(value: int) -> int:
    return value >> _SHIFT


def is_or(value: int) -> bool:
    return value & _TAG == _TAG


def xor(a: int, b: int) -> int:
    total = a ^ b
    if total & _TAG or a & _TAG == _TAG:
        return UNKNOWN
    return total | a & _TAG if total > 1 else total


class Gates:
    """The gates that are not linear, for inputs that are not constant.

    They are a fault, except that with ``has_flags`` ORs may gather sums into a check flag.
    """

    def __init__(self, names: dict[int | str, str], has_flags: bool) -> None:
        self._names, self._has_flags = names, has_flags
        self._ors: list[tuple[int, int]] = [(UNKNOWN, UNKNOWN)]

    def _fault(self, kind: str, net: int, *inputs: int) -> int:
        if any(value | 1 == UNKNOWN | 1 for value in inputs):
            return UNKNOWN
        where = self._names.get(net, f"net {net}")
        raise ProofError(f"the {kind} gate that drives {where} is not linear in the data")

    def and_(self, a: int, b: int, net: int) -> int:
        return a * b if b < 2 else self._fault("AND", net, a, b)

    def or_(self, a: int, b: int, net: int) -> int:
        if b < 2:
            return b or a
        if not self._has_flags:
            return self._fault("OR", net, a, b)
        if a | 1 == UNKNOWN | 1 or b | 1 == UNKNOWN | 1:
            return UNKNOWN
        self._ors.append((a, b))
        return len(self._ors) - 1 << _SHIFT | _TAG

    def mux(self, a: int, b: int, select: int, net: int) -> int:
        if a == b:
            return a
        return select ^ a if a | b == 1 else self._fault("MUX", net, select)

    def tested_sums(self, flag: int) -> dict[int, list[int]] | None:
        """For a flag that is 1 exactly when one of some sums is: those sums, by tag."""
        sums: dict[int, list[int]] = {}
        waiting, seen = [flag], {0}
        while waiting:
            value = waiting.pop()
            if value in seen:
                continue
            seen.add(value)
            if value & 1 or value == UNKNOWN:
                return None
            if value & _TAG == _TAG:
                waiting += self._ors[value >> _SHIFT]
            else:
                sums.setdefault((value & _TAG) >> 1, []).append(value >> _SHIFT)
        return sums


def rank(sums: Iterable[int]) -> int:
    basis: dict[int, int] = {}
    for value in sums:
        while value and (top := value.bit_length()) in basis:
            value ^= basis[top]
        if value:
            basis[value.bit_length()] = value
    return len(basis)
