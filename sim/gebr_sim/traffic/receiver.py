"""Scenarios for the receiver. The software sender makes their frames."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from math import comb
from typing import Any

from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.blocks import ReceiverBlocks
from gebr_hdl.link.receiving.idle_timer import gap_clocks
from gebr_hdl.link.variants import receiver_blocks
from gebr_ref import PacketLink, Sender
from gebr_ref.link.channel import Channel
from gebr_ref.link.frames import MAGIC, Header
from gebr_ref.link.settings import MAX_DATAGRAM, MAX_FRAME, MAX_INTERLEAVE, MAX_PARITY

from .core_receiver import CoreReceiver, forged
from .interruptions import Interruptions
from .scenarios import LONGEST_TIMEOUT, Packet, Pause, Scenario, Scenarios, Wait

# No other frames have this session, so one that has it lets out all that is held.
_LAST_SESSION = 0xFFFF
_CLOCKS_TO_CLASSIFY = 30


def _alone(sender: Sender, packet: bytes) -> list[bytes]:
    return sender.send(packet) + sender.close_frame()


class ReceiverScenarios(Scenarios):
    def _frames(
        self,
        packets: Sequence[bytes],
        link: PacketLink | None = None,
        session: int = 1,
        first: int = 0,
    ) -> list[bytes]:
        """Each packet gets a frame of its own, in either format."""
        sender = Sender(link or self.link, session=session, first=first)
        frames = [frame for packet in packets for frame in _alone(sender, packet)]
        return frames + sender.flush()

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
        last = [self.packet(min(self.longest, 16))] * ends_run
        frames = [*frames, *self._frames(last, session=_LAST_SESSION)]
        steps = [frame if isinstance(frame, Packet) else Packet(frame) for frame in frames]
        receiver, outputs, silence, longest = CoreReceiver(self.link), [], 0.0, 0.0
        for step in steps:
            fresh, kept = receiver.fresh, step.kept
            outputs += receiver.receive(b"" if step.is_marked else kept)
            is_recognized = kept[:1] == bytes([MAGIC]) and len(kept) <= 8 * self.link.frame_words
            silence += len(step.data) / 8 * self.beats * (4 * idle + (not is_recognized))
            silence += 2 * self.beats + self.width // 32 + _CLOCKS_TO_CLASSIFY * (1 + 4 * idle)
            longest, silence = max(longest, silence), silence * (receiver.fresh == fresh)
        outputs += receiver.flush()
        is_ordered = not self.link.any_order or self.link.interleave == 1
        counters = {name: count % (1 << 32) for name, count in receiver.counters.items()}
        scenario = Scenario(name, [*steps], outputs, counters, idle, stall, is_ordered=is_ordered)
        word = word_format(self.width, self.link)
        if self.is_packed:
            clocks = (
                sum(len(step.data) + 8 * _CLOCKS_TO_CLASSIFY for step in steps) / 8 * self.beats
            )
            is_exact = clocks * (1 + 4 * idle) < self._wait and not self._blocks.plan.skips
        else:
            is_exact = longest < self.timeout + gap_clocks(word)
        return scenario if is_exact else self._loosened(scenario, [*sent, *last])

    @cached_property
    def _blocks(self) -> ReceiverBlocks:
        return receiver_blocks(self.core)

    @property
    def _wait(self) -> int:
        return self._blocks.wait_clocks

    def _loosened(self, scenario: Scenario, allowed: list[bytes]) -> Scenario:
        counters = {name: scenario.counters[name] for name in ("received", "refused")}
        return replace(
            scenario, allowed=allowed, counters=counters, is_ordered=not self.link.any_order
        )

    def steady(self, rounds: int, length: int | None = None) -> Scenario:
        sent = [packet for _ in range(rounds) for packet in self.filling(length)]
        sender = Sender(self.link, session=1)
        frames = [frame for packet in sent for frame in sender.send(packet)]
        return replace(self._scenario("whole rounds", frames, sent, ends_run=False), allowed=None)

    def sample(self) -> Scenario:
        link, depth = self.link, self.link.interleave
        sent = [self.packet(self.longest), *self._packets(3 * self.round - 1)]
        frames: list[bytes | Packet] = [*self._frames(sent)]
        size = (link.k + link.r) * depth
        frames[size] = Packet(self._frames(sent)[size], is_marked=True)
        if self._blocks.plan.skips:
            # With one solve, none is skipped.
            size = len(frames)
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
        if self.is_packed:
            yield self._packed()
        yield self._strays()
        yield self._lone_strangers()
        yield self._larger_sender()
        yield self._restarts()
        yield self._mixed_runs()
        if self.is_packed:
            yield from self.interruptions()
        if self.link.k <= 2 or self.link.any_order:
            return
        if self.is_packed and self._wait <= LONGEST_TIMEOUT:
            yield self._waiting()
        elif (
            not self.is_packed
            and self.timeout * self.link.open_round_timeouts <= 2 * LONGEST_TIMEOUT
        ):
            yield from self._timeouts()

    def interruptions(self) -> Iterator[Scenario]:
        slack = 2 * gap_clocks(word_format(self.width, self.link))
        forget = self._blocks.forget_clocks
        late, silent = (n + slack if n <= LONGEST_TIMEOUT else None for n in (self._wait, forget))
        return Interruptions(self.link, self.rng, late, silent).all(max(self.count // 80, 2))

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
        scenario = self._scenario(name, frames, sent, ends_run=self.is_packed)
        if self._blocks.plan.skips:
            # With time for each frame and each round's solves, none is skipped.
            block = self._blocks.block_clocks + 2 * _CLOCKS_TO_CLASSIFY
            solves = depth * (self._blocks.solve_clocks + link.k * block)
            for at in range(len(frames), 0, -1):
                scenario.steps.insert(at, Pause(block if at % self.round else solves))
            scenario.counters["skipped"] = 0
        return scenario

    def _lossy(self, name: str, loss: float, reorder: int, idle: float, stall: float) -> Scenario:
        """With codes of every size, rounds closed early and numbers that wrap."""
        link, rng = self.link, self.rng
        sender, sent, frames = (
            Sender(link, session=1, first=(1 << link.number_bits) - self.round - 1),
            [],
            [],
        )
        for _ in range(self.count // 2):
            if rng.random() < 0.1:
                sender.set_code(*(rng.choice([n, rng.randint(1, n)]) for n in (link.k, link.r)))
            sent.append(self.packet())
            frames += _alone(
                sender, sent[-1] if rng.random() < 0.98 else bytes(link.max_packet + 1)
            )
            frames += sender.flush() if rng.random() < 0.5 / self.round else []
        frames = [frame for frame in frames for _ in range(1 + (rng.random() < 0.1))]
        channel = Channel(loss, reorder=reorder, seed=rng.randrange(1 << 32))
        return self._scenario(name, channel.carry(frames) + channel.drain(), sent, idle, stall)

    def _damaged(self, frame: bytes) -> Packet:
        rng, at = self.rng, self.rng.randrange(len(frame) - 4)
        flipped = frame[:at] + bytes([frame[at] ^ 1 << rng.randrange(8)]) + frame[at + 1 :]
        endless = frame.ljust(8 * self.link.frame_words + 9, b"\0")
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

    def _packed(self) -> Scenario:
        """The sender takes longer packets than the receiver, and empty ones."""
        link, rng = self.link, self.rng
        sender = Sender(replace(link, max_packet=MAX_DATAGRAM), session=1)
        edges = [0, 1, link.max_packet, link.max_packet + 1, link.max_body - 8, link.max_body]
        lengths = (rng.choice(edges) if rng.random() < 0.2 else None for _ in range(self.count))
        sent = [self.packet(length) for length in lengths]
        frames = [frame for packet in sent for frame in sender.send(packet)] + sender.flush()
        channel = Channel(0.3, reorder=2, seed=rng.randrange(1 << 32))
        name = "packets that share and span frames, with heavy loss"
        return self._scenario(name, channel.carry(frames) + channel.drain(), sent, 0, 0.2)

    def _lone_strangers(self) -> Scenario:
        sent = self._packets(2 * self.round)
        frames = self._frames(sent)[self.link.interleave :]
        for at in range(1, len(frames), 3):
            frames.insert(at, self._frames([self.packet(1)], session=2 + at % 2)[0])
        return self._scenario("lone frames of other senders", frames, sent)

    def _foreign_frames(self) -> list[bytes]:
        """From senders with other settings."""
        link = self.link
        size: dict[str, Any] = {"max_frame": MAX_FRAME} if self.is_packed else {}
        other_size: dict[str, Any] = {} if self.is_packed else {"max_frame": MAX_FRAME}
        others = [
            PacketLink(link.k, link.r, p=link.p, interleave=link.interleave % 4 + 1, **size),
            PacketLink(1, 1, p=5 if link.p == 3 else 3, interleave=link.interleave, **size),
            PacketLink(link.k, link.r, p=link.p, interleave=link.interleave, **other_size),
        ]
        return [self._frames([b"foreign"], other)[0] for other in others]

    def _strays(self) -> Scenario:
        rng, sent, foreign = self.rng, self._packets(self.count // 4), self._foreign_frames()
        frames: list[bytes | Packet] = []
        for frame in self._frames(sent):
            frames += [self._damaged(frame)] * (rng.random() < 0.4) + foreign[:1]
            del foreign[:1]
            good = [Packet(frame), Packet(frame.ljust(46, b"\0")), self.with_null_tail(frame)]
            good += [Packet(frame + rng.randbytes(rng.choice([4, 30])))] * self.is_packed
            frames += [rng.choice(good)] * (rng.random() < 0.9)
        return self._scenario("runts, strays, padding and frames marked bad", frames, sent, 0, 0.2)

    def _larger_sender(self) -> Scenario:
        """Each setting of the sender is one past the receiver's, in turn."""
        link, start = self.link, Header(first=0, round=0, lane=0, place=0)
        sent = [self.packet(self.longest), self.packet(self.longest)]
        # Format 2 has a word with the length and the number before each packet.
        first, second = (
            struct.pack("<HxxI", len(packet), at)[: 8 * self.is_packed] + packet
            for at, packet in enumerate(sent)
        )
        frames = [
            forged(link, start._replace(place=link.k), first),
            forged(link, start._replace(k=link.k + 1), first),
            forged(link, start._replace(k=1, place=1), first),
            forged(link, start, first),
            forged(link, start._replace(first=1, round=1), self.packet(link.max_body + 1)),
            forged(link, start._replace(first=2, round=2), second),
        ]
        if link.interleave < MAX_INTERLEAVE:
            frames.insert(0, forged(link, start._replace(lane=link.interleave), first))
        if link.r < MAX_PARITY:
            frames.insert(0, forged(link, start._replace(k=1, r=link.r + 1), first))
        return self._scenario("a sender whose settings are just too large", frames, sent)

    def _restarts(self) -> Scenario:
        """A new session; an outage; and then a restart that keeps its session."""
        link, tiny = self.link, min(self.longest, 8)
        runs = [self._packets(self.round + 1) for _ in range(3)]
        runs.append([self.packet(tiny) for _ in range(6 * self.round)])
        old, new = self._frames(runs[0]), self._frames(runs[1], session=2)
        frames = [*old[: 2 * link.interleave : 2], *new[1:3], *old[-2:], *new[3:]]
        frames += self._frames(runs[2], session=2, first=1_000_000) + self._frames(
            runs[3], session=2
        )
        sent = [packet for run in runs for packet in run]
        scenario = self._scenario("restarts of the sender, and an outage", frames, sent)
        # The late frames of the first run may still deliver a packet of it.
        return replace(scenario, is_ordered=False) if scenario.allowed else scenario

    def _mixed_runs(self) -> Scenario:
        """Each group has frames of two runs with the same session, and so rebuilds garbage."""
        link, length = self.link, min(self.longest, 24)
        runs = [[self.packet(length) for _ in range(2 * self.round)] for _ in range(2)]
        size = link.k + link.r
        frames = [
            pair[at // link.interleave % size > 0]
            for at, pair in enumerate(zip(*map(self._frames, runs), strict=True))
            if at // link.interleave % size != 1
        ]
        sent = [packet for pair in zip(*runs, strict=True) for packet in pair]
        return self._scenario("two runs that meet in a group", frames, sent)

    def _waiting(self) -> Scenario:
        depth = self.link.interleave
        sent = [self.packet(1) for _ in range(2 * depth + 1)]
        frames = self._frames(sent)[2 * depth : 2 * depth + 1]
        scenario = self._scenario("a missing frame is waited for", frames, sent, ends_run=False)
        clocks = range(self._wait, 2 * self._wait + 200 + 100 * self.beats + 10 * self.link.places)
        return replace(scenario, allowed=None, wait=Wait(0, clocks))

    def _timeouts(self) -> Iterator[Scenario]:
        depth = self.link.interleave
        sent = [self.packet(1) for _ in range(2 * depth + 1)]
        frames = self._frames(sent)
        slack = (
            100 + 40 * depth + (self.link.p + 40) * self.beats + self.width // 32 + self.link.places
        )
        for name, timeouts, arriving in (
            ("open", self.link.open_round_timeouts, []),
            ("closed", 1, [frames[-1]]),
        ):
            text = f"a round that is {name} is given up after {timeouts} timeout" + "s" * (
                timeouts > 1
            )
            scenario = self._scenario(text, [frames[2 * depth], *arriving], sent, ends_run=False)
            start = timeouts * self.timeout
            yield replace(
                scenario, allowed=None, wait=Wait(0, range(start, start + slack + timeouts))
            )
