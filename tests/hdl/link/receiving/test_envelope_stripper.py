import pytest

from blocks import column, flow, latency
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.envelope_stripper import EnvelopeStripper
from gebr_ref.link.envelope import Envelope
from inputs.packing import LINK, each_width, padded_layout
from link_support import joined, tokens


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
