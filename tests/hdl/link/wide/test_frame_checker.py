import pytest

from blocks import column, trace
from gebr_hdl.link.wide.frame_checker import WideFrameChecker
from inputs.wide_receiving import beats_of, ends_of
from link_support import framed


@pytest.mark.parametrize(
    ("width", "lead"), [(128, 1), pytest.param(256, 3, marks=pytest.mark.slow)]
)
def test_the_checker_finds_a_trailer_in_any_lane_with_no_gap_between_frames(width, lead):
    link, word = ends_of(width)
    frames = [framed(link, [b"x" * length])[0][8:] for length in range(8, width // 8 + 1, 8)]
    flipped = frames[0][:9] + b"\1" + frames[0][10:]
    raws = [*frames, frames[0] + bytes(width // 4), flipped, frames[0][:8], bytes(8), frames[0]]
    inputs = [
        {name: beat[name] for name in ("data", "has_data", "ends")}
        for raw in raws
        for beat in beats_of(bytes(8 * lead) + raw, width)
    ]
    checker = WideFrameChecker(link, word, lead)
    seen = trace(checker, inputs + [{}] * checker.latency, "has_verdict", "verdict")
    verdicts = [verdict for has_verdict, verdict in seen if has_verdict]
    assert column(verdicts, "is_intact") == [1] * len(frames) + [1, 0, 0, 0, 1]
    assert column(verdicts[: len(frames) + 1], "last_word") == [*range(1, len(frames) + 1), 1]
    assert verdicts[-1]["fields"] == {"session": 7, "pointer": 0, "one": 1}
