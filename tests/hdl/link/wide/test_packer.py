import random

import pytest

from blocks import column, flow
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.link.wide.packer import WidePacker
from gebr_ref.link.frames import NO_POINTER
from gebr_ref.link.packing import BodyWriter
from inputs.wide_sending import WIDTHS, link_of, padded
from link_support import joined, words


def bodies_of(beats, width):
    bodies, raw = [], b""
    for beat in (beat for beat in beats if beat["has_data"] and beat["is_beat"]):
        raw += joined([beat], width)
        if beat["ends"]:
            size = len(raw) - width // 8 + 8 * beat["words"]
            assert not any(raw[size:])
            bodies.append(
                (raw[:size], beat["pointer"] if beat["pointer"] < size // 8 else NO_POINTER)
            )
            raw = b""
    return bodies


@pytest.mark.parametrize("width", WIDTHS)
def test_the_packer_cuts_bodies_as_the_model_does_at_every_lane(width):
    link, rng = link_of(width), random.Random(1)
    sent = [rng.randbytes(rng.choice([1, 8, 9, 64, rng.randint(1, 300)])) for _ in range(120)]
    packets = [
        {"length": len(one), "is_packet": 1, "closes": at % 40 == 39} for at, one in enumerate(sent)
    ]
    beats = [beat for one in sent for beat in words(padded(one, width), width)]
    moved = flow(WidePacker(link, SymbolFormat(width, 1), 10_000), {"packet": packets, "i": beats})
    model, wanted = BodyWriter(link.max_body), []
    for one, packet in zip(sent, packets, strict=True):
        wanted += model.add(one) + (model.close() if packet["closes"] else [])
    assert bodies_of(moved["o"], width) == wanted and sum(column(moved["o"], "closes")) == 3


@pytest.mark.parametrize("hold", [10, 11])
def test_a_body_with_room_opens_its_round_at_once_and_ends_after_the_hold(hold):
    dut = WidePacker(link_of(256), SymbolFormat(256, 1), hold)
    moved = flow(dut, {"packet": [{"length": 1, "is_packet": 1}], "i": [{"data": 7, "last": 1}]})
    mark, beat = moved["o"]
    assert (mark["has_data"], mark["is_beat"], beat["words"]) == (1, 0, 2)
    assert beat["clock"] - mark["clock"] == hold + 1
