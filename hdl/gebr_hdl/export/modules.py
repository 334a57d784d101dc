"""An elaborated design as Verilog modules."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from amaranth.hdl import Fragment, Signal

from ..amaranth_internals import ElaboratedMemory, memory_of
from ..common.ram_target import IS_BLOCK_RAM
from .behaviour import behaviours
from .lowering import CLOCK, RESET
from .nets import Net
from .printer import Printer, commented
from .pruning import ports_of, prune
from .scopes import Hierarchy, Scope

_DEEPEST_EXPRESSION = 20_000


class RamSize(NamedTuple):
    """A shallow block RAM of a portable core ``may_be_lut_ram``: synthesis chooses."""

    words: int
    bits: int
    is_block_ram: bool
    may_be_lut_ram: bool = False


def size_of(memory: ElaboratedMemory) -> RamSize:
    is_block_ram = IS_BLOCK_RAM in memory.attributes
    is_open = is_block_ram and "ram_style" not in memory.attributes
    return RamSize(memory.depth, len(memory.reads[0].data), is_block_ram, is_open)


class Modules(NamedTuple):
    """``registers`` has each one's hierarchical name below the first module."""

    verilog: str
    registers: dict[str, Net]
    rams: tuple[RamSize, ...]


@contextmanager
def deep_recursion() -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, _DEEPEST_EXPRESSION))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)


@deep_recursion()
def to_verilog(
    fragment: Fragment, name: str, inputs: Mapping[str, Signal], outputs: Mapping[str, Signal]
) -> Modules:
    """A module ``name`` with these ports and ``clk`` and ``rst``, and one for each kind of part.

    Those are named by what comes before ``__`` in ``name``, and by their components.
    """
    hierarchy, prefix = Hierarchy(fragment, inputs), name.partition("__")[0]
    outer = {CLOCK: "input", RESET: "input"}
    for way, signals in (("input", inputs), ("output", outputs)):
        for port, signal in signals.items():
            (net,) = hierarchy.nets_of(signal)
            net.name, outer[net] = port, way
    given = [net for net, way in outer.items() if way == "output"]
    actions = behaviours(hierarchy)
    prune(actions, given)
    ports = ports_of(actions, hierarchy.outside, given) | {hierarchy.root: outer}
    texts: dict[tuple[str, str], str] = {}
    variants: Counter[str] = Counter()

    def write(scope: Scope) -> tuple[str, Printer, dict[str, Net]]:
        written = {child: write(child) for child in scope.children if ports[child]}
        inner = {child: done[:2] for child, done in written.items()}
        printer = Printer(scope, actions[scope], ports, inner, prefix)
        key = ("".join(f"{line}\n" for line in commented(scope.doc)), printer.text())
        if key not in texts:
            variants[scope.kind] += 1
            count = variants[scope.kind]
            module = f"{prefix}__{scope.kind}" + f"_{count}" * (count > 1)
            texts[key] = name if scope is hierarchy.root else module
        own = {printer.naming.name_of(net): net for net in printer.registers}
        for child, (*_, below) in written.items():
            own |= {f"{printer.naming.name_of(child)}.{path}": net for path, net in below.items()}
        return texts[key], printer, own

    registers = write(hierarchy.root)[2]
    modules = (f"{doc}module {module}{body}" for (doc, body), module in reversed(texts.items()))
    memories = (memory_of(cell.fragment) for one in actions.values() for cell in one.memories)
    rams = map(size_of, memories)
    return Modules("\n".join(modules), registers, tuple(sorted(rams, reverse=True)))
