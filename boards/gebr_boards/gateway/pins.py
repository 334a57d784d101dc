"""Connect the bridge to a board's clock, PHYs and LED."""

from typing import Any

from amaranth.hdl import ClockDomain, Elaboratable, Module, Signal, Value
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from gebr_hdl.common.timer import Timer

from ..table import Ethernet
from .bridge import Bridge
from .ecp5 import Oscillator, Pll, RgmiiPins
from .settings import CORE_MHZ, WIRE_MHZ

PHY_RESET_SECONDS = 0.02


def _buffer(m: Module, direction: str, port: Any) -> io.Buffer:
    m.submodules += (buffer := io.Buffer(direction, port))
    return buffer


def _add_domain(m: Module, name: str, clock: Value, reset: Value) -> ClockDomain:
    m.domains += (domain := ClockDomain(name))
    m.d.comb += domain.clk.eq(clock)
    m.submodules[f"{name}_reset"] = ResetSynchronizer(reset, domain=name)
    return domain


class PinnedBridge(Elaboratable):
    def __init__(self, bridge: Bridge, ethernet: Ethernet) -> None:
        self._bridge, self._ethernet = bridge, ethernet

    def elaborate(self, platform: Any) -> Module:
        m, ethernet = Module(), self._ethernet
        m.submodules.bridge = bridge = self._bridge
        m.submodules.pll = pll = Pll(platform.default_clk_frequency / 1e6)
        m.d.comb += pll.reference.eq(
            _buffer(m, "i", platform.request(platform.default_clk, dir="-")).i
        )
        _add_domain(m, "sync", pll.core_clock, ~pll.is_locked)
        _add_domain(m, "tx", pll.wire_clock, ~pll.is_locked)
        m.submodules.oscillator = oscillator = Oscillator()
        m.d.comb += bridge.noise.eq(oscillator.sample)
        for at in range(ethernet.ports):
            self._connect_phy(m, platform, at, ~pll.is_locked)

        is_single = ("led", 0) in platform.resources
        led = platform.request("led" if is_single else "rgb_led", 0, dir="-")
        light = _buffer(m, "o", led if is_single else led.g)
        # The Colorlight's LED hangs from a higher voltage, so its pin must only ever pull low.
        m.d.comb += [light.o.eq(1), light.oe.eq(bridge.hears_peer)]
        return m

    def _connect_phy(self, m: Module, platform: Any, at: int, reset: Value) -> None:
        phy, ethernet = platform.request("eth_rgmii", at, dir="-"), self._ethernet
        control = "ctl" if hasattr(phy, "tx_ctl") else "ctrl"
        clock = Signal(name=f"rx{at}_clock")
        m.d.comb += clock.eq(_buffer(m, "i", phy.rx_clk).i)
        platform.add_clock_constraint(phy.rx_clk.io, WIRE_MHZ * 1e6)
        _add_domain(m, f"rx{at}", clock, reset)
        pins = RgmiiPins(f"rx{at}", ethernet.rx_delay_ns, ethernet.tx_delay_ns)
        m.submodules[f"rgmii{at}"] = pins
        m.d.comb += [
            pins.rx_data.eq(_buffer(m, "i", phy.rx_data).i),
            pins.rx_control.eq(_buffer(m, "i", getattr(phy, f"rx_{control}")).i),
            _buffer(m, "o", phy.tx_data).o.eq(pins.tx_data),
            _buffer(m, "o", getattr(phy, f"tx_{control}")).o.eq(pins.tx_control),
            _buffer(m, "o", phy.tx_clk).o.eq(pins.tx_clock),
            self._bridge.rx[at].eq(pins.rx),
            pins.tx.eq(self._bridge.tx[at]),
            pins.clock_halves.eq(self._bridge.tx_clocks[at]),
        ]
        if hasattr(phy, "rst"):
            m.submodules.phy_reset = timer = Timer(round(PHY_RESET_SECONDS * CORE_MHZ * 1e6))
            m.d.comb += [timer.ticks.eq(1), _buffer(m, "o", phy.rst).o.eq(~timer.is_due)]
