"""The receiver's blocks from a command to a packet, on both sides of each of their bounds."""

import pytest

from blocks import column, flow, trace
from gebr_hdl.link.format_1.receiving import AnyOrderBuffer, Format1PacketStore
from gebr_hdl.link.parts.packet_gate import PacketGate
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.block_mover import BlockMover
from gebr_hdl.link.receiving.decoder_switch import DecoderSwitch
from gebr_hdl.link.receiving.dispatcher import Dispatcher
from gebr_hdl.link.receiving.layouts import Opcode
from gebr_hdl.link.receiving.packet_checker import PacketChecker
from gebr_hdl.link.receiving.reorder_buffer import ReorderBuffer
from gebr_hdl.link.receiving.reorder_table import ReorderTable
from gebr_hdl.link.receiving.request_arbiter import RequestArbiter
from gebr_ref import PacketLink
from gebr_ref.link.frames import Header
from gebr_sim.traffic.core_receiver import forged
from link_support import joined, planned, words

WORD, NUMBERS = word_format(64), 1 << 24
LINK, PACKED = PacketLink(3, 2, max_packet=41), PacketLink(10, 4, mtu=1500)
LINKS = [LINK, PacketLink(4, 3, max_packet=16, interleave=3), PacketLink(1, 1, window=4)]
each_link = pytest.mark.parametrize("link", LINKS, ids=lambda link: f"{link.k}+{link.r}")
each_width = pytest.mark.parametrize("width", [16, 64])
READING = {"has_request": 1, "fetches": 1, "is_read": 1}


def dispatched(link, commands, **held):
    outputs = ("descriptor", "fetch", "transfer")
    return flow(Dispatcher(*planned(link)), {"command": commands}, outputs, held=held)


def test_the_dispatcher_restarts_first_and_hands_over_only_what_is_read_or_solved():
    commands = [READING | {"restarts": 1}, {"fetches": 1}, {"solves": 1}]
    moved = dispatched(LINK, commands, mover_is_idle=1, answer={"slot": 3})
    assert column(moved["descriptor"], "opcode") == [Opcode.RESTART, Opcode.PUT]
    assert column(moved["fetch"], "is_read") == [1, 0]
    assert column(moved["transfer"], "solves") == [0, 1]
    assert moved["transfer"][0]["answer"]["slot"] == 3


@pytest.mark.parametrize(
    ("link", "command", "state", "waits"),
    [
        (LINK, {}, {"is_solving": 1}, True),
        (PACKED, {}, {"is_solving": 1}, False),
        (PACKED, {"opcode": Opcode.GIVE_UP}, {"is_solving": 1}, True),
        (PACKED, {}, {"must_wait": 1}, True),
        (PACKED, {"is_new": 1}, {"mover_is_idle": 0}, False),
        (PACKED, {"is_new": 1, "round": 1}, {"mover_is_idle": 0}, True),
        (PACKED, {}, {"mover_is_idle": 0}, True),
    ],
)
def test_a_request_waits_only_for_blocks_that_it_could_push_out(link, command, state, waits):
    offered = {"command.valid": 1, "command.payload": READING | command, "mover_is_idle": 1}
    seen = trace(Dispatcher(*planned(link)), [offered | state] * 9, "descriptor.valid")
    assert any(seen) != waits


def test_the_mover_sends_each_block_where_it_is_needed():
    wanted = {"answer": {"is_wanted": 1}, "is_good": 1}
    transfers = [wanted | {"decodes": 1}, {"opcode": Opcode.EXPECT, "decodes": 1}, {"solves": 1}]
    transfers += [{"is_good": 1}, wanted | {"is_good": 0}]
    inputs = {"transfer": transfers, "i": [{"data": at, "last": 1} for at in range(4)]}
    outputs, watched = ("job", "o", "solve", "fill"), ("write", "repeats")
    moved = flow(BlockMover(*planned(LINK), WORD), inputs, outputs, watched=watched)
    assert [len(moved[name]) for name in outputs] == [2, 2, 1, 1] and sum(moved["repeats"]) == 1
    assert [write["data"] for write in moved["write"] if write["is_beat"]] == [0, 2, 3]


