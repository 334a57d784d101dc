import pytest

from blocks import trace
from gebr_hdl.link.format_1.receiving import AnyOrderBuffer
from gebr_hdl.link.receiving.layouts import Opcode
from gebr_hdl.link.receiving.reorder_buffer import ReorderBuffer
from gebr_ref import PacketLink
from inputs.delivering import LINK, NUMBERS, PACKED, each_link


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
