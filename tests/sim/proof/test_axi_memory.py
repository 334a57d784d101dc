from dataclasses import replace

import pytest

from gebr_hdl import Core
from gebr_hdl.export.verilog import export
from gebr_ref import GebrError
from gebr_sim import prove
from gebr_sim.proof import axi_memory
from gebr_sim.proof.steadiness import prove_steadiness
from support import broken, design_of, with_fault

CORE = Core("axi-memory", bus_bits=24, burst=8, size=4096, id_bits=1)
pytestmark = pytest.mark.slow


def test_the_handshakes_the_order_and_the_code_are_proved():
    text = "\n".join(prove(design_of(CORE)))
    assert all(part in text for part in ("every channel", "never overtakes", "its decoder"))


def test_a_read_that_overtakes_a_write_is_found_at_the_ports():
    with pytest.raises(GebrError, match="while another is under way"):
        axi_memory.prove_ports(with_fault(CORE, "is_open", "1'b0"))


@pytest.mark.parametrize(("old", "new"), [("is_open <= ", "0 & "), ("awaits_none <= ", "1 | ")])
def test_a_scheduler_that_does_not_wait_is_caught(old, new, monkeypatch):
    def faulty(*arguments):
        module = export(*arguments)
        assert old in module.verilog
        return replace(module, verilog=module.verilog.replace(old, old + new))

    monkeypatch.setattr(axi_memory, "export", faulty)
    with pytest.raises(GebrError, match="overtake"):
        axi_memory.prove_scheduler()


def test_a_request_that_is_withdrawn_is_caught():
    wrong = broken(CORE, "(m_axi_arready)", "(1'b1)")
    with pytest.raises(GebrError, match="changes while stalled"):
        prove_steadiness(wrong)
