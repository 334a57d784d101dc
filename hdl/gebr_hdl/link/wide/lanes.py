"""The words of a wide beat. Their places in it are its *lanes*, lowest first."""

from amaranth.hdl import Cat, Module, Mux, Value

from ...common.lookup import at_least
from ...common.registers import delayed
from ...common.symbol_format import index_bits
from ..parts.words import WORD_BITS


def lane_bits(width: int) -> int:
    return index_bits(width // WORD_BITS)


def words_of(beat: Value) -> list[Value]:
    return [beat[at : at + WORD_BITS] for at in range(0, len(beat), WORD_BITS)]


def lanes_up_to(top: Value) -> Value:
    """A bit for each lane, set up to lane ``top`` and with it."""
    return Cat(at_least(top, lane) for lane in range(1 << len(top)))


def masked(beat: Value, lanes: Value) -> Value:
    """``beat``, with zeros in each lane whose bit is not set."""
    return Cat(Mux(bit, word, 0) for bit, word in zip(lanes, words_of(beat), strict=True))


def rotation_clocks(width: int) -> int:
    """A rotation takes a clock for every two bits of its amount."""
    return -(-lane_bits(width) // 2)


def rotated(m: Module, beat: Value, amount: Value, name: str, lanes: Value | None = None) -> Value:
    """``beat``, moved up by ``amount`` lanes and then masked, :func:`rotation_clocks` later."""
    clocks = rotation_clocks(len(beat))
    for clock in range(clocks):
        late_amount = delayed(m, amount, clock, f"{name}_amount{clock}")
        for at in range(2 * clock, min(2 * clock + 2, len(amount))):
            beat = Mux(late_amount[at], beat.rotate_left(WORD_BITS << at), beat)
        if lanes is not None and clock == clocks - 1:
            beat = masked(beat, delayed(m, lanes, clock, f"{name}_lanes"))
        beat = delayed(m, beat, 1, f"{name}{clock}")
    return beat


def body_lanes(width: int) -> dict[str, int]:
    """A body's beat has words up to lane ``top``. If it is ``at_pointer``, that is ``pointer``."""
    return dict.fromkeys(("top", "pointer"), lane_bits(width))
