import struct

import pytest

from blocks import flow, trace
from gebr_hdl.common.packet_fifo import MARGIN
from gebr_hdl.link.wide.fec_decoder import WideFecDecoder
from gebr_hdl.link.wide.receiving import WideFrameStore
from gebr_hdl.link.wide.word_ring import WordRing
from inputs.wide_receiving import each_width, ends_of
from link_support import joined, planned, words


@each_width
def test_the_frame_store_gives_the_block_from_lane_0_and_zeros_after_it(width):
    (link, word), lanes = ends_of(width), width // 64
    raw = b"".join(struct.pack("<Q", number) for number in range(1, 4 * lanes + 1))
    writes = [{"data": beat["data"], "pushes": 1} for beat in words(raw, width)]
    fetches = [{"last_word": last, "is_read": 1} for last in range(2 * lanes)]
    store = WideFrameStore(*planned(link, width), word)
    moved = flow(store, {"fetch": fetches}, before=writes, pauses=0.2, watched=("o.payload",))
    beats = [moved["o.payload"][beat["clock"] + WideFecDecoder.data_lag] for beat in moved["o"]]
    blocks = [raw[16 : 24 + 8 * last] for last in range(2 * lanes)]
    assert joined(beats, width) == b"".join(b + bytes(-len(b) % (8 * lanes)) for b in blocks)


@pytest.mark.parametrize("spare", [0, 1])
def test_the_frame_store_and_the_ring_are_full_with_their_margin_left(spare):
    link, word = ends_of(128)
    _, plan = planned(link, 128)
    pushes = [{"pushes": 1}] * (plan.store_rows - MARGIN - spare)
    assert trace(WideFrameStore(link, plan, word), pushes + [{}] * 3, "has_room")[-1] == spare
    pushes = [{"pushes": 1, "top": 0}] * (2 * (32 - MARGIN) - spare)
    assert trace(WordRing(128, 32), pushes + [{}] * 3, "has_room")[-1] == spare
