"""Follow a netlist whose control depends on its data, one way at a time.

Each such decision asks whether some sums of the data are all zero. The inputs for which they are
form a subspace, so symbolic data can take that way too, with fewer variables.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from .codeword import Sums
from .values import UNKNOWN, Gates, ProofError, is_or, symbolic

# Sums that are not all zero in all lanes.
Nonzero = frozenset[int]
_MOST_DECISIONS = 4096


@dataclass
class Way:
    """The inputs that ``arrays[0]`` can be, when each of ``given`` and ``taken`` holds.

    The other arrays are sums of the same variables. ``taken`` grows as the netlist decides.
    """

    arrays: list[Sums]
    given: list[Nonzero]
    taken: list[Nonzero] = field(default_factory=list)

    def others(self) -> Iterator["Way"]:
        """With this one, these cover all the inputs for which ``given`` holds."""
        for at, decision in enumerate(self.taken):
            solved = _solved(decision)
            given = [frozenset(_reduced(g, solved)) - {0} for g in self.given + self.taken[:at]]
            if all(given):
                arrays = [[_reduced(column, solved) for column in a] for a in self.arrays]
                yield Way(arrays, given)


def _solved(sums: Iterable[int]) -> list[tuple[int, int]]:
    """Independent sums that are zero when these are, each with the variable that it removes."""
    solved: list[tuple[int, int]] = []
    for value in sums:
        if value := _reduced([value], solved)[0]:
            solved.append((1 << value.bit_length() - 1, value))
    return solved


def _reduced(sums: Iterable[int], solved: list[tuple[int, int]]) -> list[int]:
    result = list(sums)
    for variable, zero in solved:
        result = [value ^ zero if value & variable else value for value in result]
    return result


class DecidingGates(Gates):
    """Where a flag steers something, it is taken to be 1, and its stripe's way records that."""

    def __init__(self, names: dict[int | str, str], lanes: int) -> None:
        super().__init__(names, has_flags=True)
        self._lanes = lanes
        self._ways: dict[int, Way] = {}
        self._outcomes: dict[int, int] = {}

    def follow(self, stripe: int, way: Way) -> None:
        self._ways[stripe] = way
        first = stripe * self._lanes
        for sums in way.given if self._lanes == 1 else ():
            self._outcomes |= {symbolic(first, one): 1 for one in sums if len(sums) == 1}

    def forget(self, stripe: int) -> None:
        del self._ways[stripe]

    def _decide(self, flag: int) -> int:
        """Unknown, unless the flag tests the same sums in every lane of one stripe."""
        tested = self.tested_sums(flag) or {}
        found = {(tag // self._lanes, frozenset(sums)) for tag, sums in tested.items()}
        if len(found) != 1 or len(tested) != self._lanes:
            return UNKNOWN
        stripe, sums = found.pop()
        if not (way := self._ways.get(stripe)):
            return UNKNOWN
        if sums not in way.given and sums not in way.taken:
            way.taken.append(sums)
        if len(way.taken) > _MOST_DECISIONS:
            raise ProofError("the core's control depends on too many sums of the data")
        return 1

    def decided(self, value: int) -> int:
        if value < 2:
            return value
        flag = value & ~1
        if flag not in self._outcomes:
            self._outcomes[flag] = self._decide(flag)
        return self._outcomes[flag] ^ value & 1

    def and_(self, a: int, b: int, net: int) -> int:
        if b < 2:
            return a * b
        # Which is the flag? Data is never inverted, but with one lane a flag may be a plain sum.
        if not a & 1 and (b & 1 or (not is_or(a) and (is_or(b) or b in self._outcomes))):
            a, b = b, a
        enable = self.decided(a)
        return enable * b if enable < 2 else UNKNOWN

    def or_(self, a: int, b: int, net: int) -> int:
        if b > 1 and (a | b) & 1:
            a, b = (self.decided(value) if value & 1 else value for value in (a, b))
            if a < 2:
                return a or b
        return super().or_(a, b, net)

    def mux(self, a: int, b: int, select: int, net: int) -> int:
        if a == b:
            return a
        choice = self.decided(select)
        return (a, b)[choice] if choice < 2 else UNKNOWN
