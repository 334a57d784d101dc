"""The ECP5's own RAM cells do what the plain Verilog does, and what Yosys makes of that."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth.hdl import Fragment

from gebr_hdl.common.ram import RegisteredRam
from gebr_hdl.common.ram_target import RamTarget
from gebr_hdl.export import ecp5_ram
from gebr_hdl.export.kept_luts import KeptLuts
from gebr_hdl.export.modules import to_verilog
from gebr_ref import GebrError
from gebr_sim import simulate
from gebr_tools.yosys import yosys
from support import design_of, label, packed_end, shell, stream, succeeds

pytestmark = pytest.mark.slow

PINS = {"ADA": 14, "ADB": 14, "DIA": 18, "DIB": 18, "DOA": 18, "DOB": 18}
MODEL = re.sub(
    r"`(\w+)",
    lambda pin: ", ".join(f"{pin[1]}{at}" for at in reversed(range(PINS[pin[1]]))),
    Path(__file__).with_name("dp16kd.v").read_text(),
)
# Every word is written, and then read and written at random, never in one clock.
BENCH = """
module bench;
  reg clk = 0, write_enable, read_enable, CONTROL;
  reg [ADDRESS_BITS-1:0] write_address, read_address;
  reg [WIDTH-1:0] write_data;
  wire [WIDTH-1:0] plain_data, other_data;
  integer at, nonzero = 0;
  plain__core plain (.read_data(plain_data), .*);
  other__core other (.read_data(other_data), .*);
  initial begin
    for (at = 0; at < WORDS + 2000; at = at + 1) begin
      {write_enable, read_enable} = at < WORDS ? 3 : $random;
      CONTROL = $random % 3 == 0;
      write_address = at < WORDS ? at : $unsigned($random) % WORDS;
      read_address = (write_address + WORDS - 1 - $unsigned($random) % (WORDS - 1)) % WORDS;
      write_data = {$random, $random, $random};
      #1 clk = 1;
      #1 clk = 0;
      if (at > WORDS + 100 && (plain_data ^ other_data) !== 0) $fatal(1, "they differ");
      if (plain_data) nonzero = nonzero + 1;
    end
    if (nonzero > 300) $display("PASS");
  end
endmodule
"""
SHAPES = [(37, 17), (72, 512), (19, 513), (10, 2048), (5, 4096), (3, 8192), (2, 16384)]


def verilog_of(name, family, width, words, holds):
    ram = RegisteredRam(width, words, holds)
    inputs = {port: getattr(ram, port) for port in ram.signature.members if port != "read_data"}
    fragment = Fragment.get(ram, KeptLuts(name, RamTarget(family, "block")))
    text = to_verilog(fragment, f"{name}__core", inputs, {"read_data": ram.read_data}).verilog
    return ecp5_ram.definition(name) + text + ecp5_ram.module(name)


def agrees(folder, other, width, words, holds, *flags):
    sizes = {"WIDTH": width, "WORDS": words, "ADDRESS_BITS": (words - 1).bit_length()}
    sizes["CONTROL"] = "output_enable" if holds else "clears"
    bench = re.sub("|".join(sizes), lambda name: str(sizes[name[0]]), BENCH)
    bench = bench.replace(".*", ".rst(1'b0), .*")
    (folder / "all.v").write_text(
        verilog_of("plain", None, width, words, holds) + other + MODEL + bench
    )
    succeeds("iverilog", "-g2012", *flags, "-s", "bench", "-o", "tb", "all.v", cwd=folder)
    return "PASS" in shell("vvp", "tb", cwd=folder).stdout


@pytest.mark.parametrize("holds", [False, True])
@pytest.mark.parametrize(("width", "words"), SHAPES)
def test_the_cells_equal_the_plain_ram(tmp_path, width, words, holds):
    cells = verilog_of("other", "ecp5", width, words, holds)
    assert agrees(tmp_path, cells, width, words, holds, "-DYOSYS", "-DSYNTHESIS")


@pytest.mark.parametrize(
    ("width", "words"), [(36, 512), (18, 1024), (9, 2048), (4, 4096), (1, 16384)]
)
def test_the_model_of_the_cell_holds_for_yosyss_own_mapping(tmp_path, width, words):
    (tmp_path / "other.v").write_text(verilog_of("other", None, width, words, False))
    script = "read_verilog other.v; synth_ecp5 -top other__core -run :map_ffram; opt_clean"
    yosys(f"{script}; select -assert-count 1 t:DP16KD; write_verilog -noattr mapped.v", tmp_path)
    unmodelled = r" *\.(INITVAL_\w+|CSDECODE_.|CLK.MUX|WRITEMODE_.)\(.*\n"
    mapped = re.sub(unmodelled, "", (tmp_path / "mapped.v").read_text())
    assert agrees(tmp_path, re.sub(r",(\s*\))", r"\1", mapped), width, words, False)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('REGMODE_A("OUTREG")', 'REGMODE_A("NOREG")'),
        ("clears & read_enable", "clears"),
        ("OCEB(output_enable)", "OCEB(1'b1)"),
        ("{b, a}", "{a, b}"),
        ("/ 18 * 2", "/ 18"),
    ],
)
def test_a_wrong_pin_is_caught(tmp_path, old, new):
    cells = verilog_of("other", "ecp5", 72, 512, False)
    assert old in cells
    assert not agrees(tmp_path, cells.replace(old, new), 72, 512, False, "-DYOSYS", "-DSYNTHESIS")


CORES = [
    stream("decoder", 2, 3, beats=4, layout="br", compact=True, family="ecp5"),
    stream("decoder", 2, 2, beats=4, engines=1, family="ecp5"),
    packed_end("sender", 2, 1, family="ecp5"),
]


@pytest.mark.parametrize("core", CORES, ids=label)
def test_a_core_passes_its_bench_as_yosys_reads_it(tmp_path, core):
    """That is with the cells, and with one-hot states. The bench starts from random registers."""
    design = design_of(core)
    (tmp_path / "core.v").write_text(design.verilog)
    script = (
        f"read_verilog -lib +/ecp5/cells_bb.v; read_verilog core.v; hierarchy -top {design.name}"
    )
    script += (
        "; proc; opt_expr; opt_clean; opt -nodffe -nosdff; fsm; opt_clean; setattr -unset init"
    )
    log = yosys(f"{script}; memory_collect; write_verilog -noattr -noparallelcase read.v", tmp_path)
    verilog = (tmp_path / "read.v").read_text()
    assert "Recoding FSM" in log and "DP16KD" in verilog
    waivers = "/* verilator lint_off WIDTH */"
    waivers += " /* verilator lint_off UNOPTFLAT */"
    read = replace(design, verilog=f"{waivers}\n{verilog}{MODEL}")
    assert simulate(read).checks
    if core is CORES[0]:
        with pytest.raises(GebrError, match="failed with seed"):
            simulate(replace(read, verilog=read.verilog.replace("(RSTB) read", "(!RSTB) read")))
