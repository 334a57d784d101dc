import pytest

from blocks import column, flow
from gebr_hdl.link.receiving.check_history import REMEMBERED_FRAMES
from gebr_hdl.link.receiving.session_tracker import SessionTracker
from gebr_ref import PacketLink
from inputs.bounds import NUMBERS, each_link
from link_support import planned


@each_link
def test_a_frame_is_stale_only_past_the_reach(link):
    firsts = [5, 5 - link.reach, 4 - link.reach, 5, 6]
    frames = [{"session": 1, "first": first % NUMBERS} for first in firsts]
    frames[3]["is_parity"] = 1
    frames.insert(4, {"session": 2, "is_refused": 1})
    moved = flow(SessionTracker(*planned(link)), {"i": frames}, watched=("is_closed",))
    marks = moved["o"][:4] + moved["o"][5:]
    assert column(marks, "is_stale") == [0, 0, 1, 0, 0]
    assert column(marks, "restarts") == [1, 0, 0, 0, 0]
    assert column(marks, "is_newest") == [1, 0, 0, 1, 1]
    assert column(marks, "continues") == [0, 0, 0, 1, 0]
    assert [moved["is_closed"][frame["clock"] + 1] for frame in marks] == [0, 0, 0, 1, 0]
    assert moved["o"][0]["clock"] == SessionTracker.latency


PACKED = PacketLink(10, 4, mtu=1500, interleave=3)


def tracked(*frames, **held):
    """Data frames by their numbers and digests, all in rounds of 30."""
    fields = [
        {"first": n - n % 30, "column": n % 30 // 3, "lane": n % 3, "digest": digest, "session": 1}
        | dict(*more)
        for n, digest, *more in frames
    ]
    tracker = SessionTracker(*planned(PACKED))
    return flow(tracker, {"i": fields}, watched=("conflicts",), held=held, quiet=9)


@pytest.mark.parametrize(
    ("frames", "conflicts"),
    [
        ([(5, 1), (5, 1)], 0),
        ([(5, 1), (5, 2), (5, 2)], 1),
        ([(5, 1), (5, 2, {"first": 3, "column": 0})], 1),
        ([(5, 1), (5, 2, {"is_parity": 1}), (5, 2, {"is_refused": 1})], 0),
        ([(5, 1), (5 + REMEMBERED_FRAMES - 1, 1), (5, 2)], 1),
        ([(5, 1), (5 + REMEMBERED_FRAMES, 1), (5, 2)], 0),
        ([(5 + REMEMBERED_FRAMES, 1), (5, 2), (5 + REMEMBERED_FRAMES, 2)], 1),
        ([(5, 1), *((n, 2, {"session": 2}) for n in (6, 7, 5))], 0),
    ],
)
def test_a_conflict_is_a_remembered_number_of_this_session_with_another_check(frames, conflicts):
    assert sum(tracked(*frames)["conflicts"]) == conflicts


@pytest.mark.parametrize(
    ("before", "frame", "restarts"),
    [
        ([(0, 1), (31, 1)], (32, 1), 0),
        ([(0, 1), (31, 1)], (31, 1), 0),
        ([(0, 1), (31, 1)], (29, 1), 0),
        ([(0, 1), (31, 1)], (31, 2), 1),
        ([(0, 1), (31, 1)], (0, 1), 1),
        ([(0, 1), (1, 1)], (0, 1), 0),
        ([(0, 1), (1, 1, {"is_parity": 1})], (0, 1), 1),
        ([(0, 1), (3000, 1)], (5, 1), 1),
    ],
)
def test_after_a_silence_only_a_frame_that_cannot_follow_a_pause_restarts(before, frame, restarts):
    marks = tracked(*before, frame, is_silent=1)["o"]
    assert column(marks, "restarts") == [1, 0, restarts]
