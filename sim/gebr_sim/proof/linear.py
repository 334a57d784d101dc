"""Prove a netlist right for all data, by clocking symbolic stripes through it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, zip_longest

import numpy as np

from gebr_hdl import Core
from gebr_hdl.component import Timing, port_name
from gebr_hdl.stimulus.cases import smaller_core
from gebr_hdl.stimulus.patterns import code_sizes, erasure_patterns, hopeless_patterns
from gebr_ref import ParameterError

from ..scoreboard import locate
from .claims import Beat, Claim, Claims, Field, Flag
from .machine import Machine
from .netlist import Netlist
from .values import ProofError, rank

PATTERN_LIMIT = 20_000
MAX_DATA_SYMBOLS = 20_000
# Gates times clocks. Patterns are sampled where all of them would take more, about a minute.
_WORK = 600_000_000
_FEWEST_CODES = 6


def check_provable(core: Core) -> None:
    if (symbols := core.code.k * core.code.data_rows) > MAX_DATA_SYMBOLS:
        raise ParameterError(
            f"a proof takes up to {MAX_DATA_SYMBOLS} data symbols a stripe, and this code has "
            f"{symbols}; use gebr sim"
        )


def prove_netlist(
    netlist: Netlist, core: Core, timing: Timing, seed: int, effort: float = 1
) -> list[str]:
    """What was proved, a line each. Raises ProofError."""
    rng = np.random.default_rng(seed)
    numbers, run = count(), _Run(netlist, core, timing).check

    def claims_of(fixed: Core, settings: Beat) -> Claims:
        return Claims(fixed, lambda size: rng.permutation(size).tolist(), numbers, settings)

    claims = claims_of(core, {})
    cost = (
        (len(netlist.gates) + len(netlist.flip_flops)) * timing.clocks_per_stripe * (1 + core.check)
    )
    limit = max(min(int(_WORK * effort / cost), PATTERN_LIMIT), 2)
    if core.kind == "encoder":
        run(claims.encodes() for _ in range(2))
        lines = ["for all data, the output holds the data and satisfies the code's equations"]
    elif core.kind == "checker":
        run(map(claims.checks, (False, True, False)))
        lines = ["the verdict is 0 on every codeword and 1 on every other array"]
    else:
        lines = _prove_patterns(core, claims, run, rng, limit)
    if core.run_time_code:
        sizes = code_sizes(core, rng, max(limit, _FEWEST_CODES))
        smaller = {size: smaller_core(core, *size) for size in sizes}
        share = max(limit // len(sizes), 2)
        groups = [
            _claims_for_code(fixed, claims_of(fixed, {"cfg_k": k, "cfg_r": r}), rng, share)
            for (k, r), fixed in smaller.items()
        ]
        # The codes take turns, so that the settings change with every stripe.
        run(claim for turn in zip_longest(*groups) for claim in turn if claim)
        total = core.code.k * core.code.r
        codes = (
            f"all {total}" if len(sizes) == total else f"a sample of {len(sizes)} of the {total}"
        )
        patterns = f", with up to {share} patterns each" * (core.kind == "decoder")
        lines.append(f"the same holds for {codes} run-time codes{patterns}")
    return lines


def _claims_for_code(
    core: Core, claims: Claims, rng: np.random.Generator, limit: int
) -> Iterator[Claim]:
    if core.kind == "encoder":
        yield claims.encodes()
        return
    for pattern in erasure_patterns(core, rng, limit).chosen:
        yield from (claims.decodes(pattern, corrupt) for corrupt in {False, core.check})
    if core.code.k > 1:
        yield claims.decodes(tuple(range(core.code.r + 1)))


def _prove_patterns(
    core: Core,
    claims: Claims,
    run: Callable[[Iterable[Claim]], None],
    rng: np.random.Generator,
    limit: int,
) -> list[str]:
    patterns = erasure_patterns(core, rng, limit)
    hopeless = hopeless_patterns(core, rng, min(limit // 16, 200))
    make = claims.repairs if core.kind == "repair" else claims.decodes
    run(map(make, patterns.chosen + hopeless))
    lines = [f"for all data and all rubbish, the output is right: {patterns}"]
    if hopeless:
        lines.append(f"a sample of {len(hopeless)} unrecoverable patterns is flagged")
    if core.check:
        run(claims.decodes(pattern, corrupt=True) for pattern in patterns.chosen)
        lines.append(
            "for those patterns, the check fires exactly when no codeword has those survivors"
        )
    return lines


def _bits(value: Field, width: int) -> Sequence:
    if isinstance(value, int):
        return [value >> at & 1 for at in range(width)]
    return [*value, *[0] * (width - len(value))]


class _Run:
    def __init__(self, netlist: Netlist, core: Core, timing: Timing) -> None:
        self._netlist, self._core = netlist, core
        paces = (timing, *timing.by_erasures)
        self._patience = 2 * max(pace.latency + pace.clocks_per_stripe for pace in paces) + 16
        self._machine = Machine(netlist, has_flags=core.check or core.kind == "checker")
        self._ready = {port: (1,) for port in netlist.inputs if port.endswith("tready")}
        self._due: dict[str, deque[tuple[Claim, int, Beat]]] = {p[:6]: deque() for p in self._ready}
        self._machine.clock({"rst": (1,)})

    def _beats(self, claims: Iterable[Claim]) -> Iterator[dict[str, Sequence[int]]]:
        for claim in claims:
            for channel, due in self._due.items():
                beats = claim.outputs if channel == "m_axis" else claim.status
                due.extend((claim, at, beat) for at, beat in enumerate(beats))
            for beat in claim.inputs:
                ports = {port_name("s_axis", signal): value for signal, value in beat.items()}
                bits = {p: _bits(v, len(self._netlist.inputs[p])) for p, v in ports.items()}
                yield bits | self._ready | {"s_axis_tvalid": (1,)}

    def check(self, claims: Iterable[Claim]) -> None:
        """Send the claims back to back, then idle for long enough to see any stray beat."""
        beats = self._beats(claims)
        beat, quiet = next(beats, None), 0
        while quiet < (
            self._patience if beat or any(self._due.values()) else min(self._patience, 64)
        ):
            outputs = self._machine.clock(beat or self._ready)
            quiet += 1
            if self._is_set(outputs, "s_axis_tready") and beat:
                beat, quiet = next(beats, None), 0
            for channel in self._due:
                if self._is_set(outputs, f"{channel}_tvalid"):
                    self._compare(channel, outputs)
                    quiet = 0
        if beat or any(self._due.values()):
            raise ProofError(f"the core hangs: nothing moves for {self._patience} clocks")

    @staticmethod
    def _is_set(outputs: dict[str, Sequence[int]], port: str) -> bool:
        if outputs[port][0] > 1:
            raise ProofError(f"{port} depends on the data, or is unknown")
        return bool(outputs[port][0])

    def _compare(self, channel: str, outputs: dict[str, Sequence[int]]) -> None:
        if not self._due[channel]:
            raise ProofError(f"{channel} sends a beat when none is due")
        claim, index, beat = self._due[channel].popleft()
        core = self._core
        for signal, field in beat.items():
            port = f"{channel}_t{signal}"
            pairs = zip(outputs[port], _bits(field, len(outputs[port])), strict=True)
            for bit, (got, wanted) in enumerate(pairs):
                if got == wanted or (isinstance(wanted, Flag) and self._tests(got, wanted)):
                    continue
                where = f"in bit {bit}"
                if port == "m_axis_tdata" and core.kind != "checker":
                    at = bit + index * (core.data_width or 0)
                    column = beat.get(
                        "dest", at // core.code.block_bits * (core.arch == "parallel")
                    )
                    where = locate(core, at, column)  # type: ignore[arg-type]
                raise ProofError(f"{port} is wrong {where}, for {claim.name}")

    def _tests(self, value: int, flag: Flag) -> bool:
        tested = self._machine.gates.tested_sums(value)
        if tested is None or not all(tag in flag.tags for tag in tested):
            return False
        lanes = {frozenset(tested.get(tag, ())) for tag in flag.tags}
        return all(rank(sums) == flag.rank == rank([*sums, *flag.sums]) for sums in lanes)
