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


def stride_for(code: Code, difference: Value) -> Value:
    """A difference of two columns, in two's complement, mod n. Any other gives 1."""
    span = 1 << len(difference)
    distances = {b % span: b for b in range(1 - code.columns, code.columns) if b and code.r > 1}
    return lookup(difference, [distances.get(index, 1) % code.n for index in range(span)])


def walk_lookup(code: Code, stride: Value) -> Walk:
    walks = [walk_for(code, b or 1) for b in range(code.n)]
    _, *fields = zip(*walks, strict=True)
    return Walk(stride, *(lookup(stride, field) for field in fields))


def division_rows(code: Code) -> int:
    """Rows per beat of a symbol that one division visits: the seeds, then every row."""
    return code.n + code.data_rows // 2


class Walker:
    """From ``start``, visits the rows of a division, or each row once where not ``divides``.

    It stays on a row until ``moves``. ``busy`` and ``finishes`` are in stage 0, and ``beat`` in
    ``beat_stage``. The rest is in stage 1: at ``restarts`` the running sum begins again, and at
    ``writes`` it is the result for ``row``.
    """

    def __init__(
        self,
        m: Module,
        code: Code,
        shape: Shape,
        start: Value,
        walk: Walk,
        divides: Value,
        moves: Value,
        beat_stage: int,
    ) -> None:
        self.busy = busy = Signal(name="walking")
        walk = Walk(
            *(delayed(m, value, 1, f"walk_{name}", start) for name, value in walk._asdict().items())
        )
        seed_laps = (code.p - 1) // 2
        laps = seed_laps + code.p
        on_last_of_run, _ = self._count(m, code, walk.last_of_run, busy & moves, "run")
        run_ends = moves & on_last_of_run
        lap = Signal(range(laps), reset_less=True)
        is_seed, is_division = (Signal(name=n, reset_less=True) for n in ("is_seed", "is_division"))
        is_last_lap, is_final_lap = Signal(), Signal()
        orbit_ends = run_ends & is_last_lap
        is_last_orbit, orbit = self._count(m, code, walk.last_orbit, orbit_ends, "orbit")
        # The beat is counted late, where the RAMs need it. It has caught up by the last lap.
        beat_ends = delayed(m, orbit_ends & is_last_orbit, beat_stage - 1, "beat_ends", reset=True)
        beat = Counter(m, shape.beats, beat_ends, "walk_beat")
        self.finishes = run_ends & is_final_lap
        m.d.sync += busy.eq(start | busy & ~self.finishes)

        fresh = ~busy | orbit_ends
        seeds_next = Mux(~busy | self.finishes, divides, is_division)
        with m.If(fresh):
            m.d.sync += [is_division.eq(seeds_next), is_seed.eq(seeds_next)]
            m.d.sync += [
                lap.eq(Mux(seeds_next, 0, seed_laps)),
                is_last_lap.eq(0),
                is_final_lap.eq(0),
            ]
        with m.Elif(run_ends):
            m.d.sync += lap.eq(incremented(lap, laps))
            m.d.sync += is_seed.eq(is_seed & (lap != max(seed_laps - 1, 0)))
            m.d.sync += is_last_lap.eq(lap == laps - 2)
            m.d.sync += is_final_lap.eq((lap == laps - 2) & is_last_orbit & beat.last)

        # The seed may start anywhere on its orbit, as the last skip leads on into the recursion.
        is_first = delayed(m, fresh, 1, "opens_orbit")
        opens_row = moves if isinstance(moves, Const) else delayed(m, moves | ~busy, 1, "opens_row")
        step = delayed(m, Mux(is_seed & on_last_of_run, walk.skip, walk.stride), 1, "walk_step")
        self.row = Signal(range(code.n), name="walk_row", reset_less=True)
        with m.If(opens_row):
            m.d.sync += self.row.eq(Mux(is_first, orbit, added_mod(self.row, step, code.n)))
        self.beat = delayed(m, beat.value, 1, "walk_beat")
        self.restarts = delayed(m, is_first | opens_row & ~is_division, 1, "restarts_sum")
        self.writes = delayed(m, busy & moves & ~is_seed, 1, "walk_writes", reset=True)

    @staticmethod
    def _count(m: Module, code: Code, last: Value, step: Value, name: str) -> tuple[Value, Value]:
        if code.tau == 1:
            return Const(1, 1), Const(0, 1)
        value = Signal(range(code.tau), name=name)
        with m.If(step):
            m.d.sync += value.eq(Mux(value == last, 0, incremented(value, code.tau)))
        return value == last, value
