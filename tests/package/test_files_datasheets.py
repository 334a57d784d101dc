"""A datasheet says only what holds for its own variant."""

import re

import pytest

from gebr_hdl import Core
from gebr_package.files import package_files
from gebr_ref import Code
from support import design_of, end, label, packed_end, parallel, stream

# Each claim, and for which cores it is true.
CLAIMS = {
    "local repair": lambda core, files: "_repair(" in files[".h"],
    "during local parity": lambda core, files: (
        core.kind == "encoder" and core.code.layout == "full"
    ),
    "--target sim": lambda core, files: "_tb.v" in files,
    "are DP16KD cells": lambda core, files: core.ecp5_ram and core.kind == "decoder",
    "short group gets fewer": lambda core, files: core.code.r > 1,
    "A group closes": lambda core, files: core.interleave == 1,
    "A group's parity leaves": lambda core, files: core.interleave == 1,
    "no gap inside": lambda core, files: core.max_frame,
}
CORES = [
    parallel("encoder", 2, 1, layout="br"),
    parallel("decoder", 2, 1, layout="punctured", correct=True, no_backpressure=True),
    parallel("repair", 2, 1, levels=0),
    stream("encoder", 2, 1),
    stream("encoder", 2, 1, layout="br", run_time_code=True, ecp5_ram=True),
    stream("decoder", 2, 2, compact=True, check=True, ecp5_ram=True),
    stream("checker", 2, 1, layout="punctured"),
    end("sender", 2, 1, interleave=2),
    packed_end("sender", 2, 1, interleave=2),
    packed_end("sender", 10, 4),
    *(
        pytest.param(core, marks=pytest.mark.slow)
        for core in (
            end("receiver", 2, 1),
            packed_end("receiver", 2, 1),
            Core("gateway", Code(2, 1), max_frame=100),
            Core("memory-decoder", bus_bits=24),
        )
    ),
]


@pytest.mark.parametrize("core", CORES, ids=label)
def test_it_makes_no_claim_of_another_variant_and_names_no_port_that_it_lacks(core):
    design = design_of(core)
    files = {name.removeprefix(design.name): text for name, text in package_files(design).items()}
    sheet = files[".md"]
    assert not [claim for claim in CLAIMS if claim in sheet and not CLAIMS[claim](core, files)]
    own = re.sub(r"the (en|de)coder's `\w+`", "", sheet)
    assert set(re.findall(r"`((?:\w+_axis_t|count_|cfg_)[a-z_]+)`", own)) <= set(design.widths)
