"""One small simulation of each kind of core's Verilog, against the model. The rest are slow."""

import pytest

from gebr_hdl import Core
from gebr_hdl.arrays.kinds import KINDS
from gebr_ref import Code
from gebr_sim import simulate
from support import design_of, end, label, packed_end

CORES = [
    Core(kind, Code(2, 2, symbol_bits=16), arch=arch, data_width=8 if arch == "stream" else None)
    for kind, arch in ((one.name, one.arch) for one in KINDS)
]
CORES += [Core(f"memory-{kind}", bus_bits=24, burst=8) for kind in ("encoder", "decoder")]
CORES += [end("sender", 2, 1, 64, 16, 50), end("receiver", 2, 1, 64, 16, 500)]
CORES += [packed_end(kind, 2, 1, 64, 64, 40, deadline=4e-6) for kind in ("sender", "receiver")]


@pytest.mark.parametrize("core", CORES, ids=label)
def test_the_verilog_matches_the_model(core):
    assert simulate(design_of(core), simulator="icarus", effort=0.02).checks
