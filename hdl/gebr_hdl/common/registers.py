"""Shorthand for plain registers."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, ValueLike
from amaranth.lib import data, stream

from ..network.graph import Xor
from .luts import drive_luts

# An OR of this many bits, each the sum of a few others, is what one clock has time for.
_OR_BITS = 16


def delayed(m: Module, value: Any, clocks: int, name: str, *, reset: bool = False) -> Any:
    """``value``, ``clocks`` later. Only what starts an action needs ``reset``."""
    for clock in range(clocks):
        register = Signal(value.shape(), name=f"{name}_{clock + 1}", reset_less=not reset)
        m.d.sync += register.eq(value)
        value = register
    return value


def held(m: Module, value: Value, is_valid: Value, name: str) -> Value:
    """``value`` while it ``is_valid``, and in between what it last was."""
    last = Signal.like(value, name=f"last_{name}", reset_less=True)
    present = Signal.like(value, name=name)
    m.d.comb += present.eq(Mux(is_valid, value, last))
    m.d.sync += last.eq(present)
    return present


def payload_register(m: Module, port: stream.Interface) -> Any:
    """The register behind an output's payload. It needs no reset if ``valid`` is heeded."""
    register = Signal(port.payload.shape(), name="outgoing", reset_less=True)
    m.d.comb += port.payload.eq(register)
    return register


def wide_enable(
    m: Module,
    platform: Any,
    port: stream.Interface,
    has_data: Value | None = None,
    name: str = "has_room",
) -> Signal:
    """Whether an output has room, from a LUT of its own, for a register as wide as the bus.

    A placer puts that LUT in the middle of the bus, which is too far for the control to share it.
    With ``has_data``, it is high only while that is too.
    """
    has_room = Signal(name=name)
    inputs = [port.valid, Const(1), port.ready]
    if has_data is not None:
        inputs.insert(0, has_data)
    drive_luts(m, platform, Xor((len(inputs),)), inputs, has_room)
    return has_room


def copies(
    m: Module, platform: Any, value: Value, count: int, name: str, *, reset: bool = False
) -> list[Value]:
    """``value`` a clock later, in ``count`` registers. A kept LUT before each keeps them apart."""
    if not len(value):
        return [value] * count
    apart = Signal(len(value) * count, name=f"{name}_copies")
    drive_luts(m, platform, Xor((1,)), [value.replicate(count)], apart)
    registers = delayed(m, apart, 1, name, reset=reset)
    return [registers.word_select(at, len(value)) for at in range(count)]


def extended(layout: data.StructLayout, **more: Any) -> data.StructLayout:
    return data.StructLayout(layout.members | more)


def assigned(target: data.View, source: data.View, **changed: ValueLike) -> list[Any]:
    """Statements that fill each field of ``target`` from ``changed``, or else from ``source``."""
    return [
        target[name].eq(changed[name] if name in changed else source[name])
        for name in target.shape().members
    ]


def partial_ors(value: Value) -> Value:
    """The first half of ``value.any()``, to be registered."""
    return Cat(value[start : start + _OR_BITS].any() for start in range(0, len(value), _OR_BITS))


def partial_or_bits(width: int) -> int:
    return -(-width // _OR_BITS)
