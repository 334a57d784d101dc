"""Scenarios for a sender of format 2, where timing decides how packets are cut into frames."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate, groupby

from gebr_hdl.link.variants import sender_blocks
from gebr_ref import PacketLink, Receiver
from gebr_ref.link.blocks import rebuilt
from gebr_ref.link.envelope import Envelope, FrameError
from gebr_ref.link.frames import NO_POINTER, Frame, parsed
from gebr_ref.link.losses import short_group_parity
from gebr_ref.link.settings import words_for

from .scenarios import (
    LONGEST_TIMEOUT,
    Flush,
    Packet,
    Pause,
    Scenario,
    Scenarios,
    Settings,
    Step,
    Wait,
    sent_by_model,
)


def _round_fault(link: PacketLink, frames: list[Frame], has_own_code: bool) -> str | None:
    count = sum(not frame.header.k for frame in frames)
    for lane in range(min(link.interleave, count)):
        group = [frame for frame in frames if frame.header.lane == lane]
        k, r = group[-1].header.k, group[-1].header.r
        if not k or [f.header.k + f.header.place for f in group] != list(range(k + r)):
            return "does not have each column once, in order"
        if has_own_code and r != short_group_parity(link.k, link.r)[-(-count // link.interleave)]:
            return f"has {r} parity frames for {k} data frames"
        data = {j: frame.block for j, frame in enumerate(group[:k])}
        parity = rebuilt(link.p, data, range(k, k + r), link.symbol_bits // 8)
        if parity != [frame.block for frame in group[k:]]:
            return "has the wrong parity"
    return None


def fault_in_frames(
    link: PacketLink, packets: list[bytes], has_own_code: bool, raws: list[bytes]
) -> str | None:
    """Any way to cut the packets into frames and rounds is right, and all else is fixed."""
    try:
        frames = [parsed(link, raw) for raw in raws]
    except FrameError as error:
        return f"a frame is refused, since {error}"
    if any(f.envelope != Envelope.of(link, len(raw)) for f, raw in zip(frames, raws, strict=True)):
        return "a frame has the wrong envelope"
    for first, members in groupby(frames, lambda frame: frame.header.first):
        if fault := _round_fault(link, list(members), has_own_code):
            return f"the round from frame {first} {fault}"
    receiver = Receiver(link)
    if [packet for raw in raws for packet in receiver.receive(raw)] != packets:
        return "the frames do not hold the packets"
    if receiver.counters["lost"] or receiver.counters["received"] != len(raws):
        return "the frames or the packets are numbered wrongly"
    # Only a loss would show a wrong pointer, so they are worked out here.
    starts, word = list(accumulate(1 + words_for(len(packet)) for packet in packets)), 0
    for frame in (frame for frame in frames if not frame.header.k):
        words = len(frame.body) // 8
        due = next((at - word for at in (0, *starts) if word <= at < word + words), NO_POINTER)
        if frame.pointer != due:
            return f"a frame's pointer is {frame.pointer}, and should be {due}"
        word += words
    return None


class PackingScenarios(Scenarios):
    @property
    def _clocks(self) -> tuple[int, int, int]:
        """Of a frame, of the hold, and for which a round may stay open."""
        blocks = sender_blocks(self.core)
        return blocks.frame_clocks, blocks.hold_clocks, blocks.round_clocks

    @property
    def fills_rounds(self) -> bool:
        """Whether a round fills before its deadline, even with the output half stalled."""
        frame, _, open_for = self._clocks
        return open_for > 4 * (self.round + self.link.r * self.link.interleave) * frame

    def _scenario(
        self, name: str, steps: list[Step], idle: float = 0, stall: float = 0
    ) -> Scenario:
        """Its outputs are the frames that would come if no timer ran out."""
        link, settings = self.link, [step for step in steps if isinstance(step, Settings)]

        def is_dropped(step: Step) -> bool:
            return isinstance(step, Packet) and (
                step.is_marked or not 0 < len(step.kept) <= link.max_packet
            )

        taken = [step for step in steps if not is_dropped(step)]
        frames, counters = sent_by_model(link, taken)
        counters["dropped"] = len(steps) - len(taken)
        good = [step.kept for step in taken if isinstance(step, Packet)]
        has_own_code = not any(one.cfg_k or one.cfg_r for one in settings)
        fault_in = partial(fault_in_frames, link, good, has_own_code)
        return Scenario(name, steps, frames, counters, idle, stall, fault_in=fault_in)

    def _exact(self, scenario: Scenario) -> Scenario:
        return replace(scenario, fault_in=None) if self.fills_rounds else scenario

    def steady(self, rounds: int, length: int | None = None) -> Scenario:
        steps: list[Step] = [Packet(p) for _ in range(rounds) for p in self.filling(length)]
        return self._scenario("whole rounds", steps if self.fills_rounds else [*steps, Flush()])

    def sample(self) -> Scenario:
        """Short packets follow each other too closely for the hold to run out."""
        length = min(self.link.max_packet, max(self.link.max_body // 2 - 3, 1))
        steps: list[Step] = [Settings(cfg_session=0x1234), Packet(b"bad", is_marked=True)]
        steps += [Packet(self.packet(self.link.max_packet + 1)), *map(Packet, self.filling(length))]
        return self._exact(self._scenario("a sample", steps + [Flush()] * (not self.fills_rounds)))

    def all(self) -> Iterator[Scenario]:
        most, body = self.link.max_packet, self.link.max_body
        edges = {*range(1, 18), *range(body - 25, body + 2, 8), 2 * body - 8, most - 1, most}
        steps: list[Step] = []
        for length in sorted(n for n in edges if 0 < n <= most):
            steps += [Packet(self.packet(length)), Flush()]
        yield self._exact(self._scenario("lengths at every edge", steps))
        steps = [Packet(self.packet(n)) for n in (3, most + 1, 0, 1, most + 8, most + 100, 1)]
        steps += [Packet(self.packet(), is_marked=True), Packet(self.packet())]
        yield self._scenario("packets that are too long, empty or bad", [*steps, Flush()], 0, 0.2)
        yield self._mixed("flushes, with idles and backpressure", 0, 0.3, 0.3)
        session = 1 + self.rng.randrange(65535)
        yield self._mixed("run-time codes, with a given session", session, 0, 0.6)
        yield from self._timers()

    def _timers(self) -> Iterator[Scenario]:
        frame, hold, open_for = self._clocks
        closing = sender_blocks(self.core).closing_clocks
        if hold < min(open_for, LONGEST_TIMEOUT) and self.link.packet_words > 2:
            steps: list[Step] = [Packet(self.packet(1))]
            scenario = self._scenario("a frame with room waits for the hold", steps)
            slack = frame + 60 * self.beats
            scenario.steps += [Pause(hold + slack), Flush()]
            yield replace(scenario, wait=Wait(0, range(hold, hold + slack)))
        if open_for <= LONGEST_TIMEOUT and self.round > 1:
            scenario = self._scenario("parity leaves by the deadline", [Packet(self.packet(1))])
            yield replace(scenario, wait=Wait(-1, range(open_for, open_for + closing)))

    def _mixed(self, name: str, session: int, idle: float, stall: float) -> Scenario:
        rng, most = self.rng, self.link.max_packet
        steps: list[Step] = [Settings(cfg_session=session)]
        for _ in range(self.count // 4):
            if session and rng.random() < 0.3:
                k, r = (rng.randrange(1 << n.bit_length()) for n in (self.link.k, self.link.r))
                steps.append(Settings(k, r, session))
            packet = self.packet(rng.randint(1, most) if rng.random() < 0.05 else None)
            steps.append(self.with_null_tail(packet) if rng.random() < 0.1 else Packet(packet))
            steps += [Flush()] * rng.choices([0, 1, 2], [4 * self.round, 2, 1])[0]
            steps += [Pause(2 * self._clocks[0])] * (rng.random() < 0.05)
        return self._scenario(name, [*steps, Flush()], idle, stall)
