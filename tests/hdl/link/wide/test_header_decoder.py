import pytest

from blocks import trace
from gebr_hdl.link.wide.header_decoder import HeaderDecoder
from inputs.wide_receiving import ends_of


@pytest.mark.parametrize(
    ("length", "top", "due"),
    [
        # Whether it is kept, whether the next header is in this beat, and whether it is near.
        (0, 3, (0, 1, 1)),
        (1, 3, (1, 1, 1)),
        (8, 3, (1, 1, 1)),
        (8, 2, (1, 0, 0)),
        (9, 3, (1, 0, 1)),
        (40, 3, (1, 0, 1)),
        (41, 3, (0, 0, 0)),
        (65535, 3, (0, 0, 0)),
    ],
)
def test_the_decoder_tells_where_the_header_after_one_in_lane_1_lies(length, top, due):
    body = {"data": length << 64, "top": top, "at_pointer": 1, "pointer": 3}
    decoded = trace(HeaderDecoder(*ends_of(256), 8), [{"body": body}, {}, {}], "decoded")[-1]
    header = decoded["lanes"][1]
    assert (header["is_kept"], header["is_in_this"], header["is_near"]) == due
    assert header["distance"] == (-(-length // 8) - 2) % (1 << 14)
    assert decoded["at_pointer"] == (top == 3)
