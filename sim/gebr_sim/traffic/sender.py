"""Scenarios for the sender."""

from collections.abc import Iterator

from gebr_hdl.core import Core

from .packing import PackingScenarios
from .scenarios import (
    LONGEST_IDLE,
    LONGEST_TIMEOUT,
    Flush,
    Packet,
    Scenario,
    Scenarios,
    Settings,
    Step,
    Wait,
    sent_by_model,
)


def sender_scenarios(core: Core, seed: int, effort: float = 1) -> Scenarios:
    return (PackingScenarios if core.max_frame else SenderScenarios)(core, seed, effort)


class SenderScenarios(Scenarios):
    @property
    def _may_idle(self) -> bool:
        """Whether a pause in the input is too short for the timeout."""
        return self.timeout > 4 * LONGEST_IDLE + self.width // 64

    def _scenario(
        self, name: str, steps: list[Step], idle: float = 0, stall: float = 0
    ) -> Scenario:
        frames, counters = sent_by_model(self.link, steps)
        return Scenario(name, steps, frames, counters, idle * self._may_idle, stall)

    def _any_code(self, session: int) -> Settings:
        k, r = (self.rng.randrange(1 << most.bit_length()) for most in (self.link.k, self.link.r))
        return Settings(k, r, session)

    def steady(self, rounds: int, length: int | None = None) -> Scenario:
        packets = (packet for _ in range(rounds) for packet in self.filling(length))
        return self._scenario("whole rounds", list(map(Packet, packets)))

    def sample(self) -> Scenario:
        most, depth = self.link.max_packet, self.link.interleave
        lengths = [most, 1, most + 1][: self.round]
        steps: list[Step] = [Packet(self.packet(length)) for length in lengths]
        steps += [Packet(self.packet()) for _ in range(2 * self.round - len(steps))]
        steps += [Settings(1, 1), *(Packet(self.packet()) for _ in range(depth))]
        return self._scenario("a sample", steps, idle=0.25)

    def all(self) -> Iterator[Scenario]:
        most = self.link.max_packet
        array = 8 * (self.link.p - 1)
        edges = {*range(1, 18), *range(array - 9, array + 2), most - 8, most - 1, most}
        steps: list[Step] = [Packet(self.packet(n)) for n in sorted(edges) if 0 < n <= most]
        yield self._scenario("lengths at every edge", [*steps, Flush()])
        steps = [Packet(self.packet(n)) for n in (3, most + 1, 0, 1, most + 8, most + 100, 1)]
        yield self._scenario("packets that are too long or empty", [*steps, Flush()], stall=0.2)
        yield self._mixed("flushes, with idles and backpressure", 0, 0.3, 0.3)
        yield self._mixed(
            "run-time codes, with a given session", 1 + self.rng.randrange(65535), 0, 0.6
        )
        if self.timeout <= LONGEST_TIMEOUT:
            scenario = self._scenario("a group closed by the timeout", [Packet(self.packet(1))])
            slack = (
                40
                + self.width // 32
                + (2 * self.link.p + 4) * self.beats
                + 2 * self.link.interleave
            )
            if self.round > 1:
                scenario.wait = Wait(1, range(self.timeout, self.timeout + slack))
            yield scenario

    def _mixed(self, name: str, session: int, idle: float, stall: float) -> Scenario:
        rng = self.rng
        steps: list[Step] = [Settings(cfg_session=session)]
        for _ in range(self.count // 4):
            if session and rng.random() < 0.3:
                steps.append(self._any_code(session))
            has_tail = self._may_idle and rng.random() < 0.1
            steps.append((self.with_null_tail if has_tail else Packet)(self.packet()))
            steps += [Flush()] * rng.choices([0, 1, 2], [2 * self.round, 2, 1])[0]
        return self._scenario(name, [*steps, Flush()], idle, stall)
