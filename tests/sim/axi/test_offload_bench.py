import pytest

from gebr_hdl import Core
from gebr_ref import Code, GebrError
from gebr_sim import prove, simulate
from support import broken, design_of, label, with_fault


def offload(k, r, width, beats, layout="br", **options):
    code = Code(k, r, symbol_bits=width * beats, layout=layout)
    return Core("offload", code, data_width=width, **options)


SMALL = offload(3, 2, 64, 1)
pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "core",
    [
        offload(1, 1, 32, 2),
        offload(2, 1, 32, 3, "punctured", reset_polarity="low"),
        offload(9, 7, 128, 1),
        offload(3, 2, 1024, 9, "punctured"),
        Core("offload", Code(10, 4)),
    ],
    ids=label,
)
def test_every_job_gives_the_models_bytes_at_the_stated_rate(core):
    design = design_of(core)
    clocks = design.timing.clocks_per_stripe
    report = simulate(design, simulator="icarus" if clocks < 500 else "verilator")
    # A block of a few beats waits for its address.
    assert -10 <= report.clocks_per_stripe - clocks - 2 * 40 <= 12 * core.code.columns


@pytest.mark.parametrize(
    ("register", "value", "message"),
    [
        ("is_nonzero", "0", "the result of checking"),
        ("fails", "0", "checking bus errors"),
        ("is_missing", "0", "a missing column"),
        ("changed", "0", "a buffer of updating"),
    ],
)
def test_a_planted_fault_is_caught(register, value, message):
    with pytest.raises(GebrError, match=message):
        simulate(with_fault(SMALL, register, value), simulator="icarus")


def test_a_burst_that_crosses_4_kib_is_caught():
    core = offload(1, 2, 1024, 17)
    design = design_of(core)
    line = next(
        one for one in design.verilog.splitlines() if "is_last <=" in one and "left_more" in one
    )
    with pytest.raises(GebrError):
        simulate(broken(core, line, "is_last <= 1'b1;"), simulator="icarus")


def test_the_proof_passes_and_finds_a_request_that_is_withdrawn():
    assert "its engine" in prove(design_of(SMALL))[-1]
    with pytest.raises(GebrError, match="changes while stalled"):
        prove(broken(SMALL, "(m_axi_awready)", "(1'b1)"))
