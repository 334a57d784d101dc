"""Cut a network into pipeline stages."""

from collections import Counter, defaultdict

from .graph import Network

# A wait this long goes through a small RAM, which costs less than a register per stage.
RAM_DELAY = 7


class Schedule:
    """``time`` gives each node its LUT level. With ``levels`` of 0 there are no registers."""

    def __init__(self, net: Network, levels: int) -> None:
        self.net = net
        self.levels = levels
        self.nodes = net.live()
        self.time: dict[int, int] = defaultdict(int)
        self.loads: dict[int, list[int]] = defaultdict(list)
        for node in self.nodes:
            for source in net.gates[node].inputs:
                self.time[node] = max(self.time[node], self._ready(source) + 1)
                self.loads[source].append(node)
        # A select has thousands of loads, so their stages are kept as counts.
        self._load_stages: dict[int, Counter[int]] = defaultdict(Counter)
        for node, loads in self.loads.items():
            self._load_stages[node].update(map(self.stage, loads))
        self.outputs = {node for nodes in net.outputs.values() for node in nodes}
        self.latency = 1 + max(map(self.stage, self.nodes), default=0) if levels else 0
        if levels:
            self._postpone()

    def _stage_at(self, time: int) -> int:
        return max(time - 1, 0) // self.levels if self.levels else 0

    def stage(self, node: int) -> int:
        return self._stage_at(self.time[node])

    def _ready(self, node: int) -> int:
        if self.levels and self.net.gates[node].registered:
            return (self.stage(node) + 1) * self.levels
        return self.time[node]

    def stops(self, node: int) -> list[int]:
        """The stages that need this node, from the one that computes it."""
        stages = {self.stage(node), *self._load_stages.get(node, ())}
        return sorted(stages | {self.latency} if node in self.outputs else stages)

    def _held(self, node: int) -> int:
        stops = self.stops(node)
        return (stops[-1] - stops[0]) * self.net.gates[node].width

    def flip_flops(self) -> int:
        return sum(map(self._held, self.nodes))

    def _move(self, node: int, time: int) -> None:
        before, after = self.stage(node), self._stage_at(time)
        self.time[node] = time
        for source in self.net.gates[node].inputs if before != after else ():
            counts = self._load_stages[source]
            counts[after] += 1
            counts[before] -= 1
            if not counts[before]:
                del counts[before]

    def _postpone(self) -> None:
        """Move gates later wherever that needs no more registers."""
        for node in reversed(self.nodes):
            gate = self.net.gates[node]
            if not gate.inputs:
                continue
            latest = min((self.time[load] - 1 for load in self.loads[node]), default=1 << 30)
            if gate.registered:
                latest -= latest % self.levels
            latest = min(latest, self.latency * self.levels)
            if gate.late:
                self._move(node, latest)
                continue
            nearby = {node, *gate.inputs}
            costs = {}
            for time in {latest, min(latest, (self.stage(node) + 1) * self.levels)}:
                self._move(node, time)
                costs[time] = sum(map(self._held, nearby))
            self._move(node, min(costs, key=lambda time: (costs[time], time)))
