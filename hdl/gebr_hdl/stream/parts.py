"""Small pieces of sequential logic that the stream cores share."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, ValueLike
from amaranth.lib import stream

from ..lookup import lookup

# Up to here a table is smaller and faster than a carry chain.
_TABLE_BITS = 6


def delayed(
    m: Module, value: ValueLike, clocks: int, name: str, enable: Any = 1, *, reset: bool = False
) -> Value:
    """``value``, ``clocks`` later. Only what starts an action needs ``reset``."""
    value = Value.cast(value)
    for clock in range(clocks if len(value) else 0):
        register = Signal(len(value), name=f"{name}_{clock + 1}", reset_less=not reset)
        with m.If(enable):
            m.d.sync += register.eq(value)
        value = register
    return value


def incremented(value: Value, modulus: int, by: int = 1) -> Value:
    if len(value) <= _TABLE_BITS:
        return lookup(value, [(x + by) % modulus for x in range(modulus)])
    by %= modulus
    return Mux(value >= modulus - by, value - (modulus - by), value + by)[: len(value)]


def added_mod(a: Value, b: Value, modulus: int) -> Value:
    total, size = (a + b)[: (2 * modulus - 2).bit_length()], (modulus - 1).bit_length()
    if len(total) > _TABLE_BITS:
        return Mux(total >= modulus, total - modulus, total)[:size]
    wraps = lookup(total, [x >= modulus for x in range(2 * modulus - 1)])
    low = Cat(total, Const(0, size))[:size]
    flips = lookup(low, [x ^ (x - modulus) % (1 << size) for x in range(1 << size)])
    return low ^ Mux(wraps, flips, 0)


def picked(index: Value, options: list[Any]) -> Value:
    """``options[index]``, for an index in range."""
    for bit in index:
        pairs = [options[at : at + 2] for at in range(0, len(options), 2)]
        options = [p[0] if p[0] is p[-1] else Mux(bit, p[1], p[0]) for p in pairs]
    return Value.cast(options[0])


def any_bit(m: Module, value: Value, enable: ValueLike, name: str) -> Value:
    """Whether ``value`` had a bit set while enabled, two clocks later."""
    parts = Cat(value[start : start + 16].any() for start in range(0, len(value), 16))
    hit = delayed(m, parts, 1, f"{name}_parts").any()
    return delayed(
        m, hit & delayed(m, enable, 1, f"{name}_enable", reset=True), 1, name, reset=True
    )


def sticky(m: Module, event: Value, clear: ValueLike, name: str) -> Signal:
    """Collects the bits of ``event``. An event beside ``clear`` belongs to the next period."""
    seen = Signal(len(event), name=name)
    m.d.sync += seen.eq(Mux(clear, 0, seen) | event)
    return seen


class Counter:
    """Counts modulo ``limit`` on ``step``. Its flags are registers, so they cost no logic delay."""

    def __init__(
        self, m: Module, limit: int, step: ValueLike, name: str, restart: ValueLike = 0
    ) -> None:
        self._m, self._limit, self._name = m, limit, name
        self._step, self._restart = step, restart
        self.value = Signal(range(limit), name=name) if limit > 1 else Cat()
        self.last = self.between(limit - 1, limit, "last")
        if limit > 1:
            following = Mux(self.last, 0, self.value + 1)
            small = len(self.value) <= _TABLE_BITS
            self._update(self.value, incremented(self.value, limit) if small else following)
        self.wraps = self.last & step

    def _update(self, register: Signal, following: ValueLike) -> None:
        with self._m.If(self._step):
            self._m.d.sync += register.eq(Mux(self._restart, register.init, following))

    def between(self, start: int, stop: int, name: str) -> Value:
        """Whether start <= value < stop."""
        if start >= stop or stop - start == self._limit:
            return Const(start < stop, 1)
        flag = Signal(init=start == 0, name=f"{self._name}_{name}")
        enters, leaves = (self.value == (edge - 1) % self._limit for edge in (start, stop))
        self._update(flag, enters if stop - start == 1 else enters | flag & ~leaves)
        return flag


def _payload(o: stream.Interface, fields: dict[str, Any]) -> Value:
    return Cat(
        Cat(fields[name], Const(0, field.width))[: field.width] for name, field in o.payload.shape()
    )


def hold_output(m: Module, o: stream.Interface, valid: Value, **fields: Any) -> None:
    """Register a result onto ``o``, for a pipeline that itself waits while ``o`` is stalled."""
    has_room = o.ready | ~o.valid
    with m.If(has_room):
        m.d.sync += o.valid.eq(valid)
    m.d.comb += o.payload.eq(delayed(m, _payload(o, fields), 1, "result", has_room & valid))


def drive_output(
    m: Module, o: stream.Interface, advance: Signal, valid: Value, **fields: Any
) -> None:
    """Register a pipeline's result onto ``o``. ``advance``, its clock enable, is a register too."""
    offered = _payload(o, fields)
    spare = Signal(len(offered), reset_less=True)
    following = Signal(len(offered))
    m.d.comb += following.eq(Mux(advance, offered, spare))
    m.d.sync += spare.eq(following)
    result = Signal(len(offered), reset_less=True)
    m.d.comb += o.payload.eq(result)
    waiting = valid | ~advance
    with m.If(o.ready | ~o.valid):
        m.d.sync += [o.valid.eq(waiting), advance.eq(1)]
        with m.If(waiting):
            m.d.sync += result.eq(following)
    with m.Else():
        m.d.sync += advance.eq(~waiting)
