"""The shift recursion as a sequence of addresses."""

from math import gcd
from typing import Any, NamedTuple

from amaranth.hdl import Const, Module, Mux, Signal, Value

from gebr_ref import Code

from ..lookup import lookup
from .parts import Counter, added_mod, delayed, incremented
from .ram import Shape


class Walk(NamedTuple):
    """How to walk for one distance b. The seed takes every other run of rows along an orbit."""

    stride: Any
    skip: Any
    last_of_run: Any
    last_orbit: Any


def walk_for(code: Code, b: int) -> Walk:
    orbits = gcd(b, code.n)
    run = code.tau // orbits
    return Walk(b % code.n, (run + 1) * b % code.n, run - 1, orbits - 1)


def walk_lookup(code: Code, difference: Value) -> Walk:
    """The walk for a difference of two columns, in two's complement. Any other gets that for 1."""
    span = 1 << len(difference)
    distances = {b % span: b for b in range(1 - code.columns, code.columns) if b and code.r > 1}
    walks = [walk_for(code, distances.get(index, 1)) for index in range(span)]
    return Walk(*(lookup(difference, field) for field in zip(*walks, strict=True)))


def division_rows(code: Code) -> int:
    """Clocks per beat of a symbol that one division takes: the seeds, then every row."""
    return code.n + code.data_rows // 2


class Walker:
    """From ``start``, visits the rows of a division, or each row once where not ``divides``.

    ``busy`` and ``finishes`` are in stage 0. The rest is in stage 1: at ``restarts`` the running
    sum begins again, and at ``writes`` it is the result for ``row``.
    """

    def __init__(
        self, m: Module, code: Code, shape: Shape, start: Value, walk: Walk, divides: Value
    ) -> None:
        self.busy = busy = Signal(name="walking")
        walk = Walk(
            *(delayed(m, value, 1, f"walk_{name}", start) for name, value in walk._asdict().items())
        )
        seed_laps = (code.p - 1) // 2
        run_ends, _ = self._count(m, code, walk.last_of_run, busy, "run")
        lap = Signal(range(seed_laps + code.p), reset_less=True)
        is_seed, is_last_lap, is_division = (
            Signal(name=name, reset_less=True) for name in ("is_seed", "is_last_lap", "is_division")
        )
        orbit_ends = busy & run_ends & is_last_lap
        is_last_orbit, orbit = self._count(m, code, walk.last_orbit, orbit_ends, "orbit")
        beat = Counter(m, shape.beats, orbit_ends & is_last_orbit, "walk_beat")
        self.finishes = beat.wraps
        m.d.sync += busy.eq(start | busy & ~self.finishes)

        fresh = ~busy | orbit_ends
        seeds_next = Mux(~busy | self.finishes, divides, is_division)
        with m.If(fresh):
            m.d.sync += [is_division.eq(seeds_next), is_seed.eq(seeds_next), is_last_lap.eq(0)]
            m.d.sync += lap.eq(Mux(seeds_next, 0, seed_laps))
        with m.Elif(run_ends):
            m.d.sync += lap.eq(incremented(lap, seed_laps + code.p))
            m.d.sync += is_seed.eq(is_seed & (lap != max(seed_laps - 1, 0)))
            m.d.sync += is_last_lap.eq(lap == seed_laps + code.p - 2)

        # The seed may start anywhere on its orbit, as the last skip leads on into the recursion.
        is_first = delayed(m, fresh, 1, "opens_orbit")
        step = delayed(m, Mux(is_seed & run_ends, walk.skip, walk.stride), 1, "walk_step")
        self.row = Signal(range(code.n), name="walk_row", reset_less=True)
        m.d.sync += self.row.eq(Mux(is_first, orbit, added_mod(self.row, step, code.n)))
        self.beat = delayed(m, beat.value, 1, "walk_beat")
        self.restarts = delayed(m, is_first | ~is_division, 1, "restarts_sum")
        self.writes = delayed(m, busy & ~is_seed, 1, "walk_writes", reset=True)

    @staticmethod
    def _count(m: Module, code: Code, last: Value, step: Value, name: str) -> tuple[Value, Value]:
        if code.tau == 1:
            return Const(1, 1), Const(0, 1)
        value = Signal(range(code.tau), name=name)
        with m.If(step):
            m.d.sync += value.eq(Mux(value == last, 0, incremented(value, code.tau)))
        return value == last, value
