"""Visit every state that a block can reach, under every schedule of idles and stalls."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gebr_ref import GebrError

from .netlist import Net, Netlist
from .ternary import Cone
from .values import ProofError

MAX_STATES = 8_000_000
_MAX_STATES_PER_CLOCK = 100_000
# A stream's beats, a row each. Every payload bit has two columns: is known 1, and is known 0.
Trace = np.ndarray


class Stream(NamedTuple):
    name: str
    valid: Net
    ready: Net
    payload: tuple[Net, ...]


class Findings(NamedTuple):
    """What each output carries. A bit that differs between schedules is unknown."""

    traces: dict[Stream, Trace]
    states: int


class _States(NamedTuple):
    """A column each. For each stream: the beats that have moved, and whether one is waiting."""

    flip_flops: np.ndarray
    contents: np.ndarray
    counts: np.ndarray
    waiting: np.ndarray

    def taken(self, columns: np.ndarray | list[int]) -> "_States":
        return _States(*(part.take(columns, axis=1) for part in self))

    def as_bytes(self) -> list[bytes]:
        # np.packbits is slow along this axis.
        rows = np.concatenate([self.flip_flops, self.waiting])
        bits = np.zeros_like(rows[::8])
        for at in range(8):
            bits[: len(rows[at::8])] |= rows[at::8] << at
        numbers = np.concatenate([self.contents, self.counts]).T.astype(np.uint32, order="C")
        rows = np.concatenate([bits.T.copy(), numbers.view(np.uint8)], axis=1)
        return rows.view(f"V{rows.shape[1]}").ravel().tolist()


def explore(
    netlist: Netlist, sources: Mapping[Stream, Trace], sinks: Sequence[Stream], most_beats: int
) -> Findings:
    """Feed ``sources`` their traces, from an unknown state and one clock of reset.

    A source obeys AXI, and its payload is unknown while it idles. A sink may stall in any clock.
    Raises ProofError unless the block holds what it offers, and from every state goes on to take
    all its input and to give as many beats as under any other schedule.
    """
    search = _Search(netlist, sources, sinks, most_beats)
    frontier = search.after_reset()
    numbers, unhindered, counts = {frontier.as_bytes()[0]: 0}, [], []
    while size := frontier.counts.shape[1]:
        counts.append(frontier.counts)
        choices, origins = search.choices(frontier)
        following = search.step(frontier.taken(origins), choices)
        first_new = len(numbers)
        successors = np.array(
            [numbers.setdefault(key, len(numbers)) for key in following.as_bytes()]
        )
        if len(numbers) > MAX_STATES or len(numbers) - first_new > _MAX_STATES_PER_CLOCK:
            raise GebrError(f"the handshake search gave up after {len(numbers):,} states")
        unhindered.append(successors[-size:])
        found, columns = np.unique(successors, return_index=True)
        frontier = following.taken(columns[found >= first_new])

    # Squaring the step follows every state to where it ends up once nothing hinders the block.
    step, moved = np.concatenate(unhindered), np.concatenate(counts, axis=1)
    for _ in range(len(step).bit_length()):
        step = step[step]
    due = [*map(len, sources.values()), *moved[len(sources) :].max(axis=1)]
    for stream, ends, count in zip([*sources, *sinks], moved[:, step], due, strict=True):
        if (ends != count).any():
            raise ProofError(f"under some schedule, {stream.name} loses a beat or hangs")
    lengths = due[len(sources) :]
    traces = {s: seen[:size] for s, seen, size in zip(sinks, search.seen, lengths, strict=True)}
    return Findings(traces, len(numbers))


class _Search:
    def __init__(
        self, netlist: Netlist, sources: Mapping[Stream, Trace], sinks: Sequence[Stream], most: int
    ) -> None:
        self._sources, self._sinks = sources, sinks
        inputs = [netlist.inputs["rst"][0], *(n for s in sources for n in (s.valid, *s.payload))]
        outputs = [*(s.ready for s in sources), *(n for s in sinks for n in (s.valid, *s.payload))]
        self._inputs = [*inputs, *(sink.ready for sink in sinks)]
        self._cone = Cone(netlist, self._inputs, outputs)
        self.seen = [np.ones((most, 2 * len(sink.payload)), np.uint8) for sink in sinks]

    def after_reset(self) -> _States:
        cone, streams = self._cone, len(self._sources) + len(self._sinks)
        inputs = np.zeros((2 * len(self._inputs), 1), np.uint8)
        inputs[0] = 1
        unknown = np.zeros((2 * len(cone.flip_flops), 1), np.uint8)
        state, contents, _ = cone.clock(unknown, np.zeros((cone.ram_count, 1), np.int64), inputs)
        return _States(state, contents, np.zeros((streams, 1), int), np.zeros((streams, 1), bool))

    def choices(self, states: _States) -> tuple[np.ndarray, np.ndarray]:
        """Each choice for :meth:`step`, and its state. The last, one a state, hinder nothing."""
        has_no_choice = np.zeros(states.counts.shape[1], int)
        for at, trace in enumerate(self._sources.values()):
            has_no_choice |= (states.waiting[at] | (states.counts[at] == len(trace))) << at
        every = np.arange(1 << len(states.counts))[:, None]
        choices, origins = np.nonzero(every & has_no_choice == has_no_choice)
        return choices, origins

    def step(self, states: _States, choice: np.ndarray) -> _States:
        """One clock, in which bit s of ``choice`` lets stream s move."""
        go = (choice >> np.arange(len(states.counts))[:, None] & 1).astype(bool)
        valid, ready = go | states.waiting, go.copy()
        inputs = [np.zeros_like(go[:1]), np.ones_like(go[:1])]
        for at, trace in enumerate(self._sources.values()):
            valid[at] &= states.counts[at] < len(trace)
            beats = trace.take(states.counts[at], axis=0, mode="clip").T & valid[at]
            inputs += [valid[at : at + 1], ~valid[at : at + 1], beats]
        inputs += [rail for row in go[len(self._sources) :] for rail in (row[None], ~row[None])]
        state, contents, outputs = self._cone.clock(
            *states[:2], np.ascontiguousarray(np.concatenate(inputs))
        )

        for at, source in enumerate(self._sources):
            (ready[at], is_low), outputs = outputs[:2], outputs[2:]
            if (valid[at] & (ready[at] | is_low == 0)).any():
                raise ProofError(f"under some schedule, {source.name}'s ready is unknown")
        for at, (sink, seen) in enumerate(
            zip(self._sinks, self.seen, strict=True), len(self._sources)
        ):
            (valid[at], is_low), payload, outputs = np.split(outputs, [2, 2 + seen.shape[1]])
            if (valid[at] | is_low == 0).any():
                raise ProofError(f"under some schedule, {sink.name}'s valid is unknown")
            if (states.waiting[at] & ~valid[at]).any():
                raise ProofError(f"under some schedule, {sink.name} withdraws a stalled beat")
            places, beats = states.counts[at][valid[at]], payload[:, valid[at]]
            for place in np.unique(places):
                if place >= len(seen):
                    raise ProofError(f"under some schedule, {sink.name} invents beats")
                seen[place] &= beats[:, places == place].all(axis=1)
        return _States(state, contents, states.counts + (valid & ready), valid & ~ready)
