"""The solve as plain data. The sequencer is built from it, and the timing is computed from it.

Slot l of an engine starts as syndrome l, and ends as the erased column e[l]. The columns fall, so
the parity comes first and the slots are sent from the top down. docs/code.md has the algebra.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gebr_ref import Code

from ..common.named_values import NamedValues


class Op(NamedValues, shape=3):
    """What a pass does. A DIVIDE pass issues SEED steps too, and ends with a TURN."""

    NONE = 0
    TURN = 1  # rotate each slot l from `source` up by (l - source + 1) * distance; no data moves
    ADD = 2  # add `source` to the slot above it; in a chained program, each slot above as well
    SEED = 3  # sum the rows of `source` that give the first row of a quotient
    DIVIDE = 4  # divide `source` by 1 + x^-distance
    SEND = 5  # send `source` as a block
    TEST = 6  # flag the stripe unless `source` is all zeros
    REPORT = 7  # give the stripe's status


class Pass(NamedTuple):
    """One pass over a block. Its distance is e[``base``] - e[``column``], with e[-1] = n.

    With ``adds``, the result of a DIVIDE or a SEND is added to the slot ``target``. A DIVIDE that
    ``may_fuse``, if the stripe's enables say so, does the last elimination on the way.
    """

    op: Op
    source: int = 0
    target: int = 0
    column: int = 0
    base: int = -1
    adds: bool = False
    is_seeded: bool = False
    may_fuse: bool = False


class PassEnables(NamedTuple):
    """What a stripe needs done: a bit for each slot, as ints or as Amaranth values."""

    turns: Any
    eliminates: Any
    tests: Any
    reports: Any
    solves: Any
    fuses: Any


class Section(NamedTuple):
    """Passes that run if bit ``slot`` is set in the field ``enable`` of a stripe's enables."""

    enable: str
    slot: int
    passes: list[Pass]


@dataclass(frozen=True)
class Program:
    """``is_chained`` says that the RAMs can add every slot to the next in one pass."""

    code: Code
    checks: bool
    is_chained: bool

    def sections(self) -> list[Section]:
        r, sections = self.code.r, []
        for t in range(r - 1):
            turn = Pass(Op.TURN, source=t + 1, column=t, base=t - 1)
            sources = [t] if self.is_chained else range(r - 2, t - 1, -1)
            adds = [Pass(Op.ADD, source, source + 1, adds=True) for source in sources]
            sections += [Section("turns", t, [turn]), Section("eliminates", t, adds)]
        if self.checks:
            sections += [Section("tests", l, [Pass(Op.TEST, l)]) for l in range(r)]
        sections.append(Section("reports", 0, [Pass(Op.REPORT)]))
        for i in reversed(range(r)):
            divisions = [self._division(i, t) for t in reversed(range(i))]
            send = Pass(Op.SEND, i, column=i, adds=i > 0 and not self.is_chained)
            sections.append(Section("solves", i, [*divisions, send]))
        return sections

    def _division(self, i: int, t: int) -> Pass:
        # Where a second slot costs a clock, slot 0 gets its share in the idle time of a SEND.
        adds = t > 0 or self.is_chained
        # A Blaum-Roth column has a zero row, from which its last division can start.
        is_seeded = t > 0 or not self.code.layout.has_zero_row
        return Pass(Op.DIVIDE, i, t, i, t, adds, is_seeded, may_fuse=adds and t == i - 1)

    def enables(self, erased: Any, wanted: Any, slopes: Any) -> PassEnables:
        """From three masks of slots: those with an erasure, those to send, and all in the code."""
        tests = slopes & ~erased if self.checks else 0
        solving = erased & _all_if(wanted != 0)
        # A stripe's last elimination is left to its first division, unless a test needs it.
        eliminates = solving >> 2 | erased & _all_if(tests != 0)
        if not self.is_chained:
            eliminates |= solving >> 1 & 1
        fuses = erased & ~(erased >> 1) & _all_if(tests == 0)
        return PassEnables(eliminates | solving >> 1, eliminates, tests, 1, wanted, fuses)

    def run(self, erasures: int, wanted: int) -> list[tuple[Pass, bool]]:
        """A stripe's passes, and whether each is fused. The top ``wanted`` slots are sent."""
        erased, unwanted = (1 << erasures) - 1, (1 << erasures - wanted) - 1
        enables = self.enables(erased, erased & ~unwanted, (1 << self.code.r) - 1)
        return [
            (one, one.may_fuse and bool(enables.fuses >> one.source & 1))
            for enable, slot, passes in self.sections()
            if getattr(enables, enable) >> slot & 1
            for one in passes
        ]


def _all_if(condition: Any) -> Any:
    """All ones or all zeros, from a bool or a one-bit value."""
    return -condition
