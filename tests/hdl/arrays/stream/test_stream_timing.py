"""The stated timing against the components, which are quicker to try than their Verilog."""

from dataclasses import replace
from math import ceil

import pytest
from hypothesis import given, settings

from blocks import column, flow
from gebr_sim.traffic.traffic import traffic_for
from strategies import SCALE, stream_cores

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


@pytest.mark.parametrize("kind", ["encoder", "decoder", "repair", "checker"])
def test_a_core_keeps_its_stated_timing(kind):
    @settings(max_examples=12 * SCALE)
    @given(stream_cores(kind, most_r=3, most_rows=7))
    def any_core(core):
        core = replace(core, run_time_code=False)
        timing = core.create().timing
        for erasures, stripe_timing in (
            enumerate(timing.by_erasures) if kind == "decoder" else [(None, timing)]
        ):
            assert measured(core, stripe_timing, erasures) == (
                stripe_timing.latency,
                stripe_timing.clocks_per_stripe,
            ), erasures

    any_core()
