"""The receiver's blocks, each by itself."""

import pytest

from blocks import column, flow, latency, trace
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.format_1.receiving import Format1Tracker
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.array_sequencer import ArraySequencer
from gebr_hdl.link.receiving.fec_decoder import FecDecoder
from gebr_hdl.link.receiving.frame_checker import FrameChecker
from gebr_hdl.link.receiving.frame_store import FrameStore
from gebr_hdl.link.receiving.frame_validator import FrameValidator
from gebr_hdl.link.receiving.group_scheduler import GroupScheduler
from gebr_hdl.link.receiving.group_table import GroupTable
from gebr_hdl.link.receiving.idle_timer import IdleTimer, gap_clocks
from gebr_hdl.solver.program import Op
from gebr_ref import PacketLink, Sender
from link_support import joined, planned, tokens, words

LINK, SYMBOL = PacketLink(3, 2, max_packet=40), word_format(64)
_SENDER = Sender(LINK, session=9, first=100)
FRAMES = [frame for length in (3, 40, 9) for frame in _SENDER.send(bytes(range(1, length + 1)))]


@pytest.mark.parametrize("width", [8, 64])
def test_the_checker_finds_the_trailer_among_zeros_and_judges_it(width):
    frames = [FRAMES[1] + bytes(16), FRAMES[1][:-8], FRAMES[0][:8], FRAMES[0]]
    inputs = [beat for frame in frames for beat in tokens(frame, width)] + [{"ends": 1}]
    checker = FrameChecker(LINK, word_format(width))
    seen = trace(checker, inputs + [{}] * checker.latency, "has_verdict", "verdict")
    verdicts = [verdict for has_verdict, verdict in seen if has_verdict]
    assert column(verdicts, "is_intact") == [1, 0, 0, 1, 0]
    assert column(verdicts[::3], "last_word") == [4, 0] and verdicts[3]["fields"]["last_byte"] == 2


def test_the_frame_store_reads_one_frame_and_skips_another():
    store = FrameStore(*planned(LINK), SYMBOL)
    fetches = {"fetch": [{"end": 4}, {"end": 8, "last_word": 2, "is_read": 1}]}
    moved = flow(store, fetches, before=[{"data": n, "pushes": 1} for n in range(8)], pauses=0.3)
    assert [(beat["data"], beat["last"]) for beat in moved["o"]] == [(4, 0), (5, 0), (6, 1)]


def test_the_validator_describes_good_frames_and_refuses_others():
    layout = WordPadder(layout_of(packet_fields(64, "") | {"user": (1, "")}), SYMBOL, 80).layout
    foreign = Sender(PacketLink(3, 2, p=7)).send(b"x")[0]
    beats = [beat for frame in (FRAMES[1], FRAMES[4], foreign) for beat in tokens(frame)]
    beats += [beat | {"user": 1} for beat in tokens(FRAMES[0])]
    validator = FrameValidator(*planned(LINK), layout, SYMBOL)
    moved = flow(validator, {"i": beats}, ("frame",))
    frames = moved["frame"]
    assert column(frames, "is_refused") == [0, 0, 1, 1] and column(frames, "end") == [6, 15, 17, 19]
    facts = ("first", "session", "column", "last_word", "is_last_parity")
    assert [[frame[n] for n in facts] for frame in frames[:2]] == [
        [100, 9, 1, 5, 0],
        [100, 9, 4, 7, 1],
    ]
    assert latency(moved, sink="frame", after=6) == validator.latency


def test_the_session_tracker_tells_a_restart_from_a_late_frame():
    arrived = [
        (1, 500),
        (1, 503),
        (1, 500),
        (2, 0),
        (2, 0),
        (1, 503),
        (2, 900),
        *[(2, 0)] * LINK.stale_limit,
    ]
    moved = flow(
        Format1Tracker(*planned(LINK)),
        {"i": [{"session": s, "first": first} for s, first in arrived]},
    )
    assert column(moved["o"], "restarts") == [1, 0, 0, 1, 0, 0, 0, *[0] * (LINK.stale_limit - 1), 1]
    assert column(moved["o"], "is_stale") == [0, 0, 0, 0, 0, 1, 0, *[1] * (LINK.stale_limit - 1), 0]
    assert column(moved["o"], "is_newest")[:3] == [1, 1, 0]


@pytest.mark.parametrize("following", [(1, 0), (3, 1)])
def test_a_lone_frame_of_another_session_is_refused(following):
    frames = [{"session": session} for session in (1, 2, following[0], 1)]
    moved = flow(Format1Tracker(*planned(LINK)), {"i": frames})["o"]
    assert column(moved, "is_refused") == [0, 1, following[1], 0]
    assert not any(frame["restarts"] and not frame["is_refused"] for frame in moved[1:])


@pytest.mark.parametrize("is_closed", [0, 1])
def test_the_idle_timer_gives_up_after_one_timeout_or_those_of_an_open_round(is_closed):
    inputs = [{"ticks": 1, "is_closed": is_closed, "new_frame": at == 40} for at in range(300)]
    waited = trace(IdleTimer(SYMBOL, 50, 3), inputs, "timed_out").index(1) - 40 - gap_clocks(SYMBOL)
    assert waited - 50 * (1 if is_closed else 3) in range(6)


def test_the_group_table_knows_when_k_frames_have_come():
    def adding(column, **facts):
        return {"adds": 1, "frame": {"column": column, "k": 3, "r": 2} | facts}

    opening = [{"opens": 1, "frame": {"first": 9}}, adding(0), adding(4, is_parity=1)]
    inputs = [*opening, {}, {}, adding(2), {}, {}, {"stores": 1}, {"clears": 1}, {"loads": 1}]
    inputs += [{"frame": {"first": 6, "column": 4}}] * 4
    seen = trace(
        GroupTable(*planned(LINK)), inputs, "has_enough", "is_whole", "erased", "is_late", "is_seen"
    )
    assert seen[5][:3] == (0, 0, 0b01110) and seen[-1] == (1, 0, 0b01010, 1, 1)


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


def test_the_array_sequencer_gives_a_pass_for_each_array_and_claims_what_is_sent():
    orders = [{"op": Op.TURN}, {"op": Op.SEND, "dest": 2, "ends": 1}]
    held = {"start": 10, "arrays": 2}
    moved = flow(
        ArraySequencer(LINK, 5), {"i": orders}, ("o", "next_column"), held=held, watched=("base",)
    )
    assert column(moved["o"], "ends") == [0, 0, 1] and column(moved["next_column"], "column") == [2]
    assert [moved["base"][order["clock"] + 1] for order in moved["o"]] == [10, 10, 15]


@pytest.mark.parametrize("width", [16, 64])
def test_the_decoder_rebuilds_the_lost_blocks(width):
    blocks = {4: FRAMES[4][8:-8], 2: FRAMES[2][8:], 3: FRAMES[3][8:-8]}
    jobs = [{"group": 1, "column": j, "opens": j == 4} for j in blocks]
    jobs.append({"group": 1, "solves": 1, "erased": 0b11, "k": 3, "r": 2})
    beats = [beat for block in blocks.values() for beat in words(block, width)]
    moved = flow(
        FecDecoder(LINK, word_format(width), 2),
        {"job": jobs, "i": beats},
        ("o", "next_column"),
        quiet=200,
    )
    assert column(moved["next_column"], "column") == [0, 1]
    assert joined(moved["o"], width) == b"".join(f[8:].ljust(64, b"\0") for f in FRAMES[:2])
