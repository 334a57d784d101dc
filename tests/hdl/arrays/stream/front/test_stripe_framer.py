import pytest

from blocks import column, fed, flow
from gebr_hdl.arrays.stream.front.erasure_tracker import ErasureTracker
from gebr_hdl.arrays.stream.front.stripe_framer import Framing, StripeFramer
from inputs.front import CODE, block, block_intake, bounded, pausing


@pausing
@pytest.mark.parametrize(
    ("framing", "users", "ends"),
    [
        (Framing.MASK, [3, 3, 1, 1, 1, 7, 15], [0, 1, 0, 0, 1, 1, 1]),
        (Framing.MASK, [0, 0, 15, 3, 0], [0, 0, 1, 0, 1]),
        (Framing.FLAG, [0, 0, 1, 1, 0], [0, 0, 1, 1, 0]),
        (Framing.WHOLE, [0] * 5, [0, 0, 0, 1, 0]),
    ],
)
def test_where_a_stripe_ends(framing, users, ends, pauses):
    _, out = bounded(framing, *(block(0, user) for user in users), pauses=pauses)
    assert column(out[4::5], "ends") == ends and sum(column(out, "ends")) == sum(ends)
    assert column(out[::5], "is_first") == [1, *ends[:-1]]


def test_a_block_too_short_to_count_its_mask_in_waits():
    dut = StripeFramer(CODE, block_intake().layout, Framing.MASK, block_clocks=2)
    out = flow(dut, {"i": [{"opens": 1, "user": 7}, {"last": 1, "user": 7}]})["o"]
    assert (out[1]["ends"], out[1]["clock"] + 1) == (1, dut.first_block_clocks)


@pytest.mark.parametrize(("j", "length", "is_bad"), [(3, 4, 0), (4, 4, 1), (7, 4, 1), (3, 3, 1)])
def test_a_column_past_the_last_or_a_short_block_spoils_only_its_own_stripe(j, length, is_bad):
    framer, beats = bounded(Framing.FLAG, block(j, 0, length), block(0, 1), block(1, 1))
    dut = ErasureTracker(CODE, framer.layout, Framing.FLAG)
    assert column(flow(dut, {"i": fed(beats)}, ["o", "verdict"])["verdict"], "is_bad") == [
        is_bad,
        0,
    ]
