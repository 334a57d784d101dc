"""The receiver's blocks on both sides of each of their bounds."""

import pytest

from blocks import column, flow, trace
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.array_sequencer import ArraySequencer
from gebr_hdl.link.receiving.check_history import REMEMBERED_FRAMES
from gebr_hdl.link.receiving.frame_store import FrameStore
from gebr_hdl.link.receiving.frame_validator import FrameValidator
from gebr_hdl.link.receiving.group_scheduler import GroupScheduler
from gebr_hdl.link.receiving.group_table import GroupTable
from gebr_hdl.link.receiving.idle_timer import IdleTimer, gap_clocks
from gebr_hdl.link.receiving.layouts import Opcode
from gebr_hdl.link.receiving.session_tracker import SessionTracker
from gebr_hdl.solver.program import Op
from gebr_ref import PacketLink
from gebr_ref.link.frames import Header
from gebr_sim.traffic.core_receiver import forged
from link_support import planned, words

SYMBOL, NUMBERS = word_format(64), 1 << 24
LINKS = [
    PacketLink(3, 2, max_packet=41),
    PacketLink(4, 3, max_packet=16, interleave=3),
    PacketLink(1, 1, max_packet=60, window=4),
]
each_link = pytest.mark.parametrize("link", LINKS, ids=lambda link: f"{link.k}+{link.r}")
each_width = pytest.mark.parametrize("width", [16, 64])


@each_link
def test_the_validator_takes_each_field_up_to_its_bound_and_no_further(link):
    k, r, longest = link.k, link.r, 8 * link.block_words
    cases = [
        ({"place": k - 1}, 8, False),
        ({"place": k}, 8, True),
        ({"lane": link.interleave - 1}, 8, False),
        ({"lane": link.interleave}, 8, True),
        ({"r": 2}, 8, True),
        ({"k": k, "r": r, "place": r - 1}, 8, False),
        ({"k": k, "r": r, "place": r}, 8, True),
        ({"k": k, "r": r, "place": 16}, 8, True),
        ({"k": k + 1}, 8, True),
        ({"k": 1, "r": r + 1}, 8, True),
        ({}, longest - 8, False),
        ({}, longest - 7, True),
        ({"k": 1}, longest, False),
        ({"k": 1}, longest + 1, True),
    ]
    frames = [forged(link, Header(0, 0, 0, 0)._replace(**f), bytes(size)) for f, size, _ in cases]
    other_depth = PacketLink(k, r, interleave=link.interleave + 1)
    frames.append(forged(other_depth, Header(0, 0, 0, 0), b"x"))
    fields = packet_fields(64, "") | {"user": (1, "")}
    validator = FrameValidator(
        *planned(link), WordPadder(layout_of(fields), SYMBOL, 800).layout, SYMBOL
    )
    for at in range(0, len(frames), 3):
        beats = [
            {"data": word["data"], "has_data": 1, "ends": word["last"]}
            for frame in frames[at : at + 3]
            for word in words(frame)
        ]
        found = flow(validator, {"i": beats}, ("frame",))["frame"]
        assert column(found, "is_refused") == [*(case[2] for case in cases), True][at : at + 3]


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


@each_link
def test_the_group_table_tells_a_late_round_from_a_later_one(link):
    for lead, facts in {0: (0, 0), 1: (0, 1), -link.reach: (1, 1), -link.reach - 1: (0, 1)}.items():
        inputs = [{"opens": 1, "frame": {"first": 500}}, *[{"frame": {"first": 500 + lead}}] * 4]
        assert trace(GroupTable(*planned(link)), inputs, "is_late", "is_other")[-1] == facts


@each_link
def test_a_group_has_enough_at_k_frames_and_is_whole_with_its_last_packet(link):
    def facts(columns):
        frames = [{"column": j, "is_parity": j >= link.k, "k": link.k, "r": 1} for j in columns]
        inputs = [{"opens": 1}, *({"adds": 1, "frame": frame} for frame in frames), {}, {}, {}]
        return trace(GroupTable(*planned(link)), inputs, "has_enough", "is_whole", "erased")[-1]

    k = link.k
    assert facts(range(k))[:2] == (0, 0)
    assert facts(range(k + 1)) == (1, 1, 0)
    assert facts([*range(k - 1), k]) == (1, 0, 1 << k - 1)
    assert k == 1 or facts(range(2, k + 1)) == (0, 0, 3)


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


@each_link
@each_width
def test_the_frame_store_is_full_before_it_overwrites(link, width):
    symbol, pushed = word_format(width), []

    def inputs(read):
        for _ in range(size + 10):
            pushed.append(read("has_room"))
            yield {"pushes": pushed[-2] if pushed[1:] else 0}

    size = planned(link)[1].store_rows * symbol.beats
    trace(FrameStore(*planned(link), symbol), inputs, "has_room")
    assert size - 8 <= sum(pushed) < size


@each_width
@pytest.mark.parametrize("last_word", [0, 1, 7])
def test_the_frame_store_reads_just_the_block(width, last_word):
    store, beats = FrameStore(*planned(LINKS[0]), word_format(width)), 64 // width
    fetches = [{"end": 8, "last_word": last_word, "is_read": 1}, {"end": 9, "is_read": 1}]
    before = [{"data": at, "pushes": 1} for at in range(9 * beats)]
    moved = flow(store, {"fetch": fetches}, before=before)
    due = [*range((last_word + 1) * beats), *range(8 * beats, 9 * beats)]
    assert column(moved["o"], "data") == due and sum(column(moved["o"], "last")) == 2
    assert moved["o"][0]["clock"] == store.latency


@pytest.mark.parametrize("arrays", [1, 2, 3])
def test_every_pass_but_a_turn_and_a_report_is_repeated_for_each_array(arrays):
    ops = [Op.TURN, Op.ADD, Op.REPORT, Op.DIVIDE]
    sequencer = ArraySequencer(PacketLink(3, 2, max_packet=88), 5)
    inputs, held = {"i": [{"op": op} for op in ops]}, {"arrays": arrays}
    moved = flow(sequencer, inputs, ("o", "next_column"), held=held, watched=("is_final",))
    assert column(moved["o"], "op") == [
        Op.TURN,
        *[Op.ADD] * arrays,
        Op.REPORT,
        *[Op.DIVIDE] * arrays,
    ]
    finals = [moved["is_final"][one["clock"] + 1] for one in moved["o"]]
    assert finals == [1, *[0] * (arrays - 1), 1] * 2 and not moved["next_column"]


@pytest.mark.parametrize("timeout", [1, 16, 17])
def test_the_idle_timer_waits_the_gap_and_is_armed_again_by_a_frame(timeout):
    gap = gap_clocks(SYMBOL)
    ticking = [{"ticks": 1, "is_closed": 1}] * (gap + timeout + 3)
    inputs = [{}] * 50 + ticking + [{"timeout_taken": 1}, *ticking, {"good_frame": 1}, *ticking]
    seen = trace(IdleTimer(SYMBOL, timeout, 2), inputs, "gap_elapsed", "timed_out")
    elapsed, timed_out = zip(*seen, strict=True)
    assert (elapsed.index(1), timed_out.index(1)) == (50 + gap, 50 + gap + timeout + 1)
    assert not any(timed_out[51 + len(ticking) : 52 + 2 * len(ticking)]) and timed_out[-1]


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
