from dataclasses import replace
from math import ceil

import pytest

from gebr_ref import GebrError
from gebr_sim import simulate
from support import ALL_OPTIONS, broken, design_of, label, parallel, stream

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "core",
    [
        parallel("encoder", 10, 4),
        parallel("decoder", 10, 4),
        stream("encoder", 10, 4, beats=4, width=128),
        stream("decoder", 10, 4, width=128),
        stream("decoder", 20, 4, p=5, tau=5),
        stream("decoder", 4, 2, p=79, layout="br"),
        stream("decoder", 2, 2, beats=3, width=1024, check=True),
        stream("decoder", 10, 4, beats=16, width=16, late_mask=True, run_time_code=True),
        stream("decoder", 4, 4, beats=3, width=32, **ALL_OPTIONS),
        stream("decoder", 9, 3, beats=3, layout="br", check=True, data_only=True),
    ],
    ids=label,
)
def test_under_verilator(core):
    report = simulate(core, effort=0.2)
    timing = design_of(core).timing
    assert (report.latency, ceil(report.clocks_per_stripe)) == (
        timing.latency,
        timing.clocks_per_stripe,
    )
    if core == parallel("decoder", 10, 4):
        assert any("all 1,471 erasure patterns" in line for line in report.checks)


@pytest.mark.parametrize(
    "core",
    [
        parallel("encoder", 1, 1, levels=0),
        parallel("decoder", 4, 3, levels=1, w=2, check=True),
        parallel("decoder", 3, 2, levels=0, layout="br"),
        parallel("decoder", 4, 3, erased=(0, 5), layout="punctured", check=True),
        parallel("decoder", 3, 3, w=3, no_backpressure=True),
        parallel("repair", 6, 3, p=3, tau=3, w=3),
        parallel("checker", 3, 2, w=5),
        stream("encoder", 1, 2),
        stream("encoder", 3, 2, p=5, tau=2, beats=3, width=24, layout="punctured"),
        stream("encoder", 4, 3, beats=2, layout="br"),
        stream("decoder", 1, 1),
        stream("decoder", 3, 4, beats=2, layout="br", compact=True),
        stream("decoder", 1, 3, layout="punctured", compact=True, late_mask=True, data_only=True),
        stream("decoder", 1, 2, beats=2, layout="br", check=True),
        stream("decoder", 4, 3, p=3, tau=3, beats=3, layout="punctured"),
        stream("decoder", 3, 2, p=5, tau=2, check=True),
        stream("decoder", 2, 5, beats=2),
        stream("decoder", 2, 3, beats=3, check=True),
        stream("decoder", 1, 4, layout="punctured"),
        stream("decoder", 5, 1, p=3, tau=2),
        stream("decoder", 10, 3, layout="br"),
        stream("repair", 1, 1),
        stream("repair", 6, 3, p=3, tau=3, beats=3),
        stream("checker", 1, 1),
        stream("checker", 3, 2, beats=4),
        stream("checker", 3, 2, layout="br"),
    ],
    ids=label,
)
def test_under_icarus(core):
    assert len(simulate(core, simulator="icarus", effort=0.1).checks) >= 5


def wired(core, port, value):
    return broken(core, f".{port}({port}),\n      .", f".{port}({value}),\n      .")


def slower(core, **change):
    design = design_of(core)
    timing = {name: getattr(design.timing, name) + by for name, by in change.items()}
    return replace(design, timing=replace(design.timing, **timing))


def slower_with_one_erased(core):
    design = design_of(core)
    none, one, two = design.timing.by_erasures
    timings = (none, replace(one, latency=one.latency + 1), two)
    return replace(design, timing=replace(design.timing, by_erasures=timings))


ENCODER, DECODER = parallel("encoder", 3, 2), stream("decoder", 3, 2)
FAULTS = {
    r"seed 7: m_axis_tdata is wrong at row 1, column 2,": lambda: wired(
        ENCODER, "s_axis_tdata", "s_axis_tdata ^ 16'h200"
    ),
    "fell before tready|while stalled": lambda: broken(
        ENCODER, ".m_axis_tready(m_axis_tready)", ".m_axis_tready(1'b1)"
    ),
    "while checking reset in mid-stream": lambda: wired(
        parallel("decoder", 3, 2), "rst", "rst && ($time < 50 || m_axis_tvalid !== 1'b1)"
    ),
    "is X after reset": lambda: wired(ENCODER, "s_axis_tdata", "16'hx"),
    "hung": lambda: wired(DECODER, "s_axis_tlast", "1'b0"),
    "the latency is": lambda: slower(ENCODER, latency=1),
    "a stripe takes": lambda: slower(DECODER, clocks_per_stripe=-1),
    "while checking idles": lambda: wired(
        stream("encoder", 3, 2, width=16), "s_axis_tkeep", "2'b11"
    ),
    "while checking bad framing": lambda: broken(
        DECODER, "was_out_of_step <= ", "was_out_of_step <= 0 & "
    ),
    "clocks with 1 erased, not": lambda: slower_with_one_erased(DECODER),
    "while checking run-time codes": lambda: wired(
        stream("decoder", 3, 2, run_time_code=True), "cfg_r", "2'd0"
    ),
    # With no reset at all, a core works only from the initial values that the Verilog gives it.
    "while checking (reset|latency)": lambda: wired(stream("encoder", 3, 2), "rst", "1'b0"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_planted_fault_is_caught(message):
    with pytest.raises(GebrError, match=message):
        simulate(FAULTS[message](), simulator="icarus", seed=7, effort=0.1)


@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_waves_are_written_even_on_failure(simulator, tmp_path):
    with pytest.raises(GebrError, match="latency"):
        simulate(slower(ENCODER, latency=1), simulator=simulator, waves=tmp_path / "a b" / "é.vcd")
    assert "m_axis_tdata" in (tmp_path / "a b" / "é.vcd").read_text()
