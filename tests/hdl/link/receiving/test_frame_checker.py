import pytest

from blocks import column, trace
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.frame_checker import FrameChecker
from inputs.receiving import FRAMES, LINK
from link_support import tokens


@pytest.mark.parametrize("width", [8, 64])
def test_the_checker_finds_the_trailer_among_zeros_and_judges_it(width):
    frames = [FRAMES[1] + bytes(16), FRAMES[1][:-8], FRAMES[0][:8], FRAMES[0]]
    inputs = [beat for frame in frames for beat in tokens(frame, width)] + [{"ends": 1}]
    checker = FrameChecker(LINK, word_format(width))
    seen = trace(checker, inputs + [{}] * checker.latency, "has_verdict", "verdict")
    verdicts = [verdict for has_verdict, verdict in seen if has_verdict]
    assert column(verdicts, "is_intact") == [1, 0, 0, 1, 0]
    assert column(verdicts[::3], "last_word") == [4, 0] and verdicts[3]["fields"]["last_byte"] == 2
