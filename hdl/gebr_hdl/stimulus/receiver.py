"""Scenarios for the receiver. The software sender makes their frames."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from math import comb
from zlib import crc32

from gebr_ref import PacketLink, Receiver, Sender
from gebr_ref.link.channel import Channel
from gebr_ref.link.frames import MAGIC, NUMBERS, Header, padded, trailer
from gebr_ref.link.settings import MAX_INTERLEAVE, MAX_PARITY

from ..link.parts.words import word_format
from ..link.receiving.idle_timer import gap_clocks
from .scenarios import LONGEST_TIMEOUT, Packet, Scenario, Scenarios, Wait

# No other frames have this session, so one that has it lets out all that is held.
_LAST_SESSION = 0xFFFF
_CLOCKS_TO_CLASSIFY = 30


def forged(link: PacketLink, header: Header, body: bytes, session: int = 1) -> bytes:
    """A frame with a right frame check, whether or not its fields are in range."""
    start = header.packed(link) + padded(body)
    return start + trailer(link, crc32(start), session, len(body))


class ReceiverScenarios(Scenarios):
    def _frames(
        self,
        packets: Sequence[bytes],
        link: PacketLink | None = None,
        session: int = 1,
        first: int = 0,
    ) -> list[bytes]:
        sender = Sender(link or self.link, session=session, first=first)
        return [frame for packet in packets for frame in sender.send(packet)] + sender.flush()

    def _packets(self, count: int) -> list[bytes]:
        return [self.packet() for _ in range(count)]

    def _scenario(
        self,
        name: str,
        frames: Sequence[bytes | Packet],
        sent: Sequence[bytes],
        idle: float = 0,
        stall: float = 0,
        *,
        ends_run: bool = True,
    ) -> Scenario:
        """Only ``sent`` is asked of it, if a timeout might come in the middle."""
        last = [self.packet(min(self.link.max_packet, 16))] * ends_run
        frames = [*frames, *self._frames(last, session=_LAST_SESSION)]
        steps = [frame if isinstance(frame, Packet) else Packet(frame) for frame in frames]
        receiver, outputs, silence, longest = Receiver(self.link), [], 0.0, 0.0
        for step in steps:
            fresh, kept = (
                receiver.fresh,
                bytes(b for at, b in enumerate(step.data) if at not in step.nulls),
            )
            outputs += receiver.receive(b"" if step.is_marked else kept)
            is_recognized = kept[:1] == bytes([MAGIC]) and len(kept) <= 8 * self.link.frame_words
            silence += len(step.data) / 8 * self.beats * (4 * idle + (not is_recognized))
            silence += 2 * self.beats + self.width // 32 + _CLOCKS_TO_CLASSIFY * (1 + 4 * idle)
            longest, silence = max(longest, silence), silence * (receiver.fresh == fresh)
        outputs += receiver.flush()
        is_ordered = not self.link.any_order or self.link.interleave == 1
        scenario = Scenario(
            name, [*steps], outputs, receiver.counters, idle, stall, is_ordered=is_ordered
        )
        is_exact = longest < self.timeout + gap_clocks(word_format(self.width))
        return scenario if is_exact else self._loosened(scenario, [*sent, *last])

    def _loosened(self, scenario: Scenario, allowed: list[bytes]) -> Scenario:
        counters = {name: scenario.counters[name] for name in ("received", "refused")}
        return replace(
            scenario, allowed=allowed, counters=counters, is_ordered=not self.link.any_order
        )

    def steady(self, rounds: int, length: int | None = None) -> Scenario:
        sent = [self.packet(length or self.link.max_packet) for _ in range(rounds * self.round)]
        return replace(
            self._scenario("whole rounds", self._frames(sent), sent, ends_run=False), allowed=None
        )

    def sample(self) -> Scenario:
        link, depth = self.link, self.link.interleave
        sent = [self.packet(link.max_packet), *self._packets(3 * self.round - 1)]
        frames: list[bytes | Packet] = [*self._frames(sent)]
        size = (link.k + link.r) * depth
        frames[size] = Packet(self._frames(sent)[size], is_marked=True)
        del frames[2 * size : 2 * size + link.r * depth : depth]
        frames.insert(1, frames[0])
        scenario = self._scenario("a sample", frames, sent, idle=0.25, ends_run=False)
        return replace(scenario, idle=0, allowed=None) if scenario.allowed else scenario

    def all(self) -> Iterator[Scenario]:
        yield self._patterns()
        yield self._lossy("loss, reordering and repeats", 0.1, self.round, 0, 0)
        yield self._lossy(
            "heavy loss and late frames, with idles and backpressure", 0.3, 4 * self.round, 0.3, 0.4
        )
        yield self._strays()
        yield self._larger_sender()
        yield self._restarts()
        yield self._mixed_runs()
        if self.timeout <= LONGEST_TIMEOUT and self.link.k > 2 and not self.link.any_order:
            yield from self._timeouts()

    def _patterns(self) -> Scenario:
        link, rng, depth = self.link, self.rng, self.link.interleave
        columns, most = range(link.k + link.r), max(self.count // self.round // 2, 2)
        total = comb(len(columns), link.r)
        patterns = [rng.sample(columns, link.r) for _ in range(most)]
        patterns = list(map(list, combinations(columns, link.r))) if total <= most else patterns
        sent = self._packets(len(patterns) * self.round)
        frames = [
            frame
            for at, frame in enumerate(self._frames(sent))
            if at // depth % len(columns) not in patterns[at // depth // len(columns)]
        ]
        name = f"{len(patterns)} of the {total:,} ways to lose r frames of a group"
        return self._scenario(name, frames, sent, ends_run=False)

    def _lossy(self, name: str, loss: float, reorder: int, idle: float, stall: float) -> Scenario:
        """With codes of every size, rounds closed early and numbers that wrap."""
        link, rng = self.link, self.rng
        sender, sent, frames = Sender(link, session=1, first=NUMBERS - self.round - 1), [], []
        for _ in range(self.count // 2):
            if rng.random() < 0.1:
                sender.set_code(*(rng.choice([n, rng.randint(1, n)]) for n in (link.k, link.r)))
            sent.append(self.packet())
            frames += sender.send(sent[-1] if rng.random() < 0.98 else bytes(link.max_packet + 1))
            frames += sender.flush() if rng.random() < 0.5 / self.round else []
        frames = [frame for frame in frames for _ in range(1 + (rng.random() < 0.1))]
        channel = Channel(loss, reorder=reorder, seed=rng.randrange(1 << 32))
        return self._scenario(name, channel.carry(frames) + channel.drain(), sent, idle, stall)

    def _damaged(self, frame: bytes) -> Packet:
        rng, at = self.rng, self.rng.randrange(len(frame) - 4)
        flipped = frame[:at] + bytes([frame[at] ^ 1 << rng.randrange(8)]) + frame[at + 1 :]
        endless = frame.ljust(8 * self.link.frame_words + 1, b"\0")
        choices = [
            frame[:at],
            flipped,
            frame[:8],
            frame + b"\1",
            rng.randbytes(at),
            bytes(at),
            endless,
        ]
        return rng.choice([*map(Packet, choices), Packet(frame, is_marked=True)])

    def _foreign_frames(self) -> list[bytes]:
        """From senders with other settings."""
        link = self.link
        others = [
            PacketLink(
                link.k, link.r, p=5 if link.p == 3 else link.p, interleave=link.interleave % 4 + 1
            )
        ]
        others.append(PacketLink(1, 1, p=5 if link.p == 3 else 3, interleave=link.interleave))
        frames = [self._frames([b"foreign"], other)[0] for other in others]
        if link.r < min(link.p - 1, 16):
            larger = PacketLink(1, link.r + 1, p=link.p, interleave=link.interleave)
            frames += self._frames([b"foreign"], larger)[-link.r - 1 :: link.r]
        return frames

    def _strays(self) -> Scenario:
        rng, sent, foreign = self.rng, self._packets(self.count // 4), self._foreign_frames()
        frames: list[bytes | Packet] = []
        for frame in self._frames(sent):
            frames += [self._damaged(frame)] * (rng.random() < 0.4) + foreign[:1]
            del foreign[:1]
            good = [Packet(frame), Packet(frame.ljust(46, b"\0")), self.with_null_tail(frame)]
            frames += [rng.choice(good)] * (rng.random() < 0.9)
        return self._scenario("runts, strays, padding and frames marked bad", frames, sent, 0, 0.2)

    def _larger_sender(self) -> Scenario:
        """Each setting of the sender is one past the receiver's, in turn."""
        link, most = self.link, self.link.max_packet
        sent = [self.packet(most), self.packet(most)]
        start = Header(first=0, round=0, lane=0, place=0)
        frames = [
            forged(link, start._replace(place=link.k), sent[0]),
            forged(link, start._replace(k=link.k + 1), sent[0]),
            forged(link, start._replace(k=1, place=1), sent[0]),
            forged(link, start, sent[0]),
            forged(link, start._replace(first=1, round=1), self.packet(most + 1)),
            forged(link, start._replace(first=2, round=2), sent[1]),
        ]
        if link.interleave < MAX_INTERLEAVE:
            frames.insert(0, forged(link, start._replace(lane=link.interleave), sent[0]))
        if link.r < MAX_PARITY:
            frames.insert(0, forged(link, start._replace(k=1, r=link.r + 1), sent[0]))
        return self._scenario("a sender whose settings are just too large", frames, sent)

    def _restarts(self) -> Scenario:
        """A new session; an outage; and then a restart that keeps its session."""
        link, tiny = self.link, min(self.link.max_packet, 8)
        runs = [self._packets(self.round + 1) for _ in range(3)]
        runs.append([self.packet(tiny) for _ in range(6 * self.round)])
        old, new = self._frames(runs[0]), self._frames(runs[1], session=2)
        frames = [*old[: 2 * link.interleave : 2], *new[1:3], *old[-2:], *new[3:]]
        frames += self._frames(runs[2], session=2, first=1_000_000) + self._frames(
            runs[3], session=2
        )
        sent = [packet for run in runs for packet in run]
        return self._scenario("restarts of the sender, and an outage", frames, sent)

    def _mixed_runs(self) -> Scenario:
        """Each group has frames of two runs with the same session, and so rebuilds garbage."""
        link, length = self.link, min(self.link.max_packet, 24)
        runs = [[self.packet(length) for _ in range(2 * self.round)] for _ in range(2)]
        size = link.k + link.r
        frames = [
            pair[at // link.interleave % size > 0]
            for at, pair in enumerate(zip(*map(self._frames, runs), strict=True))
            if at // link.interleave % size != 1
        ]
        sent = [packet for pair in zip(*runs, strict=True) for packet in pair]
        return self._scenario("two runs that meet in a group", frames, sent)

    def _timeouts(self) -> Iterator[Scenario]:
        depth = self.link.interleave
        sent = [self.packet(1) for _ in range(2 * depth + 1)]
        frames = self._frames(sent)
        slack = (
            100 + 40 * depth + (self.link.p + 40) * self.beats + self.width // 32 + self.link.places
        )
        for name, timeouts, arriving in (("open", 2, []), ("closed", 1, [frames[-1]])):
            text = f"a round that is {name} is given up after {timeouts} timeout" + "s" * (
                timeouts > 1
            )
            scenario = self._scenario(text, [frames[2 * depth], *arriving], sent, ends_run=False)
            start = timeouts * self.timeout
            yield replace(scenario, allowed=None, wait=Wait(0, range(start, start + slack)))
