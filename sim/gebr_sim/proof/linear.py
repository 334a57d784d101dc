"""Prove a netlist right for all data, by clocking symbolic stripes through it."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from gebr_hdl import Core
from gebr_hdl.component import Timing, port_name
from gebr_hdl.core import kind_of

from ..scoreboard import locate
from .claims import Beat, Claim, ClaimedFlag, FieldValue
from .machine import Machine
from .netlist import Netlist
from .values import Gates, ProofError, rank

PATTERN_LIMIT = 20_000
# Gates times clocks. Patterns are sampled where all of them would take more, about a minute.
WORK = 600_000_000


def prove_netlist(
    netlist: Netlist, core: Core, timing: Timing, seed: int, effort: float = 1
) -> list[str]:
    """What was proved, a line each. Raises ProofError."""
    gates = len(netlist.gates) + len(netlist.flip_flops)
    cost = gates * timing.clocks_per_stripe * (1 + core.check)
    limit = max(min(int(WORK * effort / cost), PATTERN_LIMIT), 2)
    theorem = kind_of(core).load("theorem")(core, seed, limit)
    run, lines = _LinearRun(netlist, core, timing, theorem.has_flags), []
    for text, claims in theorem.statements():
        run.check(claims)
        lines.append(text)
    return lines


def bits_of(value: FieldValue, width: int) -> Sequence:
    if isinstance(value, int):
        return [value >> at & 1 for at in range(width)]
    return [*value, *[0] * (width - len(value))]


class _LinearRun:
    def __init__(self, netlist: Netlist, core: Core, timing: Timing, has_flags: bool) -> None:
        self._netlist, self._core = netlist, core
        timings = (timing, *timing.by_erasures)
        self._patience = (
            2
            * max(
                stripe_timing.latency + stripe_timing.clocks_per_stripe for stripe_timing in timings
            )
            + 16
        )
        self._machine = Machine(netlist, Gates(netlist.names, has_flags))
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
                bits = {p: bits_of(v, len(self._netlist.inputs[p])) for p, v in ports.items()}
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
            pairs = zip(outputs[port], bits_of(field, len(outputs[port])), strict=True)
            for bit, (got, wanted) in enumerate(pairs):
                if got == wanted or (isinstance(wanted, ClaimedFlag) and self._tests(got, wanted)):
                    continue
                where = (
                    locate(core, channel, signal, index, bit, beat.get("dest")) or f"in bit {bit}"
                )
                raise ProofError(f"{port} is wrong {where}, for {claim.name}")

    def _tests(self, value: int, flag: ClaimedFlag) -> bool:
        tested = self._machine.gates.tested_sums(value)
        if tested is None or not all(tag in flag.tags for tag in tested):
            return False
        lanes = {frozenset(tested.get(tag, ())) for tag in flag.tags}
        return all(rank(sums) == flag.rank == rank([*sums, *flag.sums]) for sums in lanes)
