"""--family and --ram-style."""

import json
import re

import pytest

from gebr_hdl import Core
from gebr_hdl.common.ram_target import IS_BLOCK_RAM, USES_DP16KD, RamTarget
from gebr_ref import Code, ParameterError
from support import design_of, stream


@pytest.mark.parametrize(
    ("family", "styles"),
    [
        (None, [None, None, None, "block"]),
        ("ecp5", [None, "block", "block", "block"]),
        ("xilinx", [None, "distributed", "distributed", "block"]),
    ],
)
def test_auto_goes_by_the_depth(family, styles):
    found = [RamTarget(family).attributes(words, 16, False) for words in (16, 17, 127, 128)]
    assert [one.get("ram_style") for one in found] == styles
    assert [IS_BLOCK_RAM in one for one in found] == [0, *[family != "xilinx"] * 2, 1]


def test_only_a_registered_ram_that_fits_one_row_of_block_rams_takes_the_ecp5s_cells():
    cases = [(16384, True), (16385, True), (512, False)]
    found = [RamTarget("ecp5").attributes(words, 16, registered) for words, registered in cases]
    assert [USES_DP16KD in one for one in found] == [True, False, False]


@pytest.mark.parametrize("style", ["block", "distributed"])
def test_a_style_holds_for_every_ram_and_changes_no_timing(style):
    usual, design = (
        design_of(stream("encoder", 2, 2, beats=8, ram_style=s)) for s in (None, style)
    )
    assert set(re.findall(r'ram_style = "(\w+)"', design.verilog)) == {style}
    assert {ram.is_block_ram for ram in design.rams} == {style == "block"}
    assert design.timing == usual.timing and len({r.is_block_ram for r in usual.rams}) == 2


def test_the_family_chooses_the_size_of_a_lut_unless_that_is_given():
    cases = [{}, {"family": "ecp5"}, {"family": "xilinx"}, {"family": "xilinx", "lut_size": 4}]
    assert [Core("encoder", Code(2, 1), **one).lut_size for one in cases] == [4, 4, 6, 4]


def test_what_no_family_has_is_refused():
    with pytest.raises(ParameterError, match="no LUT RAM"):
        stream("encoder", 2, 1, family="ice40", ram_style="distributed")
    with pytest.raises(ParameterError, match="ecp5, ice40, gowin or xilinx"):
        stream("encoder", 2, 1, family=["ecp5"])


def test_the_released_ecp5_ram_means_that_family(gebr, tmp_path):
    assert gebr("generate encoder -k 2 -r 1 --arch stream --block-bytes 1k --ecp5-ram -o .")[0] == 0
    assert "DP16KD" in (tmp_path / "gebr_encoder.v").read_text()
    assert json.loads((tmp_path / "gebr_encoder.json").read_text())["family"] == "ecp5"
