import random

import pytest

from blocks import trace
from gebr_hdl.common.wide_fifo import BANK_BITS, DeepFifo, WideFifo

WIDTH = BANK_BITS + 8


def word(number):
    return number * 0x0101_0101_0101_0101_0101 % (1 << WIDTH)


def readiness(clock, rng):
    """Stopped until the FIFO is full, then at random, and then in every clock."""
    return clock >= 300 or (clock % 100 > 50 and rng.random() < 0.6)


def test_a_wide_fifo_holds_its_words_and_then_passes_one_in_each_clock():
    rng, got, pushed = random.Random(1), {}, [0]

    def inputs(read):
        for clock in range(400):
            is_ready = readiness(clock, rng)
            if is_ready and read("o.valid"):
                got[clock] = read("o.payload")
            has_room = pushed[-1] - len(got) < WideFifo.words
            yield {"will_push": has_room, "beat": word(pushed[-1]), "o.ready": is_ready}
            pushed.append(pushed[-1] + has_room)

    trace(WideFifo(WIDTH), inputs, "o.valid")
    assert list(got.values()) == [word(at + 1) for at in range(len(got))]
    assert pushed[50] == WideFifo.words and got.keys() >= set(range(310, 400))


@pytest.mark.parametrize("share", [0.3, 1])
def test_a_deep_fifo_keeps_each_word_with_the_bits_that_came_late(share):
    rng, got, pushed = random.Random(1), {}, [0]

    def inputs(read):
        for clock in range(400):
            is_ready = readiness(clock, rng)
            if is_ready and read("o.valid"):
                got[clock] = (read("o.payload"), read("late_out"))
            pushes = pushed[-1] - len(got) < 32 and (not clock or rng.random() < share)
            beat = {"beat": word(pushed[-1] + 1), "late": pushed[-1] % 8}
            yield {"pushes": pushes, "o.ready": is_ready} | beat
            pushed.append(pushed[-1] + pushes)

    valid = trace(DeepFifo(WIDTH, 32, 3), inputs, "o.valid")
    assert list(got.values()) == [(word(at + 1), (at + 1) % 8) for at in range(len(got))]
    assert valid.index(1) == DeepFifo.latency and len(got) > 80
    assert share < 1 or got.keys() >= set(range(310, 400))
