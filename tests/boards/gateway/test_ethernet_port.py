from pathlib import Path

import pytest
from amaranth.hdl import ClockDomain, Module, Signal

from gebr_boards.gateway import mac, slow_wire
from gebr_boards.gateway.ecp5 import RgmiiPins
from gebr_boards.gateway.ethernet_port import EthernetPort
from gebr_boards.gateway.virtual import verilog_of
from gebr_sim.simulator import Simulation
from gebr_tools.running import scratch_folder

HERE = Path(__file__).parent


def port_verilog(rx_delay_ns=2, tx_delay_ns=2):
    m, pins = Module(), []
    m.submodules.port = port = EthernetPort(0)
    m.submodules.rgmii = rgmii = RgmiiPins("rx0", rx_delay_ns, tx_delay_ns)
    m.d.comb += [port.rx.eq(rgmii.rx), rgmii.tx.eq(port.tx), rgmii.clock_halves.eq(port.tx_clock)]
    for name in ("sync", "tx", "rx0"):
        m.domains += (domain := ClockDomain(name))
        pins += [domain.clk, domain.rst]
    pins += [rgmii.rx_data, rgmii.rx_control, rgmii.tx_data, rgmii.tx_control, rgmii.tx_clock]
    for prefix, stream in (("s_axis", port.i), ("m_axis", port.o)):
        parts = {name: stream.payload[name] for name in stream.payload.shape().members}
        for name, part in (parts | {"valid": stream.valid, "ready": stream.ready}).items():
            pins.append(pin := Signal(len(part), name=f"{prefix}_t{name}"))
            is_input = (prefix == "s_axis") != (name == "ready")
            m.d.comb += part.eq(pin) if is_input else pin.eq(part)
    return verilog_of(m, "top", pins) + (HERE / "ecp5_cells.v").read_text()


@pytest.fixture
def verdict(monkeypatch):
    monkeypatch.syspath_prepend(HERE)

    def run(speeds=(1000,), **delays):
        with scratch_folder() as folder:
            simulation = Simulation(folder, port_verilog(**delays), "top", 16, "icarus")
            return simulation.run("rgmii_bench", speeds)

    return run


def test_the_mac_meets_an_independent_phy_model(verdict):
    assert verdict() == "PASS"


@pytest.mark.slow
def test_it_follows_the_phy_to_100_mbps_and_back(verdict):
    assert verdict([100, 1000]) == "PASS"


@pytest.mark.slow
def test_at_100_mbps_it_needs_no_delay_of_its_clock(verdict):
    assert verdict([100], tx_delay_ns=0) == "PASS"


@pytest.mark.slow
def test_the_bench_catches_a_wrong_speed(verdict, monkeypatch):
    monkeypatch.setattr(slow_wire, "_SLOW_CHANGE", 30)
    assert verdict([100]) != "PASS"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("GAP_BYTES", 11, "gap is not 12"),
        ("SHORTEST_ETHERNET", 59, "came in wrong"),
        ("SHORTEST_ETHERNET", 61, "came in wrong"),
        ("PREAMBLE_BYTES", 6, "went out wrong"),
    ],
)
def test_the_bench_catches_a_planted_fault(verdict, monkeypatch, name, value, message):
    monkeypatch.setattr(mac, name, value)
    assert message in verdict()


@pytest.mark.slow
def test_a_clock_with_no_delay_fails_on_a_phy_that_adds_none(verdict):
    assert verdict(tx_delay_ns=0) != "PASS"
