"""Turn a scheduled network into a component. The whole pipeline advances or waits as one."""

from collections import Counter, defaultdict
from contextlib import nullcontext
from functools import reduce
from itertools import groupby, pairwise
from operator import and_, or_
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from ..component import CoreComponent, Fields, Timing
from ..network.graph import ONE, ZERO, Gate, Network, Table, Xor
from ..network.implicants import products
from ..network.schedule import RAM_DELAY, Schedule
from .enables import Enables, NoEnables
from .luts import drive_luts
from .ram import Ram

# Simulators re-evaluate a whole vector when one bit changes, so long rows are cut up.
_ROW_GATES = 64
# A wait just too long for one LUT RAM ends in registers, which cost less than a second RAM.
_LUT_RAM_WORDS = 16
_SMALL_OVERRUN = 4
# A longer delay line asks for block RAM.
_MOST_LUT_RAM_WORDS = 32


class NetworkCore(CoreComponent):
    """One beat per clock, ``timing.latency`` clocks from input to output."""

    def __init__(
        self, net: Network, levels: int, i: Fields, o: Fields, *, may_stall: bool = True
    ) -> None:
        self._schedule, self.may_stall = Schedule(net, levels), may_stall
        super().__init__(Timing(latency=self._schedule.latency), i=i, o=o)

    def elaborate(self, platform: Any) -> Module:
        m, i, o, latency = Module(), self.i, self.o, self.timing.latency
        enables = Enables(m, platform, i.valid, o.valid, o.ready) if self.may_stall else NoEnables()
        if self.may_stall:
            m.d.comb += i.ready.eq(o.ready | ~o.valid if latency else o.ready)
        if latency:
            valid = Signal(latency)
            m.d.comb += o.valid.eq(valid[-1])
            with _when(m, i.ready):
                m.d.sync += valid.eq(Cat(i.valid, valid[:-1]))
        else:
            m.d.comb += o.valid.eq(i.valid)
        datapath = _Datapath(m, platform, self._schedule, enables)
        datapath.connect(self.i.payload, self.o.payload)
        return m


def _when(m: Module, enable: Value) -> Any:
    return nullcontext() if isinstance(enable, Const) else m.If(enable)


def _truth_table(inputs: list[Value], truth: tuple[int, ...]) -> Value:
    """In ANDs and ORs. From a multiplexer, Yosys would make a reset that waits on the enable."""
    ones = frozenset(row for row, bit in enumerate(truth) if bit)
    terms = (zip(inputs, term, strict=True) for term in products(ones, len(inputs)))
    factors = ([x if bit else ~x for x, bit in term if bit is not None] for term in terms)
    return reduce(or_, (reduce(and_, group) for group in factors))


