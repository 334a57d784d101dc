import pytest

from blocks import trace
from gebr_hdl.link.sending.trailer_inserter import TrailerInserter
from gebr_ref import Sender
from inputs.sending import LINK, SYMBOL
from link_support import joined, words


@pytest.mark.parametrize("session", [0, 77])
def test_the_trailer_inserter_fills_in_the_trailer(session):
    (frame,) = Sender(LINK, session=session).send(b"sixteen bytes...")
    beats = [
        {"data": word["data"], "is_coded": at > 0, "is_checked": 1}
        for at, word in enumerate(words(frame[:-8]))
    ]
    beats.append({"is_trailer": 1, "last": 1, "is_coded": 1, "last_byte": 7})
    held = {"session": session, "o.ready": 1, "block.ready": 1}
    inputs = [
        held | {"beat": beat, "pushes": bool(beat)}
        for beat in (*beats, *[{}] * TrailerInserter.latency)
    ]
    seen = trace(
        TrailerInserter(LINK, SYMBOL),
        inputs,
        "o.valid",
        "o.payload",
        "block.valid",
        "block.payload",
    )
    assert joined(one[1] for one in seen[TrailerInserter.latency :] if one[0]) == frame
    assert joined(one[3] for one in seen if one[2]) == frame[8:]
