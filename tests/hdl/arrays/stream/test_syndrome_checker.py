import numpy as np
from amaranth.lib import data

from blocks import flow, latency
from gebr_hdl.arrays.stream.front.front_end import stripe_front
from gebr_hdl.arrays.stream.front.stripe_framer import Framing
from gebr_hdl.arrays.stream.syndrome_checker import SyndromeChecker
from inputs.arithmetic import ARRAY, CODE, SYMBOL, pausing


@pausing
def test_the_syndrome_checker_joins_its_own_finding_to_the_erasure_trackers(pauses):
    fields = {"data": (8, ""), "last": (1, ""), "id": (3, "")}
    front = stripe_front(CODE, SYMBOL, fields, Framing.WHOLE, checks=True)
    dut = SyndromeChecker(CODE, SYMBOL, front, data.StructLayout({"data": 5, "user": 3}))
    beats = [
        {
            "data": int(ARRAY[j, u]) ^ (stripe == 1 and j == 3),
            "rows": [(u + l * j) % 5 for l in range(3)],
            "is_first": j == 0,
            "is_final": j == 4,
            "ends": (j, u) == (4, 4),
        }
        for stripe in range(4)
        for j, u in np.ndindex(5, 5)
    ]
    verdicts = [{}, {}, {"odd": 6}, {"odd": 6, "is_bad": 1}]
    moved = flow(dut, {"i": beats, "verdict": verdicts}, pauses=pauses)
    assert [(beat["data"], beat["user"]) for beat in moved["o"]] == [(0, 0), (0, 1), (6, 1), (0, 5)]
    assert pauses or latency(moved, after=24) == dut.latency
