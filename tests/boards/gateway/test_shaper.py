import pytest
from amaranth.sim import Simulator

from gebr_boards.gateway.settings import CORE_MHZ, board_core, rate_setting
from gebr_boards.gateway.shaper import Shaper
from gebr_hdl.link.rules import link_of
from gebr_ref import Code, ParameterError


@pytest.mark.parametrize(("rate", "period"), [(None, 31), (1e9, 56), (200e6, 280), (50e6, 1120)])
def test_frames_of_60_bytes_leave_at_the_rate_and_with_no_gap(rate, period):
    """With its overhead each has 672 bits."""
    shaper, setting, ends, beats = Shaper(), rate_setting(rate, CORE_MHZ), [], 0

    async def bench(context):
        nonlocal beats
        for port, value in ((shaper.rate, setting), (shaper.i.valid, 1), (shaper.o.ready, 1)):
            context.set(port, value)
        for clock in range(9 * period):
            context.set(shaper.i.payload.last, beats == 29)
            moves = context.get(shaper.o.valid)
            assert moves == context.get(shaper.i.ready) and (moves or not beats)
            ends.extend([clock] * (beats == 29))
            beats = (beats + moves) % 30
            await context.tick()

    simulator = Simulator(shaper)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert period <= (ends[7] - ends[1]) / 6 <= 1.03 * period


def test_the_rate_has_bounds_and_chooses_the_times_that_are_not_given():
    assert rate_setting(100e3, CORE_MHZ) == 1258 and rate_setting(1e9, 0.2) == 0
    for rate in (99e3, 1.001e9):
        with pytest.raises(ParameterError, match="bits/s"):
            rate_setting(rate, CORE_MHZ)
    cases = ({}, {"rate": 20e6}, {"rate": 1e6}, {"rate": 1e6, "deadline": 0.01})
    deadlines = [link_of(board_core(Code(10, 4), **case)).deadline for case in cases]
    assert deadlines == [0.002, 0.04, 0.2, 0.01]