class _Datapath:
    def __init__(
        self, m: Module, platform: Any, schedule: Schedule, enables: Enables | NoEnables
    ) -> None:
        self.m, self.platform, self.schedule, self.enables = m, platform, schedule, enables
        self.gates = schedule.net.gates
        self.places: dict[tuple[int, int], tuple[Value, int]] = {}
        self.clears: dict[int, Value] = {}
        self.ring_addresses: dict[tuple[int, int], Signal] = {}
        self.names: Counter[str] = Counter()

    def connect(self, source: Any, sink: Any) -> None:
        schedule, net = self.schedule, self.schedule.net
        for field, nodes in net.inputs.items():
            self._place(nodes, 0, source[field])
        rows, hops = defaultdict(list), defaultdict(list)
        for node in schedule.nodes:
            gate = self.gates[node]
            if gate.inputs:
                shape = gate.op if isinstance(gate.op, Xor) else "logic"
                rows[schedule.time[node], gate.label, shape, gate.width].append(node)
            for start, end in self._hops(node):
                hops[end, start, gate.label].append(node)
        work = [((key[0], 0), self._row, nodes, ()) for key, nodes in rows.items()]
        for (end, start, _), nodes in hops.items():
            work.append(((end * schedule.levels, 1), self._delay, nodes, (start, end)))  # type: ignore[arg-type]
        for _, step, nodes, arguments in sorted(work, key=lambda item: item[0]):
            for first in range(0, len(nodes), _ROW_GATES):
                step(nodes[first : first + _ROW_GATES], *arguments)
        for field, nodes in net.outputs.items():
            width = len(sink[field]) // len(nodes)
            self.m.d.comb += sink[field].eq(self._gather(nodes, schedule.latency, width))

    def _hops(self, node: int) -> list[tuple[int, int]]:
        hops = []
        stops = self.schedule.stops(node)
        if stops[0] == 0 and stops[-1] > 1:
            stops = sorted({1, *stops})
        for start, end in pairwise(stops):
            if end - start >= RAM_DELAY and self.gates[node].carries_data:
                overruns = 0 < end - start - _LUT_RAM_WORDS <= _SMALL_OVERRUN
                hops.append((start, start + _LUT_RAM_WORDS if overruns else end))
                start = hops[-1][1]
            hops += pairwise(range(start, end + 1))
        return hops

    def _signal(self, stem: str, nodes: list[int], **options: Any) -> Signal:
        self.names[stem] += 1
        name = stem if self.names[stem] == 1 else f"{stem}_{self.names[stem]}"
        return Signal(sum(self.gates[node].width for node in nodes), name=name, **options)

    def _place(self, nodes: list[int], stage: int, value: Value) -> None:
        offset = 0
        for node in nodes:
            self.places[node, stage] = (value, offset)
            offset += self.gates[node].width

    def _gather(self, nodes: list[int], stage: int, width: int | None = None) -> Value:
        """The nodes side by side, each ``width`` bits: a control node repeats across the lanes."""
        spans: list[list[Any]] = []
        for node in nodes:
            own = self.gates[node].width
            constant = node in (ZERO, ONE)
            value, offset = (Const(node, 1), 0) if constant else self.places[node, stage]
            if width and own < width:
                spans.append([value[offset].replicate(width), 0, width])
            elif spans and spans[-1][0] is value and spans[-1][2] == offset:
                spans[-1][2] += own
            else:
                spans.append([value, offset, offset + own])
        return Cat(value[start:stop] for value, start, stop in spans)

    def _row(self, nodes: list[int]) -> None:
        gates = [self.gates[node] for node in nodes]
        first, stage = gates[0], self.schedule.stage(nodes[0])
        output = self._signal(f"{first.label}_level{self.schedule.time[nodes[0]]}", nodes)
        if isinstance(first.op, Xor):
            pins = zip(*(gate.inputs for gate in gates), strict=True)
            inputs = [self._gather(list(pin), stage, first.width) for pin in pins]
            drive_luts(self.m, self.platform, first.op, inputs, output)
        else:
            self.m.d.comb += output.eq(Cat(self._logic(gate, stage) for gate in gates))
        self._place(nodes, stage, output)

    def _logic(self, gate: Gate, stage: int) -> Value:
        width = gate.width if gate.op == "differ" else None
        inputs = [self._gather([node], stage, width) for node in gate.inputs]
        if isinstance(gate.op, Table):
            return _truth_table(inputs, gate.op.truth)
        if gate.op == "unless":
            return Mux(inputs[0], Const(0, gate.width), inputs[1])
        if gate.op == "fold":
            size = self.schedule.net.lut_size
            return Cat(inputs[0][lane * size :][:size].any() for lane in range(gate.width))
        if gate.op == "differ":
            inputs = [a ^ b for a, b in zip(inputs[::2], inputs[1::2], strict=True)]
        return reduce(or_, inputs)

    def _delay(self, nodes: list[int], start: int, end: int) -> None:
        if start == 0 and all(self.gates[node].op == "unless" for node in nodes):
            self._take_or_clear(nodes)
            return
        value = self._gather(nodes, start)
        held = self._signal(f"{self.gates[nodes[0]].label}_stage{end}", nodes, reset_less=True)
        self._place(nodes, end, held)
        if end - start > 1:
            self._delay_line(value, end - start - 1, held)
            return
        with _when(self.m, self.enables.advance(len(held)) if start else self.enables.accepts):
            self.m.d.sync += held.eq(value)

    def _take_or_clear(self, nodes: list[int]) -> None:
        """Mask the input with its register's reset, which has to wait on the handshake too."""
        m, accepts = self.m, self.enables.accepts
        for flag, group in groupby(nodes, lambda node: self.gates[node].inputs[0]):
            members = list(group)
            if flag not in self.clears:
                self.clears[flag] = self.enables.advances_with(
                    self._gather([flag], 0), f"clears{flag}"
                )
            held = self._signal(f"{self.gates[nodes[0]].label}_stage1", members, reset_less=True)
            self._place(members, 1, held)
            with _when(m, accepts):
                m.d.sync += held.eq(self._gather([self.gates[n].inputs[1] for n in members], 0))
            with m.If(self.clears[flag]):
                m.d.sync += held.eq(0)

    def _delay_line(self, value: Value, stages: int, output: Signal) -> None:
        """A ring buffer, which delays by ``stages`` and by one more in its read register."""
        m, bits = self.m, stages.bit_length()
        ring = Ram(len(value), 1 << bits, lut_words=_MOST_LUT_RAM_WORDS, starts_at_zero=True)
        m.submodules[f"{output.name}_ring"] = ring
        m.d.comb += [
            ring.write_address.eq(self._ring_address(bits, 0)),
            ring.write_data.eq(value),
            # A word is not read until the write address moves on, so a stall may rewrite it freely.
            ring.write_enable.eq(1),
            ring.read_address.eq(self._ring_address(bits, -stages % (1 << bits))),
            ring.read_enable.eq(self.enables.advance(len(output))),
            output.eq(ring.read_data),
        ]

    def _ring_address(self, bits: int, start: int) -> Signal:
        """Shared, since synthesis does not see that two counters are the same."""
        if (bits, start) not in self.ring_addresses:
            address = Signal(bits, init=start, name=f"ring{1 << bits}_from{start}")
            with _when(self.m, self.enables.advance(bits)):
                self.m.d.sync += address.eq(address + 1)
            self.ring_addresses[bits, start] = address
        return self.ring_addresses[bits, start]
