"""Connect the design to a platform's UART and LEDs."""

from typing import Any

from amaranth.hdl import Elaboratable, Module
from amaranth.lib import io

from .top import BoardDesign


def _leds(platform: Any) -> list[Any]:
    """The LEDs for failed and passed. LED 0 is the red one on boards that have two colours."""
    if ("led", 1) in platform.resources:
        return [platform.request("led", number, dir="-") for number in (0, 1)]
    if ("rgb_led", 0) in platform.resources:
        led = platform.request("rgb_led", 0, dir="-")
        return [led.r, led.g]
    return []


class Pinned(Elaboratable):
    def __init__(self, design: BoardDesign) -> None:
        self._design = design

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.design = design = self._design
        uart = platform.request("uart", 0, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.d.comb += design.rx.eq(rx.i)
        outputs = [
            (uart.tx, design.tx),
            *zip(_leds(platform), (design.failed, design.passed), strict=False),
        ]
        if type(platform).__name__.startswith("ULX3S"):
            # Unless wifi_gpio0 is held high, the ESP32 may load a bitstream of its own.
            outputs.append((platform.request("esp32", 0, dir="-").gpio0, 1))
        for number, (port, value) in enumerate(outputs):
            m.submodules[f"output{number}"] = buffer = io.Buffer("o", port)
            m.d.comb += buffer.o.eq(value)
        return m
