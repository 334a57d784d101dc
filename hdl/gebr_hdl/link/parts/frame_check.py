"""The frame check: a frame's CRC-32 and its trailer's fields, through some Feistel rounds."""

from amaranth.hdl import Cat, Module, Signal, Value

from gebr_ref import PacketLink

from ...common.registers import delayed
from .words import fields_of

_HALF = 16
_ROUNDS_PER_CLOCK = 2


def half_clocks(link: PacketLink) -> int:
    """How long half of the rounds take."""
    return link.check_rounds // 2 // _ROUNDS_PER_CLOCK


def swapped(value: Value) -> Value:
    """Rounds between two swaps undo themselves."""
    return value.rotate_left(_HALF)


def half_mixed(m: Module, link: PacketLink, value: Value, name: str) -> Value:
    """``value`` after half of the rounds, :func:`half_clocks` later. A new bit takes one LUT."""
    for at in range(half_clocks(link) * _ROUNDS_PER_CLOCK):
        state = Signal(2 * _HALF, name=f"{name}_round{at}")
        m.d.comb += state.eq(value)
        low, high = state[:_HALF], state[_HALF:]
        value = Cat(high, low ^ high.rotate_left(1) & high.rotate_left(8) ^ high.rotate_left(2))
        if (at + 1) % _ROUNDS_PER_CLOCK == 0:
            result = Signal(2 * _HALF, name=f"{name}{at // _ROUNDS_PER_CLOCK}", reset_less=True)
            m.d.sync += result.eq(value)
            value = result
    return value


def mismatches(
    m: Module, link: PacketLink, plain: Value, frame_check: Value
) -> tuple[Value, Value]:
    """All zeros if the rounds make ``frame_check`` of ``plain``, a clock after :func:`half_clocks`.

    They can be undone, so half are run forward and half back. That halves the latency.
    The second result is a digest of the check, taken from where the two halves meet.
    """
    forward = half_mixed(m, link, plain, "forward")
    differences = forward ^ swapped(half_mixed(m, link, swapped(frame_check), "backward"))
    differs = Cat(differences[at : at + 8].any() for at in range(0, 32, 8))
    return delayed(m, differs, 1, "differs"), delayed(
        m, forward[: fields_of(link).digest_bits], 1, "digest"
    )
