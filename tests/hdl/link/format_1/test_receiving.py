import pytest

from blocks import column, flow
from gebr_hdl.link.format_1.receiving import Format1PacketStore, Format1Tracker
from gebr_hdl.link.parts.words import word_format
from inputs import receiving
from inputs.delivering import LINK, each_width
from link_support import joined, planned, words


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


def test_the_session_tracker_tells_a_restart_from_a_late_frame():
    arrived = [
        (1, 500),
        (1, 503),
        (1, 500),
        (2, 0),
        (2, 0),
        (1, 503),
        (2, 900),
        *[(2, 0)] * receiving.LINK.stale_limit,
    ]
    moved = flow(
        Format1Tracker(*planned(receiving.LINK)),
        {"i": [{"session": s, "first": first} for s, first in arrived]},
    )
    assert column(moved["o"], "restarts") == [
        1,
        0,
        0,
        1,
        0,
        0,
        0,
        *[0] * (receiving.LINK.stale_limit - 1),
        1,
    ]
    assert column(moved["o"], "is_stale") == [
        0,
        0,
        0,
        0,
        0,
        1,
        0,
        *[1] * (receiving.LINK.stale_limit - 1),
        0,
    ]
    assert column(moved["o"], "is_newest")[:3] == [1, 1, 0]


@pytest.mark.parametrize("following", [(1, 0), (3, 1)])
def test_a_lone_frame_of_another_session_is_refused(following):
    frames = [{"session": session} for session in (1, 2, following[0], 1)]
    moved = flow(Format1Tracker(*planned(receiving.LINK)), {"i": frames})["o"]
    assert column(moved, "is_refused") == [0, 1, following[1], 0]
    assert not any(frame["restarts"] and not frame["is_refused"] for frame in moved[1:])
