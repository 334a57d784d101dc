"""The stated timing against the components, which are quicker to try than their Verilog."""

from dataclasses import replace
from math import ceil

import pytest
from hypothesis import given, settings

from blocks import column, flow
from gebr_sim.traffic.traffic import traffic_for
from strategies import SCALE, stream_cores
from support import stream

pytestmark = pytest.mark.slow


def measured(core, stripe_timing, erasures):
    dut = core.create()
    engines, has_status = dut.timing.engines, "status" in dut.channels
    cases = traffic_for(core, seed=1).steady(2 * engines + 1, erasures)
    beats = [{name: beat[name] for name in dut.channels["i"]} for c in cases for beat in c.inputs]
    quiet = stripe_timing.latency + stripe_timing.clocks_per_stripe
    moved = flow(dut, {"i": beats}, ["o", *["status"] * has_status], quiet=quiet)
    clocks = column(moved["o" if stripe_timing.output_beats else "status"], "clock")
    assert len(clocks) == len(cases) * max(stripe_timing.output_beats, 1)
    round_clocks = clocks[-1] - clocks[-1 - engines * max(stripe_timing.output_beats, 1)]
    return clocks[0] - moved["i"][0]["clock"], ceil(round_clocks / engines)


def keeps_its_timing(core):
    timing = core.create().timing
    cases = enumerate(timing.by_erasures) if core.kind == "decoder" else [(None, timing)]
    for erasures, stated in cases:
        found = measured(core, stated, erasures)
        assert found == (stated.latency, stated.clocks_per_stripe), erasures


@pytest.mark.parametrize("kind", ["encoder", "decoder", "repair", "checker"])
def test_a_core_keeps_its_stated_timing(kind):
    @settings(max_examples=12 * SCALE)
    @given(stream_cores(kind, most_r=3, most_rows=7))
    def any_core(core):
        keeps_its_timing(replace(core, run_time_code=False))

    any_core()


@pytest.mark.parametrize("late_mask", [False, True])
@pytest.mark.parametrize("beats", [1, 2])
def test_engines_that_limit_the_rate_with_and_without_a_pause_for_the_mask(beats, late_mask):
    keeps_its_timing(stream("decoder", 1, 1, beats=beats, late_mask=late_mask, engines=2))
