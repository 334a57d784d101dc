"""The memory code: against its definition, its guarantee, and what users have stored."""

import json
import random
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gebr_ref import Code, MemoryBus, MemoryRead, ParameterError, diagnose, from_word, is_codeword
from gebr_ref.dead_bus import dead_bus_pattern

SHAPES = [(72, 64, 4, 8), (40, 32, 4, 16), (80, 64, 8, 8), (48, 32, 8, 16), (9, 3, 3, 16)]
RELEASED = json.loads((Path(__file__).parent / "released_bursts.json").read_text())


@st.composite
def buses(draw):
    chips, (width, burst) = (
        draw(st.integers(1, 16)),
        draw(st.sampled_from([(1, 16), (4, 4), (4, 12), (6, 8), (8, 4)])),
    )
    return MemoryBus((chips + 2) * width, chips * width, width, burst)


def on_chip(bus, chip, bits):
    """By the documented order of a burst, and not by the model's."""
    pins = bus.chip_bits
    return sum(
        (bits >> t * pins) % (1 << pins) << t * bus.bus_bits + chip * pins for t in range(bus.burst)
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_a_burst_is_a_codeword_of_the_papers_code_with_one_more_column(shape):
    bus, rng = MemoryBus(*shape), random.Random(1)
    line = rng.getrandbits(bus.line_bits)
    burst = from_word(bus.encode(line), bus.burst, bus.bus_bits)
    assert (burst[:, : bus.data_bits] == from_word(line, bus.burst, bus.data_bits)).all()
    chips = burst.reshape(bus.burst, bus.chips, -1).swapaxes(0, 1).reshape(bus.chips, 16, -1)
    for row in range(16):
        chips[:, row] = np.roll(chips[:, row], -(row * bus.lanes // bus.chip_bits), axis=1)
    chips[-2:] ^= from_word(0x2D47_0001, 2, 16, 1)
    # Q is the second syndrome of the data and P. Moved into two columns whose sum is zero, it
    # completes a codeword: Q / (1 + x) in columns 0 and 1.
    q = np.concatenate([chips[-1], chips[-1, :1] * 0])
    quotient = np.bitwise_xor.accumulate(q ^ np.bitwise_xor.reduce(q))
    array = np.zeros((17, 16, bus.lanes), np.uint8)
    array[: bus.chips - 2], array[16] = chips[:-2], chips[-2]
    array[:2] ^= (quotient ^ quotient[16])[:16]
    assert is_codeword(Code(15, 2, p=17, layout="br"), array)


@settings(max_examples=40)
@given(buses(), st.randoms(use_true_random=False))
def test_any_damage_within_one_chip_is_corrected_and_one_more_is_flagged(bus, rng):
    line, (chip, other) = rng.getrandbits(bus.line_bits), rng.sample(range(bus.chips), 2)
    burst = bus.encode(line)
    first, second = (on_chip(bus, c, rng.randrange(1, 1 << 16 * bus.lanes)) for c in (chip, other))
    assert bus.decode(burst) == bus.decode(burst ^ first, [chip]) == MemoryRead(line)
    assert bus.decode(burst ^ first)._replace(is_doubtful=False) == MemoryRead(line, False, chip)
    assert bus.decode(burst ^ first ^ second, [chip]) == MemoryRead(None)
    assert bus.decode(burst, [chip, other]).status == 1


@pytest.mark.parametrize("chips", range(1, 17))
def test_a_dead_bus_is_uncorrectable(chips):
    bus = MemoryBus(4 * chips + 8, 4 * chips, 4, 4)
    assert [bus.decode(level).status for level in (0, (1 << bus.burst_bits) - 1)] == [1, 1]


def test_two_bits_in_two_chips_are_never_certain_and_one_bit_is_never_doubtful():
    bus = MemoryBus(5, 3, 1, 16)
    burst = bus.encode(5)
    assert {bus.decode(burst ^ 1 << at)[:2] for at in range(80)} == {(5, False)}
    pairs = ((a, b) for a, b in combinations(range(80), 2) if a % 5 != b % 5)
    assert {bus.decode(burst ^ 1 << a ^ 1 << b).status & 3 for a, b in pairs} == {1, 2}


def test_a_stuck_pin_is_doubtful_one_time_in_21():
    bus = MemoryBus()
    errors = (sum((bits >> t & 1) << 72 * t + 21 for t in range(8)) for bits in range(256))
    assert sum(bus.decode(bus.encode(0) ^ error).is_doubtful for error in errors) == 12


@pytest.mark.parametrize("stored", RELEASED["bursts"], ids=lambda one: str(one["shape"]))
def test_released_bursts_are_still_made_and_read(stored):
    bus, line, burst = (
        MemoryBus(*stored["shape"]),
        int(stored["line"], 16),
        int(stored["burst"], 16),
    )
    assert bus.encode(line) == burst and bus.decode(burst) == MemoryRead(line)


@pytest.mark.parametrize("stored", RELEASED["dead_bus"], ids=lambda one: str(one["code"]))
def test_the_inverted_symbols_of_other_cores_stay_as_released_and_show_a_dead_bus(stored):
    code = Code(**stored["code"])
    pattern = dead_bus_pattern(code)
    assert (pattern == from_word(int(stored["pattern"], 16), *pattern.shape)).all()
    assert not pattern[: code.k, : code.data_rows].any()
    assert diagnose(code, pattern, []).array is diagnose(code, pattern ^ 1, []).array is None


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (
            (72, 64, 8, 8),
            "no code can survive.*--data-bits 56 --chip-bits 8, or --bus-bits 80.*only with x4",
        ),
        ((64, 64, 4, 8), "no code can survive.*--bus-bits 72 --data-bits 64 --chip-bits 4"),
        ((76, 68, 4, 8), "up to 16 data chips, and this bus has 17.*--data-bits 64"),
        ((72, 64, 5, 8), "whole x5 chips"),
        ((72, 64, 4, 6), "holds 24 in 6 beats; --burst 8 works"),
        ((72, 64, 4, 68), "from 1 to 64"),
        ((96, 32, 32, 33), "from 1 to 32"),
        ((72, 73, 4, 8), "from 1 to 72"),
    ],
)
def test_any_other_shape_is_refused_with_the_nearest(shape, message):
    with pytest.raises(ParameterError, match=message):
        MemoryBus(*shape)


def test_the_defaults_are_a_64_byte_line():
    assert MemoryBus() == MemoryBus(*SHAPES[0]) and MemoryBus(40) == MemoryBus(*SHAPES[1])
    for call in (lambda bus: bus.encode(1 << 512), lambda bus: bus.decode(0, [18])):
        with pytest.raises(ParameterError):
            call(MemoryBus())


@pytest.mark.parametrize("shape", [(64, 32, 8, 8), (32, 16, 8, 8), (80, 64, 4, 8)])
def test_pins_to_spare_carry_zeros_above_the_bits_of_a_bus_without_them(shape):
    bus_bits, data_bits, chip_bits, burst = shape
    used = data_bits + 2 * chip_bits
    bus, exact = MemoryBus(*shape), MemoryBus(used, *shape[1:])
    line = random.Random(1).getrandbits(bus.line_bits)
    beats = [exact.encode(line) >> at * used & (1 << used) - 1 for at in range(burst)]
    assert bus.encode(line) == sum(beat << at * bus_bits for at, beat in enumerate(beats))
    spare = sum((1 << bus_bits) - (1 << used) << at * bus_bits for at in range(burst))
    assert bus.decode(bus.encode(line) ^ spare) == exact.decode(exact.encode(line))
