"""The sender's blocks, each by itself."""

import pytest

from blocks import column, flow, latency, trace
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.sending.fec_encoder import FecEncoder
from gebr_hdl.link.sending.flush_marker import FlushMarker
from gebr_hdl.link.sending.frame_scheduler import FrameScheduler
from gebr_hdl.link.sending.framer import Framer
from gebr_hdl.link.sending.trailer_inserter import TrailerInserter
from gebr_ref import PacketLink, Sender
from gebr_ref.link.frames import Header
from link_support import joined, words

LINK, SYMBOL = PacketLink(3, 2, max_packet=40, interleave=2), word_format(64)
MARKED = FlushMarker(layout_of(packet_fields(64, "") | {"cfg_k": (2, ""), "cfg_r": (2, "")})).layout
FILLED = WordPadder(MARKED, SYMBOL, 40).layout
PACKET = {"has_data": 1, "ends": 1}


def test_a_flush_closes_its_packet_or_comes_as_a_marker_once():
    def beat(last):
        return {"i.valid": 1, "i.payload": {"last": last}}

    flush, seen = {"flush": 1}, ("o.valid", "o.payload")
    inputs = [flush, beat(0), flush, beat(1), flush, beat(1), {}, flush, flush, flush, {}]
    outputs = trace(
        FlushMarker(layout_of(packet_fields(8, ""))), [i | {"o.ready": 1} for i in inputs], *seen
    )
    ends = [
        (beat["closes"], beat["is_marker"]) for valid, beat in outputs if valid and beat["last"]
    ]
    assert ends == [(1, 0), (0, 0), (1, 1)]


@pytest.mark.parametrize(("closes", "timeout"), [(1, 1000), (0, 20)])
def test_the_scheduler_deals_packets_and_then_parity_in_turn(closes, timeout):
    packets = [PACKET | {"cfg_r": 1}, PACKET, {"ends": 1}, PACKET | {"closes": closes}]
    moved = flow(
        FrameScheduler(LINK, FILLED, timeout),
        {"i": packets},
        ("o", "plan", "job"),
        pauses=0.2,
        watched=("sends", "drops"),
    )
    plans = [(plan["lane"], plan["place"], plan["k"]) for plan in moved["plan"]]
    assert plans == [(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 0, 1), (0, 0, 2)]
    assert column(moved["job"], "column") == [0, 0, 1, 1, 2]
    assert (sum(moved["sends"]), sum(moved["drops"]), len(moved["o"])) == (3, 1, 3)


def test_the_framer_puts_each_body_between_a_header_and_a_trailer():
    plans = [{"first": 5, "lane": 1}, {"k": 2, "r_less_one": 1, "place": 1, "is_parity": 1}]
    inputs = {
        "plan": plans,
        "i": [PACKET | {"data": 7, "last_byte": 3}],
        "parity": [{"data": 9, "last": 1}],
    }
    moved = flow(
        Framer(LINK, FILLED, SYMBOL), inputs, (), held={"may_push": 1}, watched=("pushes", "beat")
    )
    beats = [beat for pushes, beat in zip(moved["pushes"], moved["beat"], strict=True) if pushes]
    assert joined(beats[::3]) == Header(5, 0, 1, 0).packed(LINK) + Header(0, 0, 0, 1, 2, 2).packed(
        LINK
    )
    assert column(beats[1::3], "data") == [7, 9] and column(beats, "is_coded") == [0, 1, 1, 0, 0, 0]
    assert [(beat["is_trailer"], beat["last_byte"]) for beat in beats[2::3]] == [(1, 3), (1, 7)]


@pytest.mark.parametrize("session", [0, 77])
def test_the_trailer_inserter_fills_in_the_trailer(session):
    (frame,) = Sender(LINK, session=session).send(b"sixteen bytes...")
    beats = [
        {"data": word["data"], "is_coded": at > 0} for at, word in enumerate(words(frame[:-8]))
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


@pytest.mark.parametrize("width", [16, 64])
def test_the_encoder_makes_the_models_parity(width):
    sender = Sender(PacketLink(3, 2, max_packet=40))
    frames = [frame for length in (3, 40, 9) for frame in sender.send(bytes(range(length)))]
    jobs = [
        {"group": 1, "column": j, "opens": not j, "has_block": j < 3, "r_less_one": 1}
        for j in range(5)
    ]
    blocks = [beat for frame in frames[:3] for beat in words(frame[8:], width)]
    moved = flow(FecEncoder(LINK, word_format(width)), {"job": jobs, "i": blocks}, quiet=60)
    assert joined(moved["o"], width) == frames[3][8:-8] + frames[4][8:-8]
    assert sum(column(moved["o"], "last")) == 2
    assert latency(moved, "job", after=3) == FecEncoder.latency