def test_the_switch_gives_odd_rounds_to_the_second_decoder_and_announces_its_columns():
    inputs = {
        "job": [{"group": 1, "column": 5}, {"group": 0, "column": 6}],
        "next_column1": [{"column": 2}],
        "rebuilt1": lambda moved: [{"data": 7, "last": 1}] if moved["descriptor"] else [],
    }
    outputs, held = ("job0", "job1", "descriptor", "body"), {"checker_is_idle": 1}
    moved = flow(DecoderSwitch(*planned(PACKED), WORD), inputs, outputs, held=held)
    assert (column(moved["job0"], "column"), column(moved["job1"], "column")) == ([6], [5])
    assert (column(moved["descriptor"], "place"), column(moved["body"], "data")) == ([2], [7])


@pytest.mark.parametrize(("lead", "waits"), [(-10, 0), (0, 0), (10, 0), (11, 1), (-200, 1)])
def test_only_a_round_past_the_window_waits_for_a_solve(lead, waits):
    solve = {"solve.valid": 1, "solve.payload": {"first": 500, "group": 1}}
    inputs = [solve, *[{"first": 500 + lead, "checker_is_idle": 1}] * 5]
    seen = trace(DecoderSwitch(*planned(PACKED), WORD), inputs, "is_busy", "must_wait")
    assert seen[-1] == (0b10, waits)


@each_link
def test_the_arbiter_numbers_requests_and_opens_the_window_at_zero_only_near_the_start(link):
    places, last = link.places, {"lane": link.interleave - 1, "place": link.k - 1}
    restarts = [{"opcode": Opcode.RESTART, "first": first} for first in (places - 1, places)]
    inputs = {"frame": restarts, "rebuilt": [last | {"first": NUMBERS - 1}]}
    requests = flow(RequestArbiter(link), inputs, ("request",))["request"]
    rebuilt = (link.k * link.interleave - 2) % NUMBERS
    assert column(requests, "number") == [rebuilt, places - 1, 2 * places - 1]
    assert column(requests, "is_from_start") == [0, 1, 0]


@each_width
@pytest.mark.parametrize(
    ("extra", "place", "is_wanted", "fills"),
    [(0, 3, 1, 1), (1, 3, 1, 0), (0, 2, 1, 0), (0, 3, 0, 0)],
)
def test_a_rebuilt_block_must_fit_and_match_its_own_header(width, extra, place, is_wanted, fills):
    link = PacketLink(4, 3, max_packet=17, interleave=3)
    frame = forged(link, Header(NUMBERS - 1, 5, 2, 3), bytes(17 + extra))
    inputs = {
        "descriptor": [{"first": NUMBERS - 1, "round": 5, "lane": 2, "place": place}],
        "body": lambda moved: words(frame[8:], width) if moved["descriptor"] else [],
    }
    checker, held = PacketChecker(link, word_format(width)), {"answer": {"is_wanted": is_wanted}}
    moved = flow(checker, inputs, ("request", "fill"), pauses=0.2, held=held, watched=("rebuilds",))
    assert [fill["contents"]["last_byte"] for fill in moved["fill"]] == [16] * fills
    assert sum(moved["rebuilds"]) == fills


def test_the_table_releases_in_order_and_skips_only_when_forced():
    fill = {"place": {"slot": 1, "phase": 1}, "contents": {"last_byte": 5}}
    going = {"may_step": 1, "release.ready": 1}
    inputs = [*[{}] * 8, {"fill.valid": 1, "fill.payload": fill}, *[going] * 9]
    inputs += [going | {"forces": 1}, *[going] * 9]
    seen = trace(ReorderTable(LINK), inputs, "skips", "release.valid", "release.payload")
    assert [at for at, (skips, *_) in enumerate(seen) if skips] == [19]
    released = [(at > 19, one["slot"]) for at, (_, valid, one) in enumerate(seen) if valid]
    assert released == [(True, 1)]


def reordered(buffer, requests, ticks=0, quiet=150, field=None):
    """Fills each place that is wanted. Gives the requests' indices as released, and the lost."""
    released, lost = [], []

    def clock(read, **values):
        yield values | {"release.ready": 1, "ticks": ticks}
        lost.append(read("lost"))
        if read("release.valid"):
            release = read("release.payload")
            released.append(release[field] if field else release["contents"]["last_byte"])

    def inputs(read):
        for at, request in enumerate(requests):
            if "distrusts" in request:
                yield from clock(read, **request)
                continue
            offered = {"request.valid": 1, "request.payload": request}
            yield from clock(read, **offered)
            while not read("request.ready"):
                yield from clock(read, **offered)
            answer = read("answer")
            yield from clock(read, **offered)
            if answer["is_wanted"] and "opcode" not in request:
                contents = {"last_byte": at} | ({"is_void": 1} if request["number"] == VOID else {})
                fill = {"place": answer["place"], "contents": contents}
                yield from clock(read, **{"fill.valid": 1, "fill.payload": fill})
            for _ in range(8):
                yield from clock(read)
        for _ in range(quiet):
            yield from clock(read)

    trace(buffer, inputs, "lost")
    return released, sum(lost)


