import re
import sys

import pytest

from gebr_hdl import generate
from gebr_tools.running import scratch_folder
from gebr_tools.verilator import verilate
from support import ALL_OPTIONS, ROOT, design_of, label, parallel, stream, succeeds

KINDS = ["encoder", "decoder", "repair", "checker"]
CORES = [
    *(parallel(kind, 10, 4) for kind in KINDS),
    *(parallel(kind, 1, 1, levels=0) for kind in KINDS),
    *(stream(kind, 10, 4, beats=16, width=128) for kind in KINDS),
    *(stream(kind, 1, 1) for kind in KINDS),
    stream("encoder", 1, 4, run_time_code=True),
    parallel("decoder", 6, 3, p=3, tau=3, w=3, lut_size=6, check=True),
    parallel("decoder", 4, 2, erased=(1, 4), check=True, layout="br"),
    stream("decoder", 4, 3, p=3, tau=3, beats=3, layout="punctured", check=True),
    stream("decoder", 70, 2, beats=70, layout="br"),
    stream("encoder", 70, 2, beats=70, layout="br"),
    stream("encoder", 3, 2, run_time_code=True),
    stream("decoder", 5, 3, beats=2, **ALL_OPTIONS),
]


@pytest.mark.slow
@pytest.mark.parametrize("core", CORES, ids=label)
def test_verilator_finds_nothing_to_lint(core):
    design = design_of(core)
    assert re.findall(r"lint_off (\w+)", design.verilog) == ["DECLFILENAME", "TIMESCALEMOD"]
    assert design.verilog.endswith("/* verilator lint_restore */\n")
    with scratch_folder() as folder:
        (folder / "core.v").write_text(design.verilog)
        assert "Warning" not in verilate(["--lint-only", "-Wall", "core.v"], folder)


def test_many_cores_compile_together(tmp_path):
    names = ["a", "a_core", "b", "b_xor4"]
    cores = [parallel("decoder", 3, 2), parallel("decoder", 4, 3), *[stream("encoder", 3, 2)] * 2]
    for name, core in zip(names, cores, strict=True):
        (tmp_path / f"{name}.v").write_text(generate(core, name).verilog)
    assert succeeds("iverilog", "-g2005", *(f"{name}.v" for name in names), cwd=tmp_path) == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    "core",
    [parallel("encoder", 10, 4), parallel("decoder", 4, 3), stream("decoder", 4, 3)],
    ids=label,
)
def test_the_headers_command_makes_the_same_bytes(core, tmp_path):
    design = design_of(core)
    command = re.search(r"Command: gebr (.*)", design.verilog)[1].split()
    succeeds(sys.executable, "-m", "gebr_cli", *command, cwd=tmp_path, PYTHONHASHSEED="123")
    assert (tmp_path / f"{design.name}.v").read_text() == design.verilog
    assert (
        f"Latency: {design.timing.latency} " in design.verilog and "Do not edit" in design.verilog
    )
    for path in tmp_path.rglob("*.*"):
        assert not re.search(rf"{ROOT}|{tmp_path}|/tmp|\.py\b", path.read_text())


def test_the_released_ports():
    def ports(core):
        widths = design_of(core).widths
        return " ".join(
            f"{n}:{w}" for n, w in widths.items() if not re.search("valid|ready|clk|rst", n)
        )

    for kind in KINDS:
        usual, free = (generate(parallel(kind, 1, 1, no_backpressure=n)) for n in (False, True))
        assert usual.widths.keys() - free.widths.keys() == {"s_axis_tready", "m_axis_tready"}
    assert ports(parallel("encoder", 3, 2)) == "s_axis_tdata:16 m_axis_tdata:32"
    assert ports(parallel("decoder", 3, 2, erased=(1,))) == "s_axis_tdata:32 m_axis_tdata:32"
    assert (
        ports(parallel("decoder", 3, 2))
        == "s_axis_tdata:32 s_axis_tuser:5 m_axis_tdata:32 m_axis_tuser:1"
    )
    assert ports(stream("encoder", 3, 2)) == (
        "s_axis_tdata:8 s_axis_tkeep:1 s_axis_tlast:1 m_axis_tdata:8 m_axis_tlast:1 m_axis_tdest:3"
    )
    assert ports(stream("decoder", 3, 2)) == (
        "s_axis_tdata:8 s_axis_tlast:1 s_axis_tid:3 s_axis_tuser:5 "
        "m_axis_tdata:8 m_axis_tlast:1 m_axis_tdest:3 m_stat_tdata:8"
    )
    assert ports(stream("decoder", 4, 2, **ALL_OPTIONS)) == (
        "cfg_k:3 cfg_r:2 s_axis_tdata:8 s_axis_tlast:1 s_axis_tid:3 s_axis_tuser:1 "
        "m_axis_tdata:8 m_axis_tlast:1 m_axis_tdest:3 m_stat_tdata:8"
    )


@pytest.mark.parametrize(("k", "p", "tau"), [(10, 17, 1), (20, 5, 5), (20, 29, 1)])
@pytest.mark.parametrize("beats", [1, 2, 16])
def test_the_stream_decoder_states_full_rate(k, p, tau, beats):
    timing = design_of(stream("decoder", k, 4, p, tau, beats)).timing
    assert timing.input_beats / timing.clocks_per_stripe >= 0.95
