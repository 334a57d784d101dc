"""Every kind of core, with any options, goes through each family's RAM mapping."""

import json
import re
from collections import Counter
from itertools import product

import pytest
from hypothesis import given, settings

from gebr_boards.families import FAMILIES, weigh
from gebr_hdl import Core
from gebr_hdl.core import core_from_settings
from gebr_hdl.kinds import KINDS
from gebr_ref import Code, GebrError
from gebr_tools.running import scratch_folder
from gebr_tools.yosys import yosys
from strategies import SCALE, any_cores
from support import broken, design_of, label, stream

pytestmark = pytest.mark.slow

DEFAULTS = [Core(kind.name, Code(10, 4), arch=kind.arch) for kind in KINDS if kind.code_options]
# Past 17 columns, a 4 KiB block has symbols of one or two beats.
LONG = [
    core_from_settings(
        {"core": kind, "arch": "stream", "k": 20, "r": 2, "block_bytes": 4096, "data_width": width}
    )
    for kind, width in (("decoder", 64), ("checker", 128))
]


def mapped(design, families):
    """For each family, the design's RAMs before its script maps them, and their cells after."""
    top = design.name
    # Every family's script starts with these slow steps, and then finds them done.
    script = f"""
        read_verilog -nosynthesis core.v
        setattr -mod -unset keep_hierarchy
        hierarchy -top {top}; proc; flatten; opt_expr; opt_clean; opt -nodffe -nosdff; fsm; opt
        design -save shared
    """
    for family in families:
        synth, mapping = FAMILIES[family].synth, "map_memory" if family == "xilinx" else "map_ram"
        script += f"""
            design -load shared
            {synth} -top {top} -run :{mapping}
            json -o {family}_before.json {top}/t:$mem_v2
            {synth} -top {top} -run {mapping}:map_ffram
            json -o {family}_after.json {top}/c:*.*
        """
    with scratch_folder() as folder:
        (folder / "core.v").write_text(design.verilog)
        yosys(script, folder)

        def cells(name):
            modules = json.loads((folder / f"{name}.json").read_text())["modules"]
            return modules.get(top, {}).get("cells", {})

        return {name: (cells(f"{name}_before"), cells(f"{name}_after")) for name in families}


def places(family, before, after):
    """For each RAM that synthesis keeps: its words, their bits, its meant and its actual place."""
    for name, ram in before.items():
        cells = Counter(cell["type"] for key, cell in after.items() if f"{name}." in f"{key}.")
        if "rom_style" in ram["attributes"]:
            # Yosys takes a case statement for a ROM, which must end as logic again.
            assert set(cells) <= {"$mem_v2"}, cells
            continue
        went = "block RAM" if weigh(cells, FAMILIES[family].brams) else "LUT RAM"
        meant = ram["attributes"].get("ram_style") == "block"
        assert cells, f"{name} is lost"
        words, bits = (int(ram["parameters"][size], 2) for size in ("SIZE", "WIDTH"))
        yield words, bits, meant, "flip-flops" if "$mem_v2" in cells else went


def assert_rams_land(design, *families):
    stated = Counter((r.words, r.is_block_ram and not r.may_be_lut_ram) for r in design.rams)
    either = {ram.words for ram in design.rams if ram.may_be_lut_ram}
    for family, netlists in mapped(design, families).items() if stated else ():
        found = list(places(family, *netlists))
        assert Counter((words, meant) for words, _, meant, _ in found) == stated, family
        for words, bits, is_block_ram, went in found:
            if is_block_ram:
                assert went == "block RAM", family
            elif family != "ice40":
                # A RAM of four words is cheaper in flip-flops, and so is one of five single bits.
                is_tiny = words <= 4 or words * bits <= 5
                allowed = ["LUT RAM", *["block RAM"] * (words in either), *["flip-flops"] * is_tiny]
                assert went in allowed, (family, words, bits, went)


def assert_reads_go_straight_into_registers(design):
    """The template of Quartus, Vivado and Synplify: nothing but an enable comes between."""
    rams = set(re.findall(r"reg (?:\[\d+:0\] )?(\w+) \[0:", design.verilog))
    for name in rams:
        uses = re.findall(rf"[^;]*\b{name}\[[^;]*;", design.verilog)
        reads = [" ".join(use.split()) for use in uses if not re.search(r"\] +<?=", use)]
        assert reads
        for read in reads:
            assert re.fullmatch(rf"always @\(posedge clk\) (if \(.*\) )?\w+ <= {name}\[.*\];", read)


@pytest.mark.parametrize("core", [*DEFAULTS, *LONG], ids=label)
def test_the_rams_of_a_default_core_land_where_its_datasheet_says(core):
    assert_rams_land(design_of(core), *FAMILIES)
    assert_reads_go_straight_into_registers(design_of(core))


@pytest.mark.parametrize(("kind", "arch"), [(kind.name, kind.arch) for kind in KINDS])
def test_the_rams_of_any_core_land_where_its_datasheet_says(kind, arch):
    # A gateway is slow to map, and most of its RAMs are those of a sender and a receiver.
    @settings(max_examples=(1 if kind == "gateway" else 3) * SCALE)
    @given(any_cores(kind, arch))
    def check(core):
        design = design_of(core)
        assert_rams_land(design, *FAMILIES)
        assert_reads_go_straight_into_registers(design)

    check()


@pytest.mark.parametrize("kind", ["sender", "receiver"])
def test_the_rams_of_a_wide_link_core_land_where_its_datasheet_says(kind):
    design = design_of(Core(kind, Code(3, 2, symbol_bits=128), data_width=128, max_frame=400))
    assert_rams_land(design, "ecp5")
    assert_reads_go_straight_into_registers(design)


def test_a_ram_that_cannot_be_mapped_is_caught():
    core = stream("repair", 4, 2, beats=32)
    read = re.search(r"<= words\[\w+\]", design_of(core).verilog)[0]
    wrong = broken(core, read, f"<= ~{read[3:]} + 1'b1")
    with pytest.raises(GebrError, match="no valid mapping"):
        assert_rams_land(wrong, "ecp5")
    with pytest.raises(AssertionError):
        assert_reads_go_straight_into_registers(wrong)


def test_a_ram_that_misses_its_datasheet_is_caught():
    wrong = broken(stream("repair", 4, 2, beats=32), 'ram_style = "block"', 'ram_style = "logic"')
    with pytest.raises(AssertionError):
        assert_rams_land(wrong, "ecp5")


STYLES = {*product(FAMILIES, ("auto", "block", "distributed"))} - {("ice40", "distributed")}


@pytest.mark.parametrize(("family", "style"), sorted(STYLES))
def test_each_familys_rams_land_where_the_datasheet_says_in_each_style(family, style):
    core = stream("encoder", 4, 2, beats=8, family=family, ram_style=style)
    assert_rams_land(design_of(core), family)
    assert_reads_go_straight_into_registers(design_of(core))
