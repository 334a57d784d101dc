import pytest

from blocks import flow
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.sending.packer import Packer
from inputs.packing import LINK, bodies_of, each_width
from link_support import joined, words


def packed(packets, width=64, hold=5, **options):
    inputs = {
        "packet": [{"length": len(packet), "is_packet": 1} for packet in packets],
        "i": [beat for p in packets for beat in words(p + bytes(-len(p) % 8), width)],
    }
    return flow(Packer(LINK, word_format(width), hold), inputs, **options)["o"]


@each_width
@pytest.mark.parametrize("lengths", [(40, 1), (41, 1), (48,), (49, 8), (100, 100)])
def test_the_packer_cuts_bodies_as_the_model_does(width, lengths):
    packets = [bytes(range(length)) for length in lengths]
    beats, bodies = packed(packets, width), bodies_of(packets)
    assert joined((b for b in beats if b["has_data"]), width) == b"".join(b for b, _ in bodies)
    assert [b["pointer"] for b in beats if b["ends"]] == [pointer % 16 for _, pointer in bodies]


@pytest.mark.parametrize(("hold", "is_due", "clocks"), [(7, 0, 9), (8, 0, 10), (30, 1, 2)])
def test_a_body_with_room_waits_for_its_hold_or_the_deadline(hold, is_due, clocks):
    *_, last, end = packed([b"x"], hold=hold, held={"is_due": is_due})
    assert end["ends"] and end["clock"] - last["clock"] == clocks
