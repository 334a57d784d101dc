import pytest

from blocks import column, flow, trace
from gebr_hdl.common.packet_fifo import MARGIN
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.frame_store import FrameStore
from inputs.bounds import LINKS, each_link
from inputs.receiving import LINK, SYMBOL
from link_support import planned


def test_the_frame_store_reads_one_frame_and_skips_another():
    store = FrameStore(*planned(LINK), SYMBOL)
    fetches = {"fetch": [{"end": 4}, {"end": 8, "last_word": 2, "is_read": 1}]}
    moved = flow(store, fetches, before=[{"data": n, "pushes": 1} for n in range(8)], pauses=0.3)
    assert [(beat["data"], beat["last"]) for beat in moved["o"]] == [(4, 0), (5, 0), (6, 1)]


each_width = pytest.mark.parametrize("width", [16, 64])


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
    assert size - MARGIN <= sum(pushed) < size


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
