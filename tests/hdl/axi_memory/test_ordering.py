import pytest

from blocks import trace
from gebr_hdl.axi_memory.ordering import UpdateScheduler
from inputs.axi import SHAPE


def beginnings(updates, events, slots=8):
    """The clock in which each update begins. ``events`` has a port that is high in some clocks."""
    waiting = [{"line": line, "reads": reads} for line, reads in updates]

    def inputs(read):
        for clock in range(60):
            values = {"has_room": 1, "reads.ready": 1} | {events.get(clock, "has_room"): 1}
            yield values | ({"user.valid": 1, "user.payload": waiting[0]} if waiting else {})

    def watch(read):
        if read("user.valid") and read("user.ready"):
            waiting.pop(0)

    seen = trace(UpdateScheduler(SHAPE.update, slots), inputs, "begins", watch=watch)
    return [clock for clock, begins in enumerate(seen) if begins]


def test_reads_of_different_lines_begin_three_clocks_apart():
    first, *rest = beginnings([(line, 1) for line in range(4)], {})
    assert rest == [first + 3, first + 6, first + 9]


@pytest.mark.parametrize("first_reads", [0, 1])
def test_a_read_waits_until_its_lines_earlier_update_has_ended(first_reads):
    events = {20: "ends", 40: "ends"} | ({15: "has_read"} if first_reads else {})
    *_, last = beginnings([(4, 0), (5, first_reads), (5, 1)], events)
    assert 40 < last < 45


def test_a_whole_line_waits_for_the_earlier_reads_alone():
    _, second, third = beginnings([(1, 1), (2, 0), (2, 0)], {20: "has_read"})
    assert 20 < second < 24 and third == second + 1


def test_no_more_begin_than_there_are_slots():
    clocks = beginnings([(line, 0) for line in range(12)], {40: "ends"})
    assert len([clock for clock in clocks if clock <= 40]) == 8 and len(clocks) <= 9


def test_the_scrubber_and_the_user_take_turns():
    offers = {"user.valid": 1, "user.payload": {"is_user": 1}, "own.valid": 1, "has_room": 1}
    seen = trace(UpdateScheduler(SHAPE.update), [offers] * 12, "begins", "update.is_user")
    assert [is_user for begins, is_user in seen if begins][:8] == [1, 0] * 4
