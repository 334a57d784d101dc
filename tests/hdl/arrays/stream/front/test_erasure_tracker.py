import pytest

from blocks import fed, flow, latency
from gebr_hdl.arrays.stream.front.erasure_tracker import ErasureTracker
from gebr_hdl.arrays.stream.front.stripe_framer import Framing
from inputs.front import CODE, block, bounded, pausing


@pausing
@pytest.mark.parametrize(
    ("framing", "blocks", "verdicts"),
    [
        (Framing.MASK, [(2, 3), (3, 3), (0, 6), (3, 6)], [(3, 0), (6, 0)]),
        # After a repeated column it is out of step, until a stripe opens with a new mask.
        (Framing.MASK, [(2, 3), (2, 3), (2, 3), (3, 3), (0, 6), (3, 6)], [(3, 1), (3, 1), (6, 0)]),
        (Framing.MASK, [(0, 3), (3, 3), (0, 6), (4, 6)], [(3, 1), (6, 1)]),
        (Framing.FLAG, [(3, 0), (1, 1), (2, 0), (2, 1), (2, 1)], [(5, 0), (11, 1), (11, 0)]),
    ],
)
def test_the_erasure_tracker(framing, blocks, verdicts, pauses):
    framer, beats = bounded(framing, *(block(*one) for one in blocks))
    dut = ErasureTracker(CODE, framer.layout, framing)
    moved = flow(dut, {"i": fed(beats)}, ["o", "verdict"], pauses=pauses)
    assert fed(moved["o"]) == fed(beats)
    assert [(verdict["erased"], verdict["is_bad"]) for verdict in moved["verdict"]] == verdicts
    assert pauses or latency(moved, sink="verdict", after=9) == dut.latency
