"""One module's text."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..amaranth_internals import memory_of
from ..common.ram_target import USES_DP16KD
from ..common.symbol_format import index_bits
from . import ecp5_ram
from .behaviour import Behaviour, Branch, Store, stores
from .expressions import Node, walk
from .naming import Naming
from .nets import Net
from .phrasing import Phrasing, literal, selected, span, wrapped
from .pruning import nets_in, order_of, roots
from .scopes import Cell, Scope
from .vendors import memory_attributes, needs_contents

Lines = Iterator[str]


def commented(doc: str) -> list[str]:
    plain = re.sub(r"(?::\w+:)?``?([^`]+)``?", r"`\1`", doc)
    return [f"// {line}".rstrip() for line in plain.splitlines()]


def _listed(items: Iterable[str], depth: int) -> Lines:
    *firsts, last = items
    for item in (*(f"{first}," for first in firsts), last):
        yield from wrapped(item, depth)


def _runs(mask: int) -> Iterator[tuple[int, int]]:
    """Where each run of ones starts, and its length."""
    digits = f"{mask:b}"[::-1]
    return ((run.start(), len(run[0])) for run in re.finditer("1+", digits))


class Printer:
    """``inner`` has the module name and the printer of each child that has any ports."""

    def __init__(
        self,
        scope: Scope,
        one: Behaviour,
        ports: Mapping[Scope, Mapping[Net, str]],
        inner: Mapping[Scope, tuple[str, "Printer"]],
        prefix: str,
    ) -> None:
        self._scope, self._one, self.ports, self._inner = scope, one, ports[scope], inner
        self._prefix = prefix
        # A linter warns of a name that hides the module's own, or the top's.
        self.naming = naming = Naming(scope, one, ports, (prefix, scope.name))
        self._name = naming.name_of
        self._phrasing = Phrasing(
            self._name, naming.state_name, naming.table_name, naming.wires, naming.folded
        )
        self._text = self._phrasing.text
        clocked = (r.target for _, reads in one.memories.values() for r in reads if r.enable)
        self.registers = sorted(
            {*(s.net for s, _ in stores(one.statements)), *clocked}, key=order_of
        )

    def text(self) -> str:
        """All that follows the module's name."""
        naming = self.naming
        assignments, memories, clocked, instances = (
            list(part)
            for part in (self._assignments(), self._memories(), self._clocked(), self._instances())
        )
        power_up = list(self._power_up())
        sections = [power_up, assignments, memories, clocked, instances]
        if cells := list(self._ecp5_cells()):
            choice = [f"`ifdef {ecp5_ram.macro(self._prefix)}", *cells, "`else"]
            sections = [assignments, choice + power_up, memories, [*clocked, "`endif"]]
        sections = [
            *(list(t.function(name, naming.table_argument)) for t, name in naming.tables.items()),
            list(self._declarations()),
            *sections,
            list(self._unused()),
        ]
        states = [
            f"  localparam {span(w)}{name} = {literal(v, w)};" for name, v, w in self.naming.states
        ]
        head = (
            f"{way:6} {'reg ' if net in self.registers else 'wire'} {span(net.width)}"
            + self._name(net)
            for net, way in self.ports.items()
        )
        body = "\n\n".join("\n".join(lines) for lines in (states, *sections) if lines)
        return " (\n" + "\n".join(_listed(head, 2)) + f"\n);\n{body}\nendmodule\n"

    def _driven(self) -> list[Net]:
        """Every net that has a declaration or a port here."""
        one, naming = self._one, self.naming
        nets = {*self.ports, *self.registers, *one.formulas}
        nets |= {read.target for _, reads in one.memories.values() for read in reads}
        nets |= {
            n for _, p in self._inner.values() for n, way in p.ports.items() if way == "output"
        }
        for ports in one.instances.values():
            nets |= set(nets_in(node for node, is_output in ports.values() if is_output))
        return sorted(nets - naming.folded.keys() - naming.aliases.keys(), key=order_of)

    def _declarations(self) -> Lines:
        registers = set(self.registers)
        for net in (net for net in self._driven() if net not in self.ports):
            yield f"  {'reg ' if net in registers else 'wire'} {span(net.width)}{self._name(net)};"
        for node in self.naming.terms:
            yield f"  wire {span(node.width)}{self.naming.wires[node]};"

    def _power_up(self) -> Lines:
        def values(nets: Iterable[Net]) -> Lines:
            for net in nets:
                value = Node("const", net.width, (), net.init)
                yield from wrapped(f"{self._name(net)} = {self._text(value, net)};", 2)

        if self.registers:
            yield "  initial begin  // only so that no output is X in simulation"
            states = [net for net in self.registers if net.name == "fsm_state"]
            yield from values(net for net in self.registers if net not in states)
            if states:
                yield "`ifndef SYNTHESIS  // with this value, Yosys would not make it one-hot"
                yield from values(states)
                yield "`endif"
            yield "  end"

    def _assignments(self) -> Lines:
        naming, phrasing = self.naming, self._phrasing
        for node in naming.terms:
            yield from wrapped(f"assign {naming.wires[node]} = {phrasing.formula(node)};", 1)
        renamed = set(naming.aliases.values())
        for net, formula in self._one.formulas.items():
            if net not in naming.folded and net not in renamed:
                name = self._name(net)
                spell = phrasing.formula if naming.wires.get(formula) == name else phrasing.text
                yield from wrapped(f"assign {name} = {spell(formula, net)};", 1)

    def _contents(self, cell: Cell) -> Lines:
        data, name = memory_of(cell.fragment), self._name(cell)
        if any(data.contents):
            # No core of ours has a ROM, but the benchmark's Reed-Solomon decoder does.
            yield "  initial begin"
            yield from (f"    {name}[{at}] = {word};" for at, word in enumerate(data.contents))
            yield "  end"
            return
        yield f"  initial begin : {name}_zeros"
        yield "    integer at;"
        yield from wrapped(f"for (at = 0; at < {data.depth}; at = at + 1) {name}[at] = 0;", 2)
        yield "  end"

    def _memories(self) -> Lines:
        for cell, (writes, reads) in self._one.memories.items():
            name, (depth, _, attributes, *_) = self._name(cell), memory_of(cell.fragment)
            yield from (
                wrapped(memory_attributes(attributes), 1) if memory_attributes(attributes) else ()
            )
            yield f"  reg {span(reads[0].target.width)}{name} [0:{depth - 1}];"
            yield from self._contents(cell) if needs_contents(attributes) else ()

            def word(address: Node, name: str = name) -> str:
                return f"{name}[{self._text(address) if address.width else 0}]"

            def clocked(enable: Node, statement: str) -> list[str]:
                condition = "" if enable.is_all(1) else f"if ({self._text(enable)}) "
                return wrapped(f"always @(posedge clk) {condition}{statement};", 1)

            for write in writes:
                yield from clocked(
                    write.enable, f"{word(write.address)} <= {self._text(write.data)}"
                )
            for target, address, enable in reads:
                if enable:
                    yield from clocked(enable, f"{self._name(target)} <= {word(address)}")
                else:
                    yield from wrapped(f"assign {self._name(target)} = {word(address)};", 1)

    def _ecp5_cells(self) -> Lines:
        """What takes the place of a RegisteredRam's memory and registers."""
        for cell, ((write,), (read, *_)) in self._ecp5_memories():
            assert read.enable
            (word,) = (net for net in self.registers if net.signal.name == "word")
            ports = {net.name: self._name(net) for net in self.ports}
            wires = {"clk": "clk", "clears": ports.get("clears", "1'b0"), "read_data": "from_cells"}
            wires |= {f"write_{name}": self._text(node) for name, node in write._asdict().items()}
            wires |= {"read_enable": self._text(read.enable)}
            wires |= {"output_enable": ports.get("output_enable", wires["read_enable"])}
            wires |= {"read_address": self._text(read.address)}
            bits = index_bits(memory_of(cell.fragment).depth)
            sizes = f"#(.WIDTH({word.width}), .ADDRESS_BITS({bits}))"
            head = f"{ecp5_ram.module_name(self._prefix)} {sizes}"
            yield f"  wire {span(word.width)}from_cells;"
            yield from self._instance(head, "cells", wires.items())
            yield f"  always @* {self._name(word)} = from_cells;"

    def _ecp5_memories(self) -> Iterator[tuple[Cell, Any]]:
        for cell, ports in self._one.memories.items():
            if USES_DP16KD in memory_of(cell.fragment).attributes:
                yield cell, ports

    def _clocked(self) -> Lines:
        if self._one.statements:
            yield "  always @(posedge clk) begin"
            yield from self._statements(self._one.statements, 2)
            yield "  end"

    def _store(self, store: Store) -> str:
        target = selected(self._name(store.net), store.net.width, store.low, store.value.width)
        return f"{target} <= {self._text(store.value, store.net)};"

    def _statements(self, statements: list[Any], depth: int) -> Lines:
        for statement in statements:
            if isinstance(statement, Store):
                yield from wrapped(self._store(statement), depth)
            elif statement.state:
                yield from self._case(statement, statement.state, depth)
            else:
                for at, (holds, body) in enumerate(statement.arms):
                    test = [] if holds.is_all(1) else [f"if ({self._text(holds)})"]
                    yield from self._arm(" ".join(["else"] * bool(at) + test), body, depth)

    def _arm(self, head: str, body: list[Any], depth: int) -> Lines:
        if len(body) == 1 and isinstance(body[0], Store):
            yield from wrapped(f"{head} {self._store(body[0])}", depth)
        else:
            yield from wrapped(f"{head} begin", depth)
            yield from self._statements(body, depth + 1)
            yield "  " * depth + "end"

    def _case(self, branch: Branch, state: Net, depth: int) -> Lines:
        yield from wrapped(f"case ({self._text(branch.arms[0][0].args[0])})", depth)
        for holds, body in branch.arms:
            yield from self._arm(f"{self._text(holds.args[1], state)}:", body, depth + 1)
        yield "  " * depth + "  default: ;"
        yield "  " * depth + "endcase"

    def _instance(self, head: str, label: str, wires: Iterable[tuple[str, str]]) -> Lines:
        yield from wrapped(f"{head} {label} (", 1)
        yield from _listed((f".{port}({wire})" for port, wire in wires), 3)
        yield "  );"

    def _instances(self) -> Lines:
        for child, (module, printer) in self._inner.items():
            wires = (
                (printer.naming.name_of(net), self._text(Node("net", net.width, (), (net, 0)), net))
                for net in printer.ports
            )
            yield from self._instance(module, self._name(child), wires)
        for cell, ports in self._one.instances.items():
            values = ", ".join(
                f".{name}({value})" for name, value in cell.fragment.parameters.items()
            )
            head = cell.fragment.type + f" #({values})" * bool(values)
            wires = ((name, self._text(node)) for name, (node, _) in ports.items())
            yield from self._instance(head, self._name(cell), wires)

    def _unused(self) -> Lines:
        """Such as padding, and the low bits of a difference whose sign alone is wanted."""
        naming, read = self.naming, defaultdict[Any, int](int)
        for node in walk((node for _, node in roots(self._one)), set()):
            mask = (1 << node.width) - 1
            for arg in node.args:
                read[arg] |= mask << node.detail if node.op == "bits" else -1
            if node.op == "net":
                read[node.detail[0]] |= mask << node.detail[1]
        for _, node in roots(self._one):
            read[node] = -1
        passed = [
            net for _, p in self._inner.values() for net, way in p.ports.items() if way == "input"
        ]
        for net in (*passed, *(net for net, way in self.ports.items() if way == "output")):
            read[net] = -1
        for source, net in naming.aliases.items():
            read[net] |= read[source] * (naming.net_uses[source] > 1)
        has_clock = self._one.statements or self._one.memories
        wires: list[tuple[Any, str]] = [
            (net, self._name(net)) for net in self._driven() if net.name != "clk" or not has_clock
        ]
        wires += [(node, naming.wires[node]) for node in naming.terms]
        spare = [
            selected(name, thing.width, low, width)
            for thing, name in wires
            for low, width in _runs(~read[thing] & (1 << thing.width) - 1)
        ]
        if spare:
            yield "  // This tells linters that these bits are meant to be unused."
            yield "  (* unused *) wire unused;"
            yield from wrapped(f"assign unused = &{{1'b0, {', '.join(spare)}}};", 1)
