"""The gateway's Verilog, through `gebr sim` and `gebr prove`, and as its package."""

import re

import pytest

from gebr_hdl import Core, write_packages
from gebr_ref import Code, GebrError, ParameterError
from gebr_sim import prove, simulate
from support import broken, design_of, label, packed_end, shell, succeeds

SLOW_CLOCK = {"clock_mhz": 0.003, "deadline": 1, "jitter": 3}
SMALL = packed_end("gateway", 4, 1, 64, 280, 300, **SLOW_CLOCK)


@pytest.mark.slow
@pytest.mark.parametrize(
    "core",
    [
        SMALL,
        packed_end("gateway", 4, 2, 8, 128, 100, reset_polarity="low"),
        packed_end("gateway", 3, 2, 32, 200, 400, interleave=2),
    ],
    ids=label,
)
def test_the_verilog_does_as_the_model_does(core):
    checks = simulate(design_of(core), effort=0.3).checks
    assert len(checks) == 8 and (core != SMALL or not re.search("not (sim|meas)", str(checks)))


@pytest.mark.slow
def test_at_64_bits_it_keeps_the_links_rates():
    report = simulate(design_of(Core("gateway", Code(10, 4))), effort=0.1)
    sender = design_of(Core("sender", Code(10, 4), mtu=1500))
    assert report.clocks_per_stripe <= sender.timing.clocks_per_stripe
    assert "with 4 lost in every group" in str(report.checks)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("17'h1400", "17'h1401", "refusals"), ("32'h47454252", "32'h47454253", "no status")],
)
def test_the_bench_catches_a_planted_fault(old, new, message):
    with pytest.raises(GebrError, match=message):
        simulate(broken(SMALL, old, new), effort=0.02)


@pytest.mark.slow
def test_both_ends_inside_it_are_proved():
    lines = "\n".join(
        prove(design_of(packed_end("gateway", 2, 1, 8, 64, 40)), handshake=False, effort=0.02)
    )
    assert "the parity is that of the code" in lines and "lost blocks are rebuilt" in lines


@pytest.mark.slow
@pytest.mark.parametrize("is_broken", [False, True])
def test_its_testbench_passes_unless_the_core_is_broken(tmp_path, is_broken):
    design = broken(SMALL, "16'h4000", "16'h2000") if is_broken else design_of(SMALL)
    write_packages([design], tmp_path)
    succeeds("iverilog", "-o", "tb", "gebr_gateway_tb.v", "gebr_gateway.v", cwd=tmp_path)
    assert ("PASS" in shell("vvp", "tb", cwd=tmp_path).stdout) != is_broken
    script = (tmp_path / "gebr_gateway_hw.tcl").read_text()
    assert "mac_rx_axis axi4stream end" in script and "mac_tx_axis axi4stream start" in script


def test_it_always_speaks_format_2_and_takes_up_to_64_bits():
    assert Core("gateway", Code(10, 4)) == Core("gateway", Code(10, 4), mtu=1500, data_width=64)
    with pytest.raises(ParameterError, match="one of 8, 16, 32 or 64, not 128"):
        Core("gateway", Code(10, 4), data_width=128)
