import pytest

from blocks import column, flow
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.fec_decoder import FecDecoder
from inputs.receiving import FRAMES, LINK
from link_support import joined, words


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
