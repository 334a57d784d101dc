from itertools import pairwise

import pytest

from blocks import trace
from gebr_hdl.axi_memory.scrubber import Scrubber
from gebr_hdl.axi_memory.shape import MemoryShape
from inputs.axi import SHAPE

SIXTEEN_LINES = MemoryShape(SHAPE.bus, 256, 64, 1)


def updates(clocks, interval=0, events=None, idle_from=0):
    """The clock, line and kind of each; and the first clock in which it is ready."""
    inputs = [
        {"o.ready": 1, "interval": interval, "is_idle": clock >= idle_from}
        | (events or {}).get(clock, {})
        for clock in range(clocks)
    ]
    seen = trace(Scrubber(SIXTEEN_LINES, 8), inputs, "o.valid", "o.payload", "is_ready")
    found = [(at, one["line"], one["reads"]) for at, (valid, one, _) in enumerate(seen) if valid]
    return found, [is_ready for *_, is_ready in seen].index(1)


def test_every_line_is_zeroed_once_and_is_in_the_memory_before_it_is_ready():
    assert updates(80, idle_from=50) == ([(line, line, 0) for line in range(16)], 51)


def test_the_zeroing_can_be_stopped():
    found, _ = updates(40, events={4: {"stops_init": 1}})
    assert [line for _, line, _ in found] == list(range(6))


@pytest.mark.parametrize("interval", [4, 5, 20])
def test_each_line_is_scrubbed_in_turn_at_the_interval(interval):
    found = updates(30 + 19 * interval, interval)[0][16:]
    assert [one[1:] for one in found[:18]] == [(at % 16, 1) for at in range(18)]
    assert {later[0] - earlier[0] for earlier, later in pairwise(found)} == {interval}


def test_only_what_the_users_reads_corrected_is_written_back_and_not_too_often():
    flags = [(1, 1), (1, 0), (0, 1), (1, 1)]
    events = {
        40 + line: {"finding": {"line": line, "corrected": corrected, "is_user": is_user}}
        for line, (corrected, is_user) in enumerate(flags)
    }
    first, second = updates(300, events=events)[0][16:]
    assert (first[1:], second[1:]) == ((0, 1), (3, 1)) and second[0] - first[0] >= 64
