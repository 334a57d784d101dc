import pytest

from gebr_hdl import Core
from gebr_ref import GebrError
from gebr_sim import simulate
from support import design_of, label, with_fault

SMALL = Core("axi-memory", bus_bits=24, burst=8, size=4096, data_width=64)
CORES = [
    Core("axi-memory"),
    Core("axi-memory", bus_bits=64, data_bits=32, chip_bits=8, burst=8, data_width=32),
    Core("axi-memory", bus_bits=32, data_bits=16, chip_bits=8, burst=8, size=1 << 36, id_bits=1),
    Core("axi-memory", bus_bits=40, size=8192, data_width=128, reset_polarity="low"),
]
pytestmark = pytest.mark.slow


@pytest.mark.parametrize("core", CORES, ids=label)
def test_the_verilog_behaves_as_a_plain_array(core):
    assert len(simulate(design_of(core), effort=0.5).checks) == 7


def test_no_unknown_value_reaches_a_port():
    assert simulate(design_of(SMALL), simulator="icarus", effort=0.1).checks


@pytest.mark.parametrize(
    ("signal", "value", "message"),
    [
        ("is_open", "1'b0", "checking bursts"),
        ("is_stopped", "1'b1", "checking start"),
        ("bad_chips", "-1", "BAD_CHIPS"),
        ("worst", "2'd0", "response"),
    ],
)
def test_a_planted_fault_is_caught(signal, value, message):
    with pytest.raises(GebrError, match=message):
        simulate(with_fault(SMALL, signal, value), effort=0.3)
