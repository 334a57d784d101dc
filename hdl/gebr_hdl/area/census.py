"""Count the registers, RAMs and operators of an elaborated core, in bits."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from amaranth.hdl import Const, Fragment, Instance, MemoryInstance, Signal, Value

from ..amaranth_internals import Assign, Concat, Operator, Part, Slice, SwitchValue, memory_of
from ..common.ram_target import PORTABLE, USES_DP16KD, RamTarget
from ..component import CoreComponent
from ..export.modules import RamSize, deep_recursion, size_of
from ..network.graph import Xor

_OPERATORS = {
    "gates": ("&", "|", "^"),
    "sums": ("+", "-", "*"),
    "comparisons": ("==", "!=", "<", "<=", ">", ">=", "b", "r|", "r&", "r^"),
}
# From here on a register holds data. Synthesis removes fewer of its bits than of a control's.
_WIDE = 32
# By its id: a signal, and for each assignment to it, the width and whether that is of a constant.
_Written = dict[int, tuple[Signal, list[tuple[int, bool]]]]


class Census:
    """``bits`` counts each kind of logic. It is the platform too, so it sees the kept LUTs."""

    def __init__(self, component: CoreComponent, ram_target: RamTarget = PORTABLE) -> None:
        self.bits: Counter[str] = Counter()
        self.rams: list[RamSize] = []
        self.ram_target = ram_target
        # The values are kept, so that no other takes an id.
        self._seen: dict[int, Value] = {}
        with deep_recursion():
            self._fragment(Fragment.get(component, self))

    def get_gebr_luts(self, op: Xor, inputs: Sequence[Value], output: Signal) -> Instance:
        self.bits["kept" if len(inputs) <= 4 else "kept_wide"] += len(output)
        return Instance("luts")

    def _fragment(self, fragment: Fragment) -> None:
        for child, *_ in fragment.subfragments:
            if isinstance(child, MemoryInstance) and USES_DP16KD in memory_of(child).attributes:
                # The block RAM has all of this module's registers.
                return self._fragment(child)
        if isinstance(fragment, MemoryInstance):
            ram = memory_of(fragment)
            size = size_of(ram)
            self.rams.append(size)
            self.bits["read_registers"] += size.bits * (not size.is_block_ram)
        for domain, statements in fragment.statements.items():
            written: _Written = {}
            self._statements(statements, written)
            for signal, widths in written.values():
                held = min(sum(width for width, _ in widths), len(signal))
                # A flip-flop's own set and reset take a constant with no LUT.
                varying = sum(width for width, is_constant in widths if not is_constant)
                self.bits["choices"] += max(varying - held, 0)
                if domain != "comb":
                    self.bits["wide_registers" if held >= _WIDE else "registers"] += held
        for child, *_ in fragment.subfragments:
            self._fragment(child)

    def _statements(self, statements: Iterable[Any], written: _Written) -> None:
        for statement in statements:
            if isinstance(statement, Assign):
                self._value(statement.rhs)
                self._target(statement.lhs, len(statement.lhs), statement.rhs, written)
                continue
            self._value(statement.test)
            for _, inner, _ in statement.cases:
                self.bits["branches"] += 1
                self._statements(inner, written)

    def _target(self, target: Any, width: int, value: Value, written: _Written) -> None:
        if isinstance(target, Signal):
            _, widths = written.setdefault(id(target), (target, []))
            widths.append((width, isinstance(value, Const)))
        elif isinstance(target, Concat | SwitchValue):
            parts = target.parts if isinstance(target, Concat) else [c[1] for c in target.cases]
            for part in parts:
                self._target(part, len(part), value, written)
        else:
            inner = target.operands[0] if isinstance(target, Operator) else target.value
            self._target(inner, len(inner) if isinstance(target, Part) else width, value, written)

    def _value(self, value: Any) -> None:
        if isinstance(value, Signal | Const) or id(value) in self._seen:
            return
        self._seen[id(value)] = value
        inner: Sequence[Any] = ()
        if isinstance(value, Slice):
            inner = [value.value]
        elif isinstance(value, Concat):
            inner = value.parts
        elif isinstance(value, Part):
            inner = [value.value, value.offset]
            self.bits["multiplexers"] += len(value.value)
        elif isinstance(value, SwitchValue):
            options = [option for _, option in value.cases]
            inner, signals = [value.test, *options], sum(not isinstance(o, Const) for o in options)
            self.bits["multiplexers"] += len(value) * max(signals - 1, 0)
            self.bits["masks" if signals else "tables"] += len(value) * (len(options) - signals)
        elif isinstance(value, Operator):
            inner = value.operands
            for name, operators in _OPERATORS.items():
                if value.operator in operators:
                    self.bits[name] += max(map(len, inner))
        for one in inner:
            self._value(one)
