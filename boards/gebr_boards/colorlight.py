"""The Colorlight 5A-75B. Its pins are those that github.com/q3k/chubby75 documents."""

from amaranth.build import Attrs, Clock, Pins, PinsN, Resource, Subsignal
from amaranth.vendor import LatticeECP5Platform

_LEVELS = Attrs(IO_TYPE="LVCMOS33")
_CLOCK = Resource("clk25", 0, Pins("P6", dir="i"), Clock(25e6), _LEVELS)


def _phy(number: int, tx: str, rx: str) -> Resource:
    """``tx`` and ``rx`` are each a clock, a control pin and four data pins from bit 0."""
    signals = []
    for way, direction, pins in (("tx", "o", tx), ("rx", "i", rx)):
        for name, some in zip(("clk", "ctl", "data"), pins.split(maxsplit=2), strict=True):
            signals.append(Subsignal(f"{way}_{name}", Pins(some, dir=direction)))
    return Resource("eth_rgmii", number, *signals, _LEVELS)


def _header(led: str, button: str) -> list[Resource]:
    """The LED's and the button's pins are on the header J19, where they can serve as a UART."""
    uart = Subsignal("tx", Pins(led, dir="o")), Subsignal("rx", Pins(button, dir="i"))
    return [Resource("led", 0, PinsN(led, dir="o"), _LEVELS), Resource("uart", 0, *uart, _LEVELS)]


class Colorlight7(LatticeECP5Platform):
    """Revision 7.0.

    The PHYs' reset pin is left alone. The board's clock comes from a PHY and stops during its
    reset, so a design that drives the pin can hang for good (litex-boards 68ea5fe0 and b240c381).
    """

    device, package, speed, default_clk = "LFE5U-25F", "BG256", "6", "clk25"
    connectors = ()
    resources = (
        _CLOCK,
        *_header("P11", "M13"),
        _phy(0, "M2 M3 L1 L3 P2 L4", "M1 N6 N1 M5 N5 M6"),
        _phy(1, "M12 R15 T14 R12 R13 R14", "M16 L15 P13 N13 P14 M15"),
    )


class Colorlight8(Colorlight7):
    """Revisions 8.0 and 8.2, which differ in that 8.2 has speed grade 7."""

    resources = (
        _CLOCK,
        *_header("T6", "R7"),
        _phy(0, "L1 L2 M2 M1 P1 R1", "J1 J2 K2 J3 K1 K3"),
        _phy(1, "J16 K14 K16 J15 J14 K15", "M16 P16 M15 R16 L15 L16"),
    )
