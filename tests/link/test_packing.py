"""The blocks that only link format 2 has, each by itself."""

import pytest

from blocks import column, flow, latency, trace
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.envelope_stripper import EnvelopeStripper
from gebr_hdl.link.receiving.unpacker import Unpacker
from gebr_hdl.link.sending.flush_marker import FlushMarker
from gebr_hdl.link.sending.frame_buffer import FrameBuffer
from gebr_hdl.link.sending.packer import Packer
from gebr_hdl.link.sending.packet_buffer import PacketBuffer
from gebr_ref import PacketLink
from gebr_ref.link import packing
from gebr_ref.link.envelope import Envelope
from gebr_sim.traffic.scenarios import Packet
from link_support import joined, tokens, words

LINK = PacketLink(3, 2, max_frame=88, max_packet=100)
# The first packets of a run: the third ends a word early or late, has another number, or is long.
OTHER_RUNS = [(1, 0, 92), (1, 0, 108), (16, 100), (1, 0, 200), (1, 0, 30)]
each_width = pytest.mark.parametrize("width", [16, 64])


def padded_layout(width, **fields):
    layout = layout_of(packet_fields(width, "") | {"user": (1, "")} | fields)
    return WordPadder(FlushMarker(layout).layout, word_format(width), None).layout


def bodies_of(packets):
    packer = packing.BodyWriter(LINK.max_body)
    return [body for packet in packets for body in packer.add(packet)] + packer.close()


@each_width
def test_the_packet_buffer_passes_good_packets_and_flushes_and_drops_the_rest(width):
    def packet(length, **marks):
        beats = tokens(bytes([length]) * (-(-length // 8) * 8), width)
        return [*beats[:-1], beats[-1] | {"last_byte": (length - 1) % 8} | marks]

    beats = [*packet(100), *packet(9, user=1), *packet(1), *packet(8, is_bad=1), {"ends": 1}]
    beats.append({"ends": 1, "closes": 1, "is_marker": 1})
    layout = padded_layout(width, cfg_k=(2, ""), cfg_r=(2, ""))
    buffer = PacketBuffer(LINK, layout, word_format(width))
    moved = flow(buffer, {"i": beats}, ("packet", "o"), pauses=0.3, watched=("sends", "drops"))
    assert column(moved["packet"], "length")[:2] == [100, 1]
    assert [(p["is_packet"], p["closes"]) for p in moved["packet"]] == [(1, 0), (1, 0), (0, 1)]
    assert joined(moved["o"], width) == bytes([100]) * 104 + bytes([1]) * 8
    assert (sum(moved["sends"]), sum(moved["drops"])) == (2, 3)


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


@pytest.mark.parametrize("width", [16, 64, 256])
def test_the_frame_buffer_fills_in_the_length_and_never_pauses_in_a_frame(width):
    def frame(size, length):
        return Envelope.of(LINK, length).packed() + bytes(range(size - 8))

    sizes, buffer = (32, 88, 40), FrameBuffer(LINK, width)
    beats = [beat for size in sizes for beat in Packet(frame(size, 0)).beats(width)]
    moved, starts = flow(buffer, {"i": beats}, quiet=80)["o"], []
    for size in sizes:
        own, moved = moved[: -(-size * 8 // width)], moved[-(-size * 8 // width) :]
        assert joined(own, width)[:size] == frame(size, size)
        assert own[0]["user"] == size == sum(beat["keep"].bit_count() for beat in own)
        assert own[-1]["last"] and own[-1]["clock"] - own[0]["clock"] == len(own) - 1
        starts.append(own[0]["clock"])
    assert starts[1] - starts[0] >= buffer.spacing


def stripped(raw, width=64):
    stripper = EnvelopeStripper(LINK, padded_layout(width), word_format(width))
    return flow(stripper, {"i": tokens(raw, width)}, watched=("refuses",), quiet=10)


@each_width
@pytest.mark.parametrize(
    ("change", "passes"),
    [
        ({"length": 24}, False),
        ({"length": 32, "request": 31, "deadline_code": 255}, True),
        ({"length": 36}, False),
        ({"length": 88}, True),
        ({"length": 96}, False),
        ({"p": 7}, False),
        ({"symbol_bytes": 4}, False),
    ],
)
def test_the_stripper_takes_each_field_up_to_its_bound_and_cuts_off_padding(width, change, passes):
    envelope, inside = Envelope.of(LINK, 40)._replace(**change), bytes(range(96))
    moved = stripped(envelope.packed() + inside, width)
    kept = joined((beat for beat in moved["o"] if beat["has_data"]), width)
    assert kept == inside[: envelope.length - 8] * passes
    assert sum(moved["refuses"]) != passes == sum(column(moved["o"], "ends"))


def test_the_stripper_refuses_any_flipped_bit_and_marks_a_frame_that_is_cut_short():
    good = Envelope.of(LINK, 40).packed()
    flipped = [(int.from_bytes(good) ^ 1 << bit).to_bytes(8) + bytes(32) for bit in range(64)]
    stripper = EnvelopeStripper(LINK, padded_layout(64), word_format(64))
    moved = flow(stripper, {"i": [b for f in flipped for b in tokens(f)]}, watched=("refuses",))
    assert (sum(moved["refuses"]), moved["o"]) == (64, [])
    assert [stripped(good + bytes(size))["o"][-1]["is_bad"] for size in (24, 32)] == [1, 0]
    assert latency(stripped(good + bytes(32)), after=1) == EnvelopeStripper.latency


@each_width
@pytest.mark.parametrize(
    ("lost", "first_of_other_run"),
    [*((lost, (1, 0, 100)) for lost in (None, 0, 1, 2, 3, 4, 5)), *((None, n) for n in OTHER_RUNS)],
    ids=str,
)
def test_the_unpacker_gives_what_the_model_does_with_a_frame_lost_or_two_runs_joined(
    width, lost, first_of_other_run
):
    runs = ((1, 0, 100), first_of_other_run)
    old, new = (bodies_of([bytes([n]) * n for n in (*run, 0, 8, 101, 9, 40, 7)]) for run in runs)
    counters, due, inputs = {"lost": 0, "dropped": 0}, [], []
    model = packing.BodyReader(range(1, 101), counters)
    model.restart(is_from_start=True)
    for number, (body, pointer) in enumerate(old[:1] + new[1:]):
        if number != lost:
            due += model.add(number, body, pointer)
            beats = [beat | {"is_from_start": 1} for beat in words(body, width)]
            beats[0] |= {"restarts": not inputs, "after_gap": number - 1 == lost}
            for beat in beats[pointer * 64 // width :][:1]:
                beat["at_pointer"] = 1
            inputs += [*({"i.valid": 1, "i.payload": beat} for beat in beats), {}, {}, {}]
    inputs = [one | {"o.ready": 1} for one in (*inputs, *[{}] * 30)]
    seen = trace(
        Unpacker(LINK, word_format(width)), inputs, "o.valid", "o.payload", "lost", "drops"
    )
    beats = [beat for valid, beat, *_ in seen if valid]
    assert b"".join(joined([b])[: b["keep"].bit_count()] for b in beats) == b"".join(due)
    assert sum(column(beats, "last")) == len(due)
    assert [sum(column(seen, 2)), sum(column(seen, 3))] == list(counters.values())
