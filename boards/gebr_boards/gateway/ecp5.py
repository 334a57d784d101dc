"""The ECP5's cells that a gateway needs: a PLL, an oscillator, and RGMII's DDR registers."""

from typing import Any

from amaranth.hdl import Cat, ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from .mac import GMII
from .settings import CORE_MHZ, WIRE_MHZ

# A delay cell has 127 steps of about 25 ps.
TAP_NS, MOST_TAPS = 0.025, 127
_COMPARED_MHZ, _VCO_MHZ = 25, 500
_OSCILLATOR_DIVISOR = 16


class Pll(wiring.Component):
    """From the board's clock, which is a multiple of 25 MHz.

    Ports:
        reference: in.
        wire_clock: out. 125 MHz.
        core_clock: out. Two thirds of that.
        is_locked: out.
    """

    def __init__(self, reference_mhz: float) -> None:
        self._reference_mhz = round(reference_mhz)
        super().__init__(
            {"reference": In(1), "wire_clock": Out(1), "core_clock": Out(1), "is_locked": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, parameters = Module(), dict[str, Any]()
        for output, mhz in (("CLKOP", WIRE_MHZ), ("CLKOS", CORE_MHZ)):
            divisor = round(_VCO_MHZ / mhz)
            values = {"ENABLE": "ENABLED", "DIV": divisor, "CPHASE": divisor - 1, "FPHASE": 0}
            parameters |= {f"p_{output}_{name}": value for name, value in values.items()}
        unused = ("RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC", "ENCLKOP")
        m.submodules.pll = Instance(
            "EHXPLLL",
            # The loop's settings are those that Project Trellis's ecppll writes.
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=self._reference_mhz // _COMPARED_MHZ,
            p_CLKFB_DIV=WIRE_MHZ // _COMPARED_MHZ,
            p_FEEDBK_PATH="CLKOP",
            i_CLKI=self.reference,
            i_CLKFB=self.wire_clock,
            o_CLKOP=self.wire_clock,
            o_CLKOS=self.core_clock,
            o_LOCK=self.is_locked,
            **parameters,
            **{f"i_{name}": Const(0) for name in unused},
        )
        return m


class Oscillator(wiring.Component):
    """The chip's own oscillator, near 19 MHz. It has no crystal, so it drifts and jitters.

    Ports:
        sample: out. Its level at each edge of our clock, which no two loads of a design share.
    """

    def __init__(self) -> None:
        super().__init__({"sample": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, level = Module(), Signal()
        m.submodules.oscillator = Instance("OSCG", p_DIV=_OSCILLATOR_DIVISOR, o_OSC=level)
        m.submodules.synchronizer = FFSynchronizer(level, self.sample)
        return m


class RgmiiPins(wiring.Component):
    """RGMII sends a byte's low half at the rising edge, with ``enable`` on the control pin.

    Its high half follows at the falling edge, with ``enable`` XOR ``error``. A receiver needs the
    clock about 2 ns after the data.

    The transmit delay is on our clock, so it stands in for one that the PHY lacks. The receive
    delay is on the data. It takes back some of the clock's delay, in the PHY and in the FPGA's
    clock tree. It cannot add to that: a PHY that does not delay its receive clock needs a PLL.

    Ports:
        rx_data, rx_control: in. Pins, on the clock of ``rx_domain``.
        tx_data, tx_control, tx_clock: out. Pins, on the clock of the domain ``tx``.
        rx: out. To the MAC.
        tx: in. From the MAC.
        clock_halves: in. The transmit clock's level in each half of a clock.
    """

    def __init__(self, rx_domain: str, rx_delay_ns: float, tx_delay_ns: float) -> None:
        self._rx_domain, self._rx_delay_ns, self._tx_delay_ns = rx_domain, rx_delay_ns, tx_delay_ns
        pins = {"rx_data": In(4), "rx_control": In(1)}
        pins |= {"tx_data": Out(4), "tx_control": Out(1), "tx_clock": Out(1)}
        super().__init__(pins | {"rx": Out(GMII), "tx": In(GMII), "clock_halves": In(2)})

    def elaborate(self, platform: Any) -> Module:
        m, rx, tx = Module(), self.rx, self.tx

        def delay(name: str, early: Value, late: Value, ns: float) -> None:
            m.submodules[f"{name}_delay"] = Instance(
                "DELAYG",
                p_DEL_MODE="SCLK_ALIGNED",
                p_DEL_VALUE=round(ns / TAP_NS),
                i_A=early,
                o_Z=late,
            )

        rising, falling = Signal(5), Signal(5)
        for at, pin in enumerate(Cat(self.rx_data, self.rx_control)):
            delay(f"rx{at}", pin, late := Signal(name=f"rx{at}_late"), self._rx_delay_ns)
            m.submodules[f"rx{at}"] = Instance(
                "IDDRX1F",
                i_SCLK=ClockSignal(self._rx_domain),
                i_RST=Const(0),
                i_D=late,
                o_Q0=rising[at],
                o_Q1=falling[at],
            )
        m.d[self._rx_domain] += rx.eq(
            Cat(rising[:4], falling[:4], rising[4], rising[4] ^ falling[4])
        )

        first, second = Signal(6), Signal(6)
        m.d.tx += first.eq(Cat(tx.data[:4], tx.enable, self.clock_halves[0]))
        m.d.tx += second.eq(Cat(tx.data[4:], tx.enable ^ tx.error, self.clock_halves[1]))
        pins = Cat(self.tx_data, self.tx_control, self.tx_clock)
        for at, (pin, high, low) in enumerate(zip(pins, first, second, strict=True)):
            early = Signal(name=f"tx{at}_early")
            m.submodules[f"tx{at}"] = Instance(
                "ODDRX1F", i_SCLK=ClockSignal("tx"), i_RST=Const(0), i_D0=high, i_D1=low, o_Q=early
            )
            delay(f"tx{at}", early, pin, self._tx_delay_ns * (at == len(pins) - 1))
        return m
