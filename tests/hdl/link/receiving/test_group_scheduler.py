import pytest

from blocks import column, flow, trace
from gebr_hdl.link.receiving.group_scheduler import GroupScheduler
from gebr_hdl.link.receiving.layouts import Opcode
from gebr_ref import PacketLink
from inputs.bounds import LINKS
from inputs.receiving import LINK
from link_support import planned


@pytest.mark.parametrize(("columns", "gap_elapsed"), [([0, 2, 3, 4], 0), ([0, 2, 3], 1)])
def test_the_scheduler_solves_after_the_last_parity_or_a_gap(columns, gap_elapsed):
    frames = [
        {"column": j, "is_parity": j > 2, "is_last_parity": j == 4, "k": 3, "r": 2}
        | {"is_newest": 1, "continues": j > 0, "restarts": j == 0}
        for j in columns
    ]
    moved = flow(
        GroupScheduler(*planned(LINK)),
        {"i": [*frames, frames[1]]},
        held={"gap_elapsed": gap_elapsed},
    )
    *added, solve, repeat = moved["o"]
    assert column(added, "decodes") == [1] * len(columns) and column(added, "opens")[:2] == [1, 0]
    assert solve["solves"] and solve["erased"] == 0b11111 ^ sum(1 << j for j in columns)
    assert repeat["has_request"] and not repeat["decodes"]


def test_the_scheduler_counts_each_frame_once_and_gives_up_when_told():
    parity = {"column": 3, "is_parity": 1, "k": 3, "r": 2}
    frames = [{"restarts": 1}, {"is_refused": 1}, {"is_stale": 1}, parity, parity]
    counters = ("receives", "refuses", "repeats", "new_frame", "timeout_taken")
    moved = flow(GroupScheduler(*planned(LINKS[0])), {"i": frames}, watched=counters, pauses=0.3)
    assert [sum(moved[name]) for name in counters] == [4, 1, 2, 2, 0]
    assert column(moved["o"], "fetches") == [1] * 5
    assert column(moved["o"], "is_read") == column(moved["o"], "has_request") == [1, 0, 0, 1, 0]
    assert (moved["o"][3]["opcode"], moved["o"][3]["place"]) == (Opcode.EXPECT, 2)
    seen = trace(
        GroupScheduler(*planned(LINKS[0])), [{"timed_out": 1}, {}, {}], "timeout_taken", "o.payload"
    )
    assert seen[1][0] and (seen[2][1]["opcode"], seen[2][1]["has_request"]) == (Opcode.GIVE_UP, 1)


def test_a_group_that_waits_is_solved_before_the_next_round_and_only_once():
    link = PacketLink(1, 3, interleave=2)
    parity = {"is_parity": 1, "k": 1, "r": 3, "is_newest": 1, "continues": 1}
    frames = [parity | {"restarts": 1, "column": 1, "lane": 1}, parity | {"column": 2, "lane": 1}]
    frames += [{"round": 1, "first": 2}, parity | {"column": 3, "lane": 1, "is_last_parity": 1}]
    commands = flow(GroupScheduler(*planned(link)), {"i": frames})["o"]
    assert column(commands, "solves") == [0, 0, 1, 0, 0]
    assert (commands[2]["lane"], commands[2]["erased"], commands[4]["decodes"]) == (1, 0b1001, 0)
