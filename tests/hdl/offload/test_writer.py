import pytest
from amaranth.lib import data

from blocks import trace
from gebr_hdl.offload.writer import BlockWriter
from inputs.offload import SHAPE

LAYOUT = data.StructLayout({"data": 128, "last": 1, "ends": 1})
FLAGS = ("has_passed", "is_nonzero", "fails", "is_idle")


def written(words, lengths, events, **held):
    """The beats on W, and each flag clock by clock."""
    beats = [{"data": word, "last": at == len(words) - 1} for at, word in enumerate(words)]
    waiting, got = {"i": beats, "lengths": lengths}, []

    def inputs(read):
        for clock in range(40):
            values = {"w.ready": clock % 3 > 0} | held | events.get(clock, {})
            for name, left in waiting.items():
                values |= {f"{name}.valid": 1, f"{name}.payload": left[0]} if left else {}
            yield values

    def watch(read):
        for name, left in waiting.items():
            if left and read(f"{name}.ready"):
                left.pop(0)
        got.extend([tuple(read("w.payload").values())] * (read("w.valid") and read("w.ready")))

    seen = trace(BlockWriter(SHAPE, LAYOUT), inputs, *FLAGS, watch=watch)
    return got, dict(zip(FLAGS, zip(*seen, strict=True), strict=True))


def test_a_block_leaves_in_its_bursts_and_is_over_when_all_are_answered():
    answers = {20: {"b.valid": 1}, 22: {"b.valid": 1}, 30: {"b.valid": 1, "b.payload.resp": 3}}
    beats, flags = written([1, 2, 3, 4, 5, 6], [0, 2, 1], answers)
    assert beats == [(word, 0xFFFF, word in (1, 4, 6)) for word in range(1, 7)]
    assert (sum(flags["has_passed"]), sum(flags["fails"])) == (1, 1)
    assert flags["fails"].index(1) + 1 < flags["is_idle"].index(1, 2)


def test_a_result_is_four_bytes():
    beats, flags = written([], [0], {}, reports=1, result={"status": 2, "stripes": 3})
    assert beats == [(0x32, 0xF, 1)] and not any(flags["is_idle"][2:])


@pytest.mark.parametrize("last_word", [0, 1, 1 << 127])
def test_a_dropped_block_is_compared_with_zero_before_it_is_idle(last_word):
    beats, flags = written([0, 0, last_word], [], {3: {"drops": 1}})
    idle = flags["is_idle"].index(1, flags["has_passed"].index(1))
    assert not beats and sum(flags["is_nonzero"][:idle]) == bool(last_word)
