"""Counters whose flags are registers, so that using one costs no logic delay."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .modular import TABLE_BITS, incremented
from .symbol_format import SymbolFormat, index_bits


class Counter(wiring.Component):
    """Counts modulo ``limit``.

    Each of ``windows`` names a further output, which says that ``value`` is in that range.

    Ports:
        step: in. Moves ``value`` on in the next clock.
        value: out. The count.
        last: out. ``value`` is ``limit - 1``.
        wraps: out. ``last`` and ``step`` are both high.
    """

    def __init__(self, limit: int, **windows: range) -> None:
        self._limit, self._windows = limit, windows | {"last": range(limit - 1, limit)}
        flags = {name: Out(1, init=0 in window) for name, window in self._windows.items()}
        super().__init__({"step": In(1), "value": Out(index_bits(limit)), "wraps": Out(1)} | flags)

    def elaborate(self, platform: Any) -> Module:
        m, limit, value = Module(), self._limit, self.value
        m.d.comb += self.wraps.eq(self.last & self.step)
        if limit > 1:
            is_small = len(value) <= TABLE_BITS
            with m.If(self.step):
                m.d.sync += value.eq(
                    incremented(value, limit) if is_small else Mux(self.last, 0, value + 1)
                )
        for name, window in self._windows.items():
            flag: Signal = getattr(self, name)
            if 0 < len(window) < limit:
                enters, leaves = (value == (at - 1) % limit for at in (window.start, window.stop))
                with m.If(self.step):
                    m.d.sync += flag.eq(enters if len(window) == 1 else enters | flag & ~leaves)
        return m


def add_counter(m: Module, limit: int, step: ValueLike, name: str) -> Counter:
    """A counter as a submodule of ``m``."""
    m.submodules[name] = counter = Counter(limit)
    m.d.comb += counter.step.eq(step)
    return counter


class BeatCounter(wiring.Component):
    """Where a beat lies in a column of ``rows`` rows.

    Each of ``windows`` names a further output, which says that ``row`` is in that range.

    Ports:
        step: in. Moves on to the next beat.
        beat: out. Its place in the symbol.
        row: out. The symbol's place in the column.
        opens_row: out. It is a symbol's first beat.
        ends_row: out. It is a symbol's last beat.
        last: out. It is the column's last beat.
    """

    def __init__(self, symbol: SymbolFormat, rows: int, **windows: range) -> None:
        self._beats, self._rows, self._windows = symbol.beats, rows, windows
        ports = {
            "step": In(1),
            "beat": Out(index_bits(symbol.beats)),
            "row": Out(index_bits(rows)),
            "opens_row": Out(1),
            "ends_row": Out(1),
            "last": Out(1),
        }
        super().__init__(ports | {name: Out(1) for name in windows})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.beats = beats = Counter(self._beats, first=range(1))
        m.submodules.rows = rows = Counter(self._rows, **self._windows)
        m.d.comb += [
            beats.step.eq(self.step),
            rows.step.eq(beats.wraps),
            self.beat.eq(beats.value),
            self.row.eq(rows.value),
            self.opens_row.eq(beats.first),
            self.ends_row.eq(beats.last),
            self.last.eq(beats.last & rows.last),
            *(getattr(self, name).eq(getattr(rows, name)) for name in self._windows),
        ]
        return m
