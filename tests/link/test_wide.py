"""The blocks of a sender whose beats hold several words, and that sender's Verilog."""

import random
import zlib

import pytest

from blocks import column, flow, trace
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.link.wide.crc import WideCrc32
from gebr_hdl.link.wide.framer import WideFramer
from gebr_hdl.link.wide.packer import WidePacker
from gebr_hdl.link.wide.packing_planner import wide_body_layout
from gebr_hdl.link.wide.trailer_inserter import WideTrailerInserter
from gebr_ref import PacketLink
from gebr_ref.link.envelope import Envelope
from gebr_ref.link.frames import NO_POINTER, parsed
from gebr_ref.link.packing import BodyWriter
from link_support import framed, joined, words

WIDTHS = [128, *(pytest.param(width, marks=pytest.mark.slow) for width in (256, 512))]


def link_of(width):
    return PacketLink(2, 1, max_frame=width // 2 + 24, max_packet=300, symbol_bits=width)


def padded(raw, width):
    return raw + bytes(-len(raw) % (width // 8))


@pytest.mark.parametrize("width", WIDTHS[:2])
def test_the_crc_is_zlibs_wherever_a_message_ends(width):
    dut, rng, size = WideCrc32(width), random.Random(1), width // 8
    messages, clocks, ends = [rng.randbytes(8 * n) for n in range(1, 2 * size // 8 + 2)], [], []
    for message in messages:
        beats = words(padded(bytes(size - 8) + message + bytes(8), width), width)
        count = (len(message) - 8) % size // 8
        for at, beat in enumerate(beats):
            clocks.append(
                {"data": beat["data"], "has_data": 1, "is_first": at == 0, "words": count}
            )
        ends.append(len(clocks) - 1 + dut.latency)
    values = trace(dut, clocks + [{}] * dut.latency, "value")
    assert [values[at] for at in ends] == list(map(zlib.crc32, messages))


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


@pytest.mark.slow
@pytest.mark.parametrize("width", WIDTHS[:2])
def test_the_framer_and_the_trailer_inserter_make_the_models_frames(width):
    link, word, size = link_of(width), SymbolFormat(width, 1), width // 8
    for length in range(8, size + 9, 8):
        data, parity = framed(link, [b"x" * length])
        body = parsed(link, data).body
        beats = [
            {
                "data": beat["data"],
                "is_beat": 1,
                "ends": beat["last"],
                "words": len(body) % size // 8,
            }
            for beat in words(padded(body + bytes(8), width), width)
        ]
        inputs = {"plan": [{}, {"k": 1, "is_parity": 1}], "i": beats}
        inputs["parity"] = words(parsed(link, parity).block, width)
        framer = WideFramer(link, wide_body_layout(link, width), word)
        made = flow(framer, inputs, (), held={"may_push": 1}, watched=("beat", "pushes"), quiet=4)
        inserter = WideTrailerInserter(link, word)
        clocks = [
            {"beat": b, "pushes": p} for b, p in zip(made["beat"], made["pushes"], strict=True)
        ]
        held = {"session": 7, "o.ready": 1, "block.ready": 1}
        seen = trace(
            inserter, [one | held for one in [{}] * 3 + clocks + [{}] * 20], "o.valid", "o.payload"
        )
        got = b"".join(
            joined([beat], width)[: beat["keep"].bit_count()] for valid, beat in seen if valid
        )
        blank = Envelope.of(link, 0).packed()
        assert got == blank + data[8:] + blank + parity[8:]
