import pytest

from blocks import column, flow, latency
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_sim.traffic.scenarios import Packet
from inputs.link_parts import bytes_layout


@pytest.mark.parametrize("width", [8, 32, 64])
@pytest.mark.parametrize("length", [0, 1, 8, 13, 14, 30])
def test_a_padder_pads_to_words_and_cuts_at_its_limit(width, length):
    packet, padder = (
        bytes(range(1, length + 1)),
        WordPadder(bytes_layout(width), word_format(width), 13),
    )
    beats = flow(padder, {"i": Packet(packet).beats(width) * 2}, pauses=0.3)["o"]
    body = b"".join(b["data"].to_bytes(width // 8, "little") for b in beats if b["has_data"])
    assert body == (packet + bytes(-length % 8))[:16] * 2
    assert [b["is_bad"] for b in beats if b["ends"]] == [length > 13] * 2
    assert not 0 < length <= 13 or beats[-1]["last_byte"] == (length - 1) % 8


def test_a_padder_keeps_its_latency_and_flags_a_hole():
    padder = WordPadder(bytes_layout(32), word_format(32), 13)
    moved = flow(padder, {"i": Packet(bytes(8), frozenset([3])).beats(32)})
    assert latency(moved) == padder.latency and moved["o"][-1]["is_bad"]


@pytest.mark.parametrize("width", [8, 16, 64])
@pytest.mark.parametrize("limit", [1, 7, 8, 9, 16, 17])
def test_a_padder_takes_its_limit_and_not_a_byte_more(width, limit):
    padder = WordPadder(bytes_layout(width), word_format(width), limit)
    beats = [beat for n in (limit, limit + 1, limit) for beat in Packet(bytes(n)).beats(width)]
    ends = [beat for beat in flow(padder, {"i": beats})["o"] if beat["ends"]]
    assert column(ends, "is_bad") == [0, 1, 0]
