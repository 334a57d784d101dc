"""The frame check: a frame's CRC-32 and its trailer's fields, through four Feistel rounds."""

from amaranth.hdl import Cat, Module, Signal, Value

from gebr_ref.link.frames import CHECK_ROUNDS

_HALF = 16


def swapped(value: Value) -> Value:
    """Rounds between two swaps undo themselves."""
    return value.rotate_left(_HALF)


def half_mixed(m: Module, value: Value, name: str) -> Signal:
    """``value`` after half of the rounds, a clock later. A round is one LUT for each new bit."""
    for at in range(CHECK_ROUNDS // 2):
        state = Signal(2 * _HALF, name=f"{name}_round{at}")
        m.d.comb += state.eq(value)
        low, high = state[:_HALF], state[_HALF:]
        value = Cat(high, low ^ high.rotate_left(1) & high.rotate_left(8) ^ high.rotate_left(2))
    result = Signal(2 * _HALF, name=name, reset_less=True)
    m.d.sync += result.eq(value)
    return result
