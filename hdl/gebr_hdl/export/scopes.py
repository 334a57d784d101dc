"""The modules of an elaborated design, and who drives each bit of each signal."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from amaranth.hdl import Fragment, Instance, MemoryInstance, Signal, Value
from amaranth.lib import wiring

from ..amaranth_internals import Assign, Concat, Operator, Slice, memory_of
from .nets import Net, fields_of


@dataclass(eq=False)
class Cell:
    """A memory, or an instance of a module that is written elsewhere."""

    name: str
    fragment: Any


@dataclass(eq=False)
class Scope:
    """``kind`` names its module, and ``name`` its instance."""

    name: str
    kind: str
    doc: str
    fragment: Any
    parent: "Scope | None"
    children: list["Scope"] = field(default_factory=list)
    memories: list[Cell] = field(default_factory=list)
    instances: list[Cell] = field(default_factory=list)

    @property
    def lineage(self) -> list["Scope"]:
        """From the root to here."""
        return [*(self.parent.lineage if self.parent else []), self]

    def all(self) -> Iterator["Scope"]:
        yield self
        for child in self.children:
            yield from child.all()


def targets(value: Any, low: int = 0, high: int | None = None) -> Iterator[tuple[Signal, int, int]]:
    """The bits of signals that those of an assigned value stand for, lowest first."""
    high = len(value) if high is None else high
    if isinstance(value, Signal):
        yield value, low, high
    elif isinstance(value, Slice):
        yield from targets(value.value, value.start + low, value.start + high)
    elif isinstance(value, Concat):
        for part in value.parts:
            if max(low, 0) < min(high, len(part)):
                yield from targets(part, max(low, 0), min(high, len(part)))
            low, high = low - len(part), high - len(part)
    elif isinstance(value, Operator):
        yield from targets(value.operands[0], low, high)
    else:
        raise NotImplementedError(f"no Verilog for an assignment to {value!r}")


def _assigned(statements: Any) -> Iterator[Value]:
    for statement in statements:
        if isinstance(statement, Assign):
            yield statement.lhs
        else:
            for _, body, _ in statement.cases:
                yield from _assigned(body)


def _origin(fragment: Fragment) -> Any:
    return next((o for o in fragment.origins or () if isinstance(o, wiring.Component)), None)


class Hierarchy:
    """``inputs`` are the signals that come from outside ``root``."""

    def __init__(self, fragment: Fragment, inputs: Mapping[str, Signal]) -> None:
        self._drivers: dict[int, dict[tuple[Any, str], int]] = defaultdict(lambda: defaultdict(int))
        self._ports: dict[int, tuple[Any, str]] = {}
        self._nets: dict[int, list[Net]] = {}
        self.outside = Scope("", "", "", None, None)
        self.root = self._scope(fragment, "core", self.outside)
        for signal in inputs.values():
            self._drive(signal, self.outside, "")

    def _drive(self, value: Value, scope: Scope, domain: str) -> None:
        for signal, low, high in targets(value):
            self._drivers[signal.duid][scope, domain] |= (1 << high) - (1 << low)

    def _own(self, owner: Any, value: Any, name: str) -> None:
        if isinstance(signal := Value.cast(value), Signal):
            self._ports.setdefault(signal.duid, (owner, name))

    def _scope(self, fragment: Any, name: str, parent: Scope) -> Scope:
        scope = Scope(name, name, "", fragment, parent)
        if (component := _origin(fragment)) is not None:
            scope.kind = re.sub(
                r"(?<=.)([A-Z])", r"_\1", type(component).__name__.strip("_")
            ).lower()
            scope.doc = inspect.cleandoc(type(component).__doc__ or "")
            for path, _, value in component.signature.flatten(component):
                parts = (f"_{part}" if isinstance(part, str) else str(part) for part in path)
                self._own(scope, value, "".join(parts)[1:])
        for domain, statements in fragment.statements.items():
            for value in _assigned(statements):
                self._drive(value, scope, domain)
        for at, (inner, label, _) in enumerate(fragment.subfragments):
            if isinstance(inner, MemoryInstance):
                self._memory(scope, Cell(label or f"memory{at}", inner))
            elif isinstance(inner, Instance):
                scope.instances.append(Cell(label or f"instance{at}", inner))
                for value, direction in inner.ports.values():
                    if direction == "o":
                        self._drive(value, scope, "")
            else:
                scope.children.append(self._scope(inner, label or f"part{at}", scope))
        return scope

    def _memory(self, scope: Scope, cell: Cell) -> None:
        scope.memories.append(cell)
        memory = _origin(cell.fragment)
        for kind, ports in (("write", memory.write_ports), ("read", memory.read_ports)):
            for at, port in enumerate(ports):
                for wire in ("addr", "data", "en"):
                    self._own(cell, getattr(port, wire), f"{kind}{at or ''}_{wire}")
        for port in memory_of(cell.fragment).reads:
            self._drive(port.data, scope, "")

    def nets_of(self, signal: Signal) -> list[Net]:
        if signal.duid not in self._nets:
            owner, name = self._ports.get(signal.duid, (None, signal.name.replace("__", "_")))
            fields = list(fields_of(signal, name))
            if owner and name.endswith("_payload") and fields[0].name != name:
                fields = list(fields_of(signal, name.removesuffix("_payload")))
            drivers = self._drivers.get(signal.duid, {})
            self._nets[signal.duid] = [
                part for net in fields for part in _by_driver(replace(net, owner=owner), drivers)
            ]
        return self._nets[signal.duid]


def _by_driver(net: Net, drivers: Mapping[tuple[Any, str], int]) -> Iterator[Net]:
    whole = (1 << net.width) - 1
    masks = {driver: mask >> net.start & whole for driver, mask in drivers.items()}
    edges = {0, net.width}
    for mask in masks.values():
        changes = mask ^ mask << 1
        while changes:
            edges.add(top := changes.bit_length() - 1)
            changes ^= 1 << top
    for low, high in pairwise(sorted(edges)):
        home, domain = next((d for d, mask in masks.items() if mask >> low & 1), (None, ""))
        part = replace(net, home=home, domain=domain)
        if high - low < net.width:
            part = replace(
                part,
                name=f"{net.name}_from{low}",
                start=net.start + low,
                width=high - low,
                states={},
            )
        yield part
