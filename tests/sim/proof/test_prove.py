import pytest

from gebr_ref import Code, GebrError
from gebr_sim import prove
from gebr_sim.proof.codeword import generic_codeword, satisfies_definition
from support import broken, label, parallel, stream

pytestmark = pytest.mark.slow

KINDS = ["encoder", "decoder", "repair", "checker"]


def test_the_10_4_decoder_is_proved_for_every_pattern():
    assert "all 1,471 erasure patterns" in prove(parallel("decoder", 10, 4))[0]


@pytest.mark.parametrize(
    "core",
    [
        *(parallel("encoder", 10, 4, levels=levels) for levels in (0, 4)),
        parallel("encoder", 4, 3, levels=0, layout="br", w=2),
        parallel("encoder", 12, 5, lut_size=6, layout="punctured"),
        parallel("encoder", 30, 6, p=7, tau=7),
        parallel("encoder", 3, 1, p=2, tau=2),
        parallel("decoder", 6, 3, p=3, tau=3, check=True, w=2),
        parallel("decoder", 21, 4, p=5, tau=5),
        parallel("decoder", 24, 3, p=3, tau=9, lut_size=6),
        parallel("decoder", 2, 3, p=5, tau=4, layout="punctured", check=True),
        parallel("decoder", 4, 3, layout="br", check=True, levels=2),
        parallel("decoder", 10, 4, erased=(1, 4, 13), check=True),
        parallel("decoder", 6, 3, p=3, tau=3, erased=(0, 3, 6), levels=0),
        parallel("decoder", 4, 3, w=3, no_backpressure=True),
        parallel("decoder", 2, 3, w=3, correct=True, no_backpressure=True),
        parallel("repair", 20, 4, p=5, tau=5),
        parallel("checker", 10, 4, w=2),
        parallel("checker", 4, 2, layout="br"),
        *(stream(kind, 10, 4, beats=3) for kind in KINDS),
        stream("encoder", 4, 3, layout="br", width=16),
        stream("decoder", 24, 3, p=3, tau=9),
        stream("decoder", 2, 3, p=5, tau=4, beats=2, layout="punctured", check=True),
        stream("decoder", 4, 3, layout="br", check=True),
        stream("decoder", 3, 2, beats=3, check=True),
        stream("decoder", 3, 8),
        stream("decoder", 3, 7),
        stream("decoder", 20, 4, p=5, tau=5, beats=2),
        stream("decoder", 4, 2, beats=65),
        stream("decoder", 66, 2),
        stream("decoder", 1, 16, compact=True),
        stream("decoder", 15, 5, beats=2, layout="br", compact=True, late_mask=True),
        stream("decoder", 5, 2, p=79, layout="punctured", data_only=True),
        stream("decoder", 10, 4, beats=8, check=True),
        stream("decoder", 9, 3, p=5, tau=5, beats=3, late_mask=True, data_only=True),
        stream("decoder", 7, 3, beats=8, layout="br", run_time_code=True),
        stream("decoder", 5, 4, beats=4, engines=1, layout="br"),
        stream("encoder", 2, 2, beats=17, layout="br"),
        stream("encoder", 5, 3, beats=2, run_time_code=True),
    ],
    ids=label,
)
def test_a_core_is_proved(core):
    assert prove(core, handshake=False, effort=0.02)


def test_sampling_is_said():
    assert "a sample of" in prove(stream("decoder", 10, 4), handshake=False, effort=0.005)[0]


@pytest.mark.parametrize("layout", ["full", "punctured", "br"])
def test_the_equations_can_fail(layout):
    code = Code(3, 2, layout=layout)
    array = generic_codeword(code)
    array[4][1] ^= 1
    assert not satisfies_definition(code, array)


@pytest.mark.parametrize(
    ("core", "old", "new", "message"),
    [
        (parallel("encoder", 3, 2), "x0 ^ x1 ^ x2 ^ x3", "x0 ^ x1 ^ (x2 | x3)", "not linear"),
        (parallel("encoder", 3, 2), "x0 ^ x1 ^ x2 ^ x3", "x0 ^ x1 ^ x2", "row 4, column 0"),
        # Wrong for one input in 2^160, which no simulation would meet.
        (
            parallel("encoder", 10, 4),
            ".s_axis_tdata(s_axis_tdata)",
            ".s_axis_tdata(s_axis_tdata ^ &s_axis_tdata)",
            "not linear",
        ),
        (
            parallel("decoder", 3, 2),
            ".s_axis_tuser(s_axis_tuser)",
            ".s_axis_tuser(s_axis_tuser == 10 ? 5'd2 : s_axis_tuser)",
            r"\[1, 3\]",
        ),
        (
            parallel("checker", 3, 2),
            ".s_axis_tdata(s_axis_tdata)",
            ".s_axis_tdata(32'b0)",
            "any array",
        ),
        (
            stream("encoder", 3, 2),
            ".s_axis_tdata(s_axis_tdata)",
            ".s_axis_tdata({s_axis_tdata, s_axis_tdata[7]})",
            "bit 0 of",
        ),
        # No block clears one RAM, which is right for a first stripe if the RAM starts as zeros.
        (
            stream("decoder", 3, 2, beats=4),
            ".clears(addressing_1_clears[1])",
            ".clears(1'b0)",
            "tdata is wrong",
        ),
        (stream("encoder", 3, 2), ".rst(rst),\n      .s", ".rst(1'b0),\n      .s", "unknown"),
        (
            stream("encoder", 3, 2, run_time_code=True),
            ".cfg_r(cfg_r),\n      ",
            ".cfg_r(2'd0),",
            r"at \d\+1|none is due",
        ),
        (
            stream("decoder", 3, 2, run_time_code=True),
            ".cfg_k(cfg_k),\n      ",
            ".cfg_k(2'd0),",
            "is wrong|hangs",
        ),
        (parallel("encoder", 3, 2), "posedge clk", "negedge clk", "cannot follow"),
        (
            parallel("encoder", 3, 2),
            "input  wire        rst,",
            "input rst, input more,",
            "no port more",
        ),
    ],
    ids=range(12),
)
def test_a_planted_fault_is_caught(core, old, new, message):
    with pytest.raises(GebrError, match=message):
        prove(broken(core, old, new), handshake=False)


def test_a_combinational_path_is_caught():
    design = broken(
        stream("encoder", 1, 1), ".s_axis_tready(s_axis_tready)", ".s_axis_tready(inner)"
    )
    wires = (
        "  wire inner;\n  assign s_axis_tready = inner & m_axis_tready;\n  gebr_encoder__core core"
    )
    design.__dict__["verilog"] = design.verilog.replace("  gebr_encoder__core core", wires)
    with pytest.raises(GebrError, match="s_axis_tready follows an input"):
        prove(design, handshake=False)
