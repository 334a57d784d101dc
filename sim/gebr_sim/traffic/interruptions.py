"""A sender of format 2 that restarts with the same session, or pauses, at any point."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate

from gebr_ref import PacketLink, Sender
from gebr_ref.link.frames import parsed
from gebr_ref.link.settings import MIN_FRAME, WORD_BYTES, words_for

from .scenarios import Packet, Pause, Scenario, Step, WaitIdle

# A run is interrupted within so many frames, which keeps a large code quick to simulate.
_LATEST_CUT = 40
_SHORT_PAUSE = 300


def fault_in_packets(
    sent: list[bytes], due: list[bytes], most_lost: int, got: list[bytes]
) -> str | None:
    """``got`` must be some of ``sent``, in order, and lack at most so many of ``due``."""
    rest = iter(sent)
    if set(got) - set(sent):
        return "a packet came out that was never sent"
    if Counter(got) - Counter(sent):
        return "a packet came out twice"
    if not all(packet in rest for packet in got):
        return "the packets came out of order"
    if (lost := (Counter(due) - Counter(got)).total()) > most_lost:
        return f"{lost} packets never came out, where {most_lost} may be lost"
    return None


class Interruptions:
    """``late`` and ``silent`` are the clocks after which a receiver gives up on the rest of a
    packet, and forgets its sessions. Either is None if that is too long to simulate.
    """

    def __init__(
        self, link: PacketLink, rng: random.Random, late: int | None, silent: int | None
    ) -> None:
        # The shortest frames are the quickest, and the most packets span them.
        arrays = -(-MIN_FRAME // link.array_bytes)
        short = min(arrays * link.array_bytes + link.frame_overhead, link.max_frame or 0)
        self._link, self._rng = replace(link, max_frame=short), rng
        self._late, self._silent = late, silent
        self._cuts = min(2 * link.interleave * (link.k + link.r), _LATEST_CUT)

    def all(self, trials: int) -> Iterator[Scenario]:
        yield self._restarts("its first frames come", trials, "fixed", is_lost=False)
        if self._link.max_packet > 2 * WORD_BYTES:
            yield self._restarts("only a pointer shows it", trials, "mixed")
            yield self._restarts("only a packet's number shows it", trials, "renumbered")
        if self._late:
            yield self._restarts("only the time shows it", trials, "fixed", pause=self._late)
        if self._silent:
            yield self._restarts("it was long silent", 2, "fixed", False, self._silent)
        for clocks in filter(None, (_SHORT_PAUSE, self._late, self._silent)):
            yield self._pauses(2 if clocks == self._silent else trials, clocks)

    def _lengths(self, is_fixed: bool) -> list[int]:
        """Enough for a run to go on past any cut."""
        rng, most = self._rng, min(self._link.max_packet, 5 * self._link.max_body // 2)
        lengths = [rng.randint(min(2 * WORD_BYTES + 1, most), most)]
        while sum(1 + words_for(n) for n in lengths[1:]) < self._cuts * self._link.packet_words:
            lengths.append(lengths[0] if is_fixed else rng.randint(1, most))
        return lengths

    def _run(
        self, lengths: list[int], session: int, flushes: float = 0
    ) -> tuple[list[bytes], list[bytes]]:
        """Its packets and its frames. The last packet has a round of its own."""
        sender, frames = Sender(self._link, session=session), []
        packets = [self._rng.randbytes(length) for length in (*lengths, lengths[0])]
        for packet in packets[:-1]:
            frames += sender.send(packet) + (sender.flush() if self._rng.random() < flushes else [])
        return packets, frames + sender.flush() + sender.send(packets[-1]) + sender.flush()

    def _repeated(self, frames: list[bytes]) -> list[Step]:
        return [Packet(frame) for frame in frames for _ in range(1 + (self._rng.random() < 0.1))]

    def _end_of_open_packet(self, lengths: list[int], frames: list[bytes]) -> int:
        """The word of the run at which the packet ends that these first frames leave open."""
        sent = sum(len(parsed(None, frame).body) for frame in frames) // WORD_BYTES
        return next(end for end in accumulate(1 + words_for(n) for n in lengths) if end >= sent)

    def _two_runs(self, sizes: str) -> tuple[list[int], list[int]]:
        old = self._lengths(is_fixed=sizes != "mixed")
        if sizes == "renumbered":
            # Two packets take the words of the first, so every later pointer is the same.
            return old, [WORD_BYTES, old[0] - 2 * WORD_BYTES, *old[1:]]
        return old, old if sizes == "fixed" else self._lengths(is_fixed=False)

    def _restart(self, sizes: str, is_lost: bool, session: int) -> tuple[list[bytes], ...]:
        """The packets and the frames of the old run, and then those of the new one."""
        while True:
            old, new = self._two_runs(sizes)
            # Where the first frames come, the two runs' rounds may end at different frames.
            runs = [self._run(lengths, session, 0.2 * (not is_lost)) for lengths in (old, new)]
            (old_packets, before), (new_packets, after) = runs
            cut = self._rng.randint(2, self._cuts)
            ends = [self._end_of_open_packet(one, before[:cut]) for one in (old, new)]
            # No header shows it in time if the old packet ends with a body, or as the new one does.
            ends_body = ends[0] % self._link.packet_words == 0 and ends[0] <= ends[1]
            is_hidden = ends_body or (ends[0] == ends[1] and sizes == "mixed")
            if sizes == "fixed" or not is_hidden:
                return old_packets, before[:cut], new_packets, after[cut * is_lost :]

    def _restarts(
        self, name: str, trials: int, sizes: str, is_lost: bool = True, pause: int = 0
    ) -> Scenario:
        steps: list[Step] = []
        sent, due = [], []
        for session in range(1, trials + 1):
            old, before, new, after = self._restart(sizes, is_lost, session)
            # A core's timers do not count while it still works on the frames before the pause.
            between: list[Step] = [WaitIdle(), Pause(pause)] if pause else []
            steps += [*self._repeated(before), *between, *self._repeated(after)]
            sent += old + new
            due += new if pause == self._silent else new[-1:]
        # A new session lets out all that is held.
        last, frames = self._run([1], trials + 1)
        steps += map(Packet, frames)
        fault_in = partial(fault_in_packets, sent + last, due, 0)
        name = f"{trials} restarts with the same session, where {name}"
        return Scenario(name, steps, due, fault_in=fault_in)

    def _pauses(self, trials: int, clocks: int) -> Scenario:
        """One that is past the deadline and the jitter costs the packet that it cuts."""
        sent, frames = self._run(self._lengths(is_fixed=False), 1, flushes=0.1)
        steps = self._repeated(frames)
        for _ in range(trials):
            steps.insert(self._rng.randrange(1, len(steps)), Pause(clocks))
        may_cut = clocks != _SHORT_PAUSE or (self._late or 0) in range(1, 8 * _SHORT_PAUSE)
        fault_in = partial(fault_in_packets, sent, sent, trials * may_cut)
        return Scenario(f"{trials} pauses of {clocks:,} clocks", steps, sent, fault_in=fault_in)
