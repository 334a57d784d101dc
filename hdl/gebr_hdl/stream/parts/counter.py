"""Counters whose flags are registers, so that using one costs no logic delay."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .modular import TABLE_BITS, incremented
from .shape import Shape, index_bits


class Counter(wiring.Component):
    """Counts modulo ``limit``.

    Ports: ``step`` moves ``value`` on in the next clock. ``last`` says that ``value`` is
    ``limit - 1``, and ``wraps`` that it also steps. Each of ``windows`` names a further output,
    which says that ``value`` is in that range.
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


class Position(wiring.Component):
    """Where a beat lies in a column of ``rows`` rows.

    Ports: ``step`` moves on to the next beat. ``beat`` is its place in the symbol, and ``row`` the
    symbol's in the column. ``opens_row``, ``ends_row`` and ``last`` mark the first and last beat of
    a symbol, and the last of the column. ``windows`` are ranges of rows, as for :class:`Counter`.
    """

    def __init__(self, shape: Shape, rows: int, **windows: range) -> None:
        self._beats, self._rows, self._windows = shape.beats, rows, windows
        numbers = {"beat": Out(index_bits(shape.beats)), "row": Out(index_bits(rows))}
        flags = {name: Out(1) for name in ("opens_row", "ends_row", "last", *windows)}
        super().__init__({"step": In(1)} | numbers | flags)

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
