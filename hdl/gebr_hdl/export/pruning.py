"""Drop what no output depends on, and find the ports that each module then needs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from .behaviour import Behaviour, Branch, Store, stores
from .expressions import Node, walk
from .lowering import CLOCK, RESET
from .nets import Net
from .scopes import Scope


def nets_in(nodes: Iterable[Node], seen: set[Node] | None = None) -> Iterator[Net]:
    return (
        node.detail[0] for node in walk(nodes, set() if seen is None else seen) if node.op == "net"
    )


def _sources(behaviours: Iterable[Behaviour]) -> dict[Net, list[Node]]:
    sources: dict[Net, list[Node]] = defaultdict(list)
    for one in behaviours:
        for net, formula in one.formulas.items():
            sources[net].append(formula)
        for store, conditions in stores(one.statements):
            sources[store.net] += [store.value, *conditions]
        for writes, reads in one.memories.values():
            for read in reads:
                sources[read.target] += [*filter(None, read[1:]), *(n for w in writes for n in w)]
        for ports in one.instances.values():
            for net in nets_in(node for node, is_output in ports.values() if is_output):
                sources[net] += [node for node, _ in ports.values()]
    return sources


def _pruned(statements: list[Any], live: set[Net]) -> list[Any]:
    kept: list[Any] = []
    for statement in statements:
        if isinstance(statement, Store):
            kept += [statement] * (statement.net in live)
            continue
        arms = [(holds, _pruned(body, live)) for holds, body in statement.arms]
        arms = [arm for arm in arms if arm[1] or not statement.state]
        while arms and not arms[-1][1]:
            arms.pop()
        if arms and arms[0][0].is_all(1):
            kept += arms[0][1]
        elif arms:
            kept.append(Branch(arms, statement.state))
    return kept


def prune(behaviours: dict[Scope, Behaviour], outputs: Iterable[Net]) -> None:
    sources, live, seen, waiting = _sources(behaviours.values()), set(), set[Node](), list(outputs)
    while waiting:
        if (net := waiting.pop()) not in live:
            live.add(net)
            waiting += nets_in(sources[net], seen)
    for one in behaviours.values():
        one.formulas = {net: formula for net, formula in one.formulas.items() if net in live}
        one.statements = _pruned(one.statements, live)
        one.memories = {
            cell: (writes, used)
            for cell, (writes, reads) in one.memories.items()
            if (used := [read for read in reads if read.target in live])
        }
        one.instances = {
            cell: ports
            for cell, ports in one.instances.items()
            if live.intersection(nets_in(node for node, is_output in ports.values() if is_output))
        }


def _tested(statements: list[Any]) -> Iterator[tuple[str, Node]]:
    for statement in statements:
        if isinstance(statement, Store):
            yield statement.net.name, statement.value
        else:
            for holds, body in statement.arms:
                yield next((store.net.name for store, _ in stores(body)), "arm"), holds
                yield from _tested(body)


def roots(one: Behaviour) -> list[tuple[str, Node]]:
    """Every expression that a scope evaluates, with the name of what it is for."""
    found = [(net.name, formula) for net, formula in one.formulas.items()]
    found += _tested(one.statements)
    for cell, (writes, reads) in one.memories.items():
        nodes = [*(n for write in writes for n in write), *(n for read in reads for n in read[1:])]
        found += [(cell.name, node) for node in nodes if isinstance(node, Node)]
    for cell, ports in one.instances.items():
        found += [(cell.name, node) for node, is_output in ports.values() if not is_output]
    return found


def ports_of(
    behaviours: dict[Scope, Behaviour], outside: Scope, outputs: Iterable[Net]
) -> dict[Scope, dict[Net, str]]:
    """Each net that crosses the edge of a scope, as its ``input`` or ``output``."""
    reads = {
        scope: set(nets_in(node for _, node in roots(one))) for scope, one in behaviours.items()
    }
    for scope, one in behaviours.items():
        reads[scope] |= {CLOCK} if one.statements or one.memories else set()
    ports: dict[Scope, dict[Net, str]] = defaultdict(dict)
    for scope, nets in (reads | {outside: set(outputs)}).items():
        here = scope.lineage
        for net in nets:
            there = (outside if net in (CLOCK, RESET) else net.home).lineage
            for way, own, other in (("input", here, there), ("output", there, here)):
                for crossed in (one for one in own if one not in other):
                    ports[crossed][net] = way
    return {
        scope: dict(sorted(ports[scope].items(), key=lambda port: order_of(port[0])))
        for scope in behaviours
    }


def order_of(net: Net) -> tuple[int, int]:
    """The order in which the source declares them."""
    return (net.signal.duid, net.start) if net.signal is not None else (-1, net is RESET)
