"""Prove the correcting decoder, for each way that its decisions can go."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations, count
from math import comb
from operator import xor
from typing import NamedTuple

import numpy as np

from gebr_hdl import Core
from gebr_hdl.component import Timing
from gebr_ref import Code

from ..traffic.cases import mask_of
from ..traffic.patterns import Pattern, random_subset
from .codeword import Sums, free_variables, generic_codeword, satisfies_definition
from .decisions import DecidingGates, Way
from .linear import bits_of
from .machine import Machine
from .netlist import Netlist
from .values import ProofError, rank, symbolic, variables_of

# Gates times clocks, for each statement. All of them then take a minute or two.
_WORK = 100_000_000


class Damage(NamedTuple):
    """The ``failing`` columns fail their local parity, and all others that are not erased pass.

    Of those, only the ``hidden`` ones may differ from a codeword's.
    """

    erased: Pattern
    failing: Pattern
    hidden: Pattern

    @property
    def known(self) -> int:
        return len(self.erased) + len(self.failing)

    def __str__(self) -> str:
        hidden = list(self.hidden) if len(self.hidden) < 2 else "in any other column"
        return f"erased {list(self.erased)}, failing {list(self.failing)}, hidden damage {hidden}"


def _class_sums(code: Code, column: Sequence[int]) -> list[int]:
    return [reduce(xor, column[u :: code.tau]) for u in range(code.tau)]


def _way(code: Code, codeword: Sums, damage: Damage) -> Way:
    errors = free_variables(code.columns, code.stored_rows, code.k * code.data_rows)
    received = list(codeword)
    for j in (*damage.erased, *damage.failing, *damage.hidden):
        error = errors[j]
        if j in damage.hidden and code.layout.stores_local_parity:
            error = error[: code.data_rows] + _class_sums(code, error[: code.data_rows])
        received[j] = list(map(xor, codeword[j], error))
    given = [frozenset(_class_sums(code, received[j])) for j in damage.failing]
    return Way([received, codeword], given)


def _known_patterns(
    code: Code, rng: np.random.Generator, sizes: range, limit: int
) -> tuple[list[tuple[Pattern, Pattern]], str]:
    """Erased and failing columns, and how many of them in words."""
    splits = 2 if code.layout.stores_local_parity else 1
    total = sum(comb(code.columns, size) * splits**size for size in sizes)

    def split(columns: Pattern, failing: int) -> tuple[Pattern, Pattern]:
        fails = tuple(j for at, j in enumerate(columns) if failing >> at & 1)
        return tuple(j for j in columns if j not in fails), fails

    found = set()
    for size in sizes if total <= limit else ():
        every = combinations(range(code.columns), size)
        found |= {split(columns, at) for columns in every for at in range(splits**size)}
    while len(found) < min(total, limit):
        size = int(rng.choice(sizes))
        failing = int(rng.integers(splits ** min(size, 62)))
        found.add(split(random_subset(rng, code.columns, size), failing))
    ordered = sorted(found)
    words = f"all {total:,}" if total <= limit else f"a sample of {limit:,} of the {total:,}"
    return [ordered[at] for at in rng.permutation(len(ordered))], words


class _CorrectingRun:
    def __init__(self, netlist: Netlist, code: Code, timing: Timing) -> None:
        self._netlist, self._code, self._latency = netlist, code, timing.latency
        self._gates = DecidingGates(netlist.names, code.symbol_bits)
        self._machine, self._codeword = Machine(netlist, self._gates), generic_codeword(code)
        self._stripes = count()
        self._machine.clock({"rst": (1,)})

    def _tags(self, stripe: int) -> range:
        return range(stripe * self._code.symbol_bits, (stripe + 1) * self._code.symbol_bits)

    def check(self, damages: Iterator[Damage]) -> int:
        """Send one array a clock, until every way is taken. Returns how many there were."""
        waiting: list[tuple[Damage, Way]] = []
        flying: deque[tuple[int, Damage, Way] | None] = deque([None] * self._latency)
        ways = 0
        while True:
            if not waiting and (damage := next(damages, None)):
                waiting.append((damage, _way(self._code, self._codeword, damage)))
            if not waiting and not any(flying):
                return ways
            flying.append((next(self._stripes), *waiting.pop()) if waiting else None)
            inputs = self._beat(*flying[-1]) if flying[-1] else {}
            outputs = self._machine.clock(inputs | {"m_axis_tready": (1,)})
            due = flying.popleft()
            if (outputs["s_axis_tready"][0], outputs["m_axis_tvalid"][0]) != (1, bool(due)):
                raise ProofError("the handshake is unknown, or does not keep to the stated latency")
            if due:
                stripe, damage, way = due
                if fault := self._fault(stripe, damage, way, outputs):
                    raise ProofError(f"{fault}, for {damage}")
                self._gates.forget(stripe)
                waiting += [(damage, other) for other in way.others()]
                ways += 1

    def _beat(self, stripe: int, damage: Damage, way: Way) -> dict[str, Sequence[int]]:
        self._gates.follow(stripe, way)
        tags, widths = self._tags(stripe), self._netlist.inputs
        bits = [symbolic(tag, sums) for column in way.arrays[0] for sums in column for tag in tags]
        return {
            "s_axis_tdata": bits_of(bits, len(widths["s_axis_tdata"])),
            "s_axis_tuser": bits_of(mask_of(damage.erased), len(widths["s_axis_tuser"])),
            "s_axis_tvalid": (1,),
        }

    def _array(self, stripe: int, bits: Sequence[int]) -> Sums | None:
        """The sums that a beat holds, if they are of this stripe alone and alike in every lane."""
        code, tags = self._code, self._tags(stripe)
        rows = [variables_of(bit) for bit in bits[: code.array_bits : code.symbol_bits]]
        if list(bits) != bits_of([symbolic(tag, row) for row in rows for tag in tags], len(bits)):
            return None
        return [rows[at : at + code.stored_rows] for at in range(0, len(rows), code.stored_rows)]

    def _fault(
        self, stripe: int, damage: Damage, way: Way, outputs: Mapping[str, Sequence[int]]
    ) -> str | None:
        code, (received, codeword) = self._code, way.arrays
        user = [self._gates.decided(bit) for bit in outputs["m_axis_tuser"]]
        if max(user) > 1:
            return "m_axis_tuser is unknown, or is no test of sums of one array"
        too_many, unlocated, *named = user
        spare = code.r - damage.known
        if too_many != (spare < 0) or too_many + unlocated + any(named) > 1:
            return "m_axis_tuser is wrong"
        is_correctable = spare >= 2 * len(damage.hidden) and len(damage.hidden) < 2
        if too_many or unlocated:
            return "correctable damage is flagged" if is_correctable else None
        array = self._array(stripe, outputs["m_axis_tdata"])
        if not array or (
            array != codeword if is_correctable else not satisfies_definition(code, array)
        ):
            article = "the" if is_correctable else "a"
            return f"m_axis_tdata leaves as good, and is not {article} codeword"
        changed = [j for j in range(code.columns) if array[j] != received[j]]
        located = [j for j in changed if j not in (*damage.erased, *damage.failing)]
        if len(located) > (spare >= 2):
            return "the core changes more columns than it can locate"
        for j in located:
            error = list(map(xor, array[j], received[j]))
            if all(rank([*error, *sums]) > rank(error) for sums in way.given + way.taken):
                return f"column {j} may be named when it is whole"
        if named != [j in (*damage.failing, *located) for j in range(code.columns)]:
            return "m_axis_tuser names the wrong columns"
        return None


def prove_correcting(
    netlist: Netlist, core: Core, timing: Timing, seed: int, effort: float
) -> list[str]:
    """What was proved, a line each. Raises ProofError."""
    code, rng = core.code, np.random.default_rng(seed)
    run = _CorrectingRun(netlist, code, timing)
    clocks = int(_WORK * effort / (len(netlist.gates) + len(netlist.flip_flops)))
    of_columns = f"patterns of erased{' and failing' * (code.layout.stores_local_parity)} columns"

    def others(known: tuple[Pattern, Pattern]) -> Pattern:
        return tuple(j for j in range(code.columns) if j not in sum(known, ()))

    def patterns(sizes: range, clocks_each: int) -> tuple[list[tuple[Pattern, Pattern]], str]:
        return _known_patterns(code, rng, sizes, max(clocks // clocks_each, 2))

    known, how_many = patterns(range(code.r + 1), 2)
    run.check(Damage(*pattern, ()) for pattern in known)
    lines = [
        "for all data and all damage, the array is corrected and the culprits are named: "
        f"{how_many} {of_columns}"
    ]
    if code.r > 1:
        few, how_few = patterns(range(code.r - 1), 4 * code.columns)
        run.check(Damage(*pattern, (j,)) for pattern in few for j in others(pattern))
        lines.append(
            "the same holds with one hidden corrupt column, in each place, "
            f"beside {how_few} patterns of up to {code.r - 2}"
        )
    # Where the core searches, each column is a way of its own.
    shares = {range(code.r - 1): 8 * code.columns, range(code.r - 1, code.r + 1): 2}
    for sizes, clocks_each in shares.items():
        if sizes:
            known, how_many = patterns(sizes, clocks_each)
            ways = run.check(Damage(*pattern, others(pattern)) for pattern in known)
            lines.append(
                "whatever the other columns hold, what leaves as good is a codeword, changed only "
                f"where erased or named: {how_many} patterns of {sizes[0]} to {sizes[-1]} columns "
                f"({ways:,} ways to decide)"
            )
    known, how_many = patterns(range(code.r + 1, code.columns + 1), 64)
    run.check(Damage(*pattern, others(pattern)) for pattern in known)
    return [*lines, f"bit 0 is set for {how_many} patterns of more than {code.r}"]
