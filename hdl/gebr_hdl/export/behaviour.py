"""What each scope does: a formula for each wire, and a tree of statements for its registers."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from ..amaranth_internals import Assign, memory_of
from .expressions import Node
from .lowering import RESET, Lowering
from .nets import Net
from .scopes import Cell, Hierarchy, Scope, targets


class Store(NamedTuple):
    net: Net
    low: int
    value: Node


class Branch(NamedTuple):
    """The first arm whose condition holds is taken. In an FSM, all test the net ``state``."""

    arms: list[tuple[Node, list[Any]]]
    state: Net | None = None


class Write(NamedTuple):
    enable: Node
    address: Node
    data: Node


class Read(NamedTuple):
    """``enable`` is None if the read is not clocked."""

    target: Net
    address: Node
    enable: Node | None


@dataclass
class Behaviour:
    formulas: dict[Net, Node] = field(default_factory=dict)
    statements: list[Any] = field(default_factory=list)
    memories: dict[Cell, tuple[list[Write], list[Read]]] = field(default_factory=dict)
    # Each port's value, and whether it is an output.
    instances: dict[Cell, dict[str, tuple[Node, bool]]] = field(default_factory=dict)


def stores(
    statements: list[Any], conditions: tuple[Node, ...] = ()
) -> Iterator[tuple[Store, tuple[Node, ...]]]:
    """Each store, with the conditions that decide whether it happens."""
    for statement in statements:
        if isinstance(statement, Store):
            yield statement, conditions
            continue
        tested = conditions
        for condition, body in statement.arms:
            tested += (condition,)
            yield from stores(body, tested)


class _Reader:
    def __init__(self, hierarchy: Hierarchy, lowering: Lowering) -> None:
        self._nets_of, self._lowering, self._make = hierarchy.nets_of, lowering, lowering.make

    def behaviour(self, scope: Scope) -> Behaviour:
        whole, result = self._lowering.whole, Behaviour()
        by_domain = scope.fragment.statements
        result.formulas = self._formulas(by_domain.get("comb", []))
        result.statements = self._statements(by_domain.get("sync", []), {})
        registers = dict.fromkeys(store.net for store, _ in stores(result.statements))
        resets = [
            Store(n, 0, self._make.const(n.init, n.width))
            for n in registers
            if not n.signal.reset_less
        ]
        result.statements.append(Branch([(self._make.net(RESET), resets)]))
        for cell in scope.memories:
            memory, reads = memory_of(cell.fragment), []
            writes = [
                Write(whole(p.enable), whole(p.address), whole(p.data)) for p in memory.writes
            ]
            for port in memory.reads:
                if port.is_transparent:
                    raise NotImplementedError("register the address of a transparent read port")
                (target,) = self._nets_of(port.data)
                address, is_clocked = whole(port.address), port.domain != "comb"
                enable = self._enable(port.enable, result.formulas) if is_clocked else None
                reads.append(Read(target, address, enable))
            result.memories[cell] = writes, reads
        for cell in scope.instances:
            ports = cell.fragment.ports.items()
            result.instances[cell] = {
                name: (whole(value), way == "o") for name, (value, way) in ports
            }
        return result

    def _enable(self, value: Any, formulas: dict[Net, Node]) -> Node:
        """A read port's enable, without the terms that are tied high."""

        def simplified(node: Node) -> Node:
            if node.op == "&":
                return self._make.bitwise("&", *map(simplified, node.args))
            formula = formulas.get(node.whole_net) if node.whole_net else None
            return formula if formula and formula.op == "const" else node

        return simplified(self._lowering.whole(value))

    def _pieces(self, statement: Any) -> Iterator[tuple[Net, int, int, int]]:
        """Each net that an assignment reaches, its bits, and how far on those of the value lie."""
        offset = 0
        for signal, low, high in targets(statement.lhs):
            for net in self._nets_of(signal):
                start, stop = max(low, net.start), min(high, net.start + net.width)
                if start < stop:
                    yield net, start - net.start, stop - net.start, offset + net.start - low
            offset += high - low

    def _statements(self, statements: Any, cuts: dict[Net, set[int]]) -> list[Any]:
        """A store is split at the ``cuts`` of its net."""
        result: list[Any] = []
        for statement in statements:
            if not isinstance(statement, Assign):
                result.append(self._branch(statement, cuts))
                continue
            for net, low, high, shift in self._pieces(statement):
                edges = sorted({low, high, *(at for at in cuts.get(net, ()) if low < at < high)})
                for start, stop in pairwise(edges):
                    value = self._lowering.bits(statement.rhs, start + shift, stop + shift)
                    result.append(Store(net, start, value))
        return result

    def _branch(self, switch: Any, cuts: dict[Net, set[int]]) -> Branch:
        arms = []
        for patterns, body, _ in switch.cases:
            holds = (
                self._make.const(1, 1)
                if patterns is None
                else self._lowering.matches(switch.test, patterns)
            )
            arms += [(holds, self._statements(body, cuts))] * (not holds.is_all(0))
            if holds.is_all(1):
                break
        state = self._lowering.whole(switch.test).whole_net
        is_fsm = state and state.states and all(holds.op == "==" for holds, _ in arms)
        return Branch(arms, state if is_fsm else None)

    def _find_cuts(self, statements: Any, cuts: dict[Net, set[int]]) -> None:
        for statement in statements:
            if isinstance(statement, Assign):
                for net, low, high, _ in self._pieces(statement):
                    cuts[net] |= {low, high}
            else:
                for _, body, _ in statement.cases:
                    self._find_cuts(body, cuts)

    def _formulas(self, statements: Any) -> dict[Net, Node]:
        cuts: dict[Net, set[int]] = defaultdict(set)
        self._find_cuts(statements, cuts)
        parts = {net: list(pairwise(sorted(edges))) for net, edges in cuts.items()}
        values = {
            (net, low): self._make.const(net.init >> low, high - low)
            for net, spans in parts.items()
            for low, high in spans
        }
        self._run(self._statements(statements, cuts), ChainMap(values))
        return {net: self._make.cat(values[net, low] for low, _ in parts[net]) for net in parts}

    def _run(self, statements: list[Any], values: ChainMap) -> None:
        for statement in statements:
            if isinstance(statement, Store):
                values[statement.net, statement.low] = statement.value
                continue
            outcomes = [(holds, values.new_child()) for holds, _ in statement.arms]
            for (_, body), (_, outcome) in zip(statement.arms, outcomes, strict=True):
                self._run(body, outcome)
            for key in dict.fromkeys(key for _, outcome in outcomes for key in outcome.maps[0]):
                result = values[key]
                for holds, outcome in reversed(outcomes):
                    # States exclude each other, so one that changes nothing needs no mention.
                    if not statement.state or outcome[key] is not values[key]:
                        result = self._make.mux(holds, outcome[key], result, as_gates=True)
                values[key] = result


def behaviours(hierarchy: Hierarchy) -> dict[Scope, Behaviour]:
    lowering = Lowering(hierarchy.nets_of, {})
    for is_second in (False, True):
        reader = _Reader(hierarchy, lowering)
        result = {scope: reader.behaviour(scope) for scope in hierarchy.root.all()}
        if is_second or not lowering.sum_widths:
            break
        lowering = Lowering(hierarchy.nets_of, lowering.sum_widths)
    return result