VOID = 502


@pytest.mark.parametrize(("any_order", "due"), [(False, [2, 1, 5, 7]), (True, [1, 2, 5, 7])])
def test_the_reorder_buffer_lets_each_frame_out_once_and_counts_the_lost(any_order, due):
    link = PacketLink(3, 2, max_packet=40, any_order=any_order)
    requests = [{"opcode": Opcode.RESTART, "number": 500 + link.places - 1}]
    requests += [{"number": number} for number in (501, 500, 501, VOID, 504, 3, 9000)]
    requests += [{"opcode": Opcode.EXPECT, "number": 9002}, {"opcode": Opcode.GIVE_UP}]
    assert reordered((AnyOrderBuffer if any_order else ReorderBuffer)(link), requests) == (
        due,
        9003 - 500 - 5,
    )


@each_link
@pytest.mark.parametrize("extra", [0, 1])
def test_a_missing_frame_is_given_up_only_when_the_window_must_move(link, extra):
    start, places = NUMBERS - 2, link.places
    numbers = [start + places - 1, start + places - 1 + extra, start]
    requests = [{"number": number % NUMBERS} for number in numbers]
    requests[0]["opcode"] = Opcode.RESTART
    assert reordered(ReorderBuffer(link), requests) == ([2] * (1 - extra), extra)


@pytest.mark.parametrize(
    ("ticks", "quiet", "due"), [(1, 80, ([], 0)), (1, 110, ([1], 1)), (0, 300, ([], 0))]
)
def test_a_missing_frame_is_given_up_after_its_wait_and_no_sooner(ticks, quiet, due):
    requests = [{"opcode": Opcode.RESTART, "number": LINK.places - 1}, {"number": 1}]
    assert reordered(ReorderBuffer(LINK, wait=100), requests, ticks, quiet) == due


@each_width
@pytest.mark.parametrize("length", [1, 2, 3, 8, 9, 41])
def test_the_packet_store_keeps_every_length_in_its_last_slot(width, length):
    def writing(block, is_wanted):
        place = {"slot": LINK.places - 1, "is_wanted": is_wanted}
        beats = [place | beat | {"is_beat": 1} for beat in words(block, width)]
        return [{"arrived": one} for one in (*beats, place)]

    packet, store = bytes(range(1, length + 1)), Format1PacketStore(LINK, word_format(width))
    release = {"slot": LINK.places - 1, "contents": {"last_byte": length - 1}}
    before = writing(packet, 1) + writing(bytes(16), 0) + [{}]
    beats = flow(store, {"release": [release]}, before=before)["o"]
    assert joined(beats, width)[: sum(beat["keep"].bit_count() for beat in beats)] == packet
    assert beats[-1]["last"] and beats[0]["clock"] == store.latency


@pytest.mark.parametrize(
    ("event", "gaps"),
    [(None, [1, 0, 0, 0, 0]), ("distrust", [1, 1, 1, 1, 0]), ("give up", [1, 0, 0, 1, 0])],
)
def test_no_packet_is_joined_across_a_timeout_or_among_frames_held_when_two_runs_meet(event, gaps):
    requests = [{"opcode": Opcode.RESTART, "number": PACKED.places - 1}]
    requests += [{"number": 0}, {"number": 2}, *[{"distrusts": 1}] * (event == "distrust")]
    requests += [{"number": 1}, *[{"opcode": Opcode.GIVE_UP}] * (event == "give up")]
    requests += [{"number": 3}, {"number": 4}]
    assert reordered(ReorderBuffer(PACKED), requests, field="after_gap") == (gaps, 0)


def test_the_gate_lets_a_packet_out_only_when_it_is_whole_and_then_with_no_gap():
    beats = [{"data": at, "last": at % 5 == 4} for at in range(10)]
    inputs = [one for beat in beats for one in ({}, {"i.valid": 1, "i.payload": beat})]
    seen = trace(
        PacketGate(128, 5), [one | {"o.ready": 1} for one in inputs + [{}] * 12], "o.valid"
    )
    starts = (9 + PacketGate.latency, 19 + PacketGate.latency)
    assert [at for at, valid in enumerate(seen) if valid] == [
        s + n for s in starts for n in range(5)
    ]
