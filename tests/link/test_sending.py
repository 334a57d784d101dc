"""The sender's blocks, each by itself."""

import pytest

from blocks import column, flow, latency, trace
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.format_1.sending import Format1Framer, Format1Scheduler
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.sending.fec_encoder import FecEncoder
from gebr_hdl.link.sending.flush_marker import FlushMarker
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
        Format1Scheduler(LINK, FILLED, timeout),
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
        Format1Framer(LINK, FILLED, SYMBOL),
        inputs,
        (),
        held={"may_push": 1},
        watched=("pushes", "beat"),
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
    assert latency(moved, "job", after=3) == FecEncoder.latency()


def scheduled(packets, link=LINK, timeout=1000, **options):
    return flow(
        Format1Scheduler(link, FILLED, timeout), {"i": packets}, ("o", "plan", "job"), **options
    )


@pytest.mark.parametrize(("k", "r", "code"), [(0, 0, (3, 2)), (1, 1, (1, 1)), (3, 3, (3, 2))])
@pytest.mark.parametrize("depth", [1, 2, 3])
def test_a_round_closes_with_its_last_packet_and_no_sooner(k, r, code, depth):
    link, size = PacketLink(3, 2, max_packet=40, interleave=depth), code[0] * depth
    packets = [PACKET | {"cfg_k": k, "cfg_r": r}] * (2 * size - 1)
    plans = scheduled(packets, link)["plan"]
    parity = code[1] * depth
    assert column(plans, "is_parity") == [0] * size + [1] * parity + [0] * (size - 1)
    assert column(plans, "first") == [0] * (size + parity) + [size] * (size - 1)
    assert column(plans, "round") == [0] * (size + parity) + [1] * (size - 1)
    last = plans[size + parity - 1]
    assert (last["k"], last["r_less_one"], last["place"]) == (code[0], code[1] - 1, code[1] - 1)


@pytest.mark.parametrize("timeout", [7, 8, 9])
def test_parity_follows_the_timeout_and_a_bad_packet_counts_as_dropped(timeout):
    moved = scheduled([PACKET | {"is_bad": 1}], timeout=timeout, watched=("sends", "drops"))
    assert moved["plan"][1]["clock"] - moved["o"][0]["clock"] in range(timeout + 1, timeout + 8)
    assert (sum(moved["sends"]), sum(moved["drops"])) == (0, 1)


@pytest.mark.parametrize("width", [8, 32])
def test_the_framer_takes_several_beats_for_a_word_and_voids_a_bad_packet(width):
    symbol = word_format(width)
    framer = Format1Framer(LINK, WordPadder(MARKED, symbol, 40).layout, symbol)
    inputs = {"plan": [{"first": 0x123456}], "i": [PACKET | {"is_bad": 1}]}
    moved = flow(framer, inputs, (), held={"may_push": 1}, watched=("pushes", "beat"))
    beats = [beat for pushes, beat in zip(moved["pushes"], moved["beat"], strict=True) if pushes]
    assert joined(beats[: symbol.beats], width) == Header(0x123456, 0, 0, 0).packed(LINK)
    trailer = beats[symbol.beats + 1 :]
    assert column(trailer, "place") == list(range(symbol.beats))
    assert column(beats, "last") == [0] * 2 * symbol.beats + [1]
    assert {(b["is_trailer"], b["is_void"], b["last_byte"]) for b in trailer} == {(1, 1, 7)}
