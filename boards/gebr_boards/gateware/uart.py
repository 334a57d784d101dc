"""8N1 serial, with ``divisor`` clocks to a bit."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out


class UartReceiver(wiring.Component):
    """Samples each bit in its middle.

    Ports:
        rx: in. The line, in any clock domain.
        o: out. Each byte that has a good stop bit.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"rx": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        level = Signal(init=1)
        m.submodules.synchronizer = FFSynchronizer(self.rx, level, init=1)
        timer = Signal(range(self._divisor))
        bits_left = Signal(range(11))
        m.d.sync += self.o.valid.eq(0)
        with m.If(bits_left == 0):
            with m.If(~level):
                m.d.sync += [timer.eq(self._divisor // 2 - 1), bits_left.eq(10)]
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [timer.eq(self._divisor - 1), bits_left.eq(bits_left - 1)]
            with m.If((bits_left == 10) & level):
                m.d.sync += bits_left.eq(0)  # a glitch, and no start bit
            with m.Elif(bits_left == 1):
                m.d.sync += self.o.valid.eq(level)
            with m.Else():
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], level))
        return m


class UartTransmitter(wiring.Component):
    """Sends each byte, lowest bit first.

    Ports:
        i: in. Bytes.
        tx: out. The line.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        bits_left = Signal(range(11))
        shifter = Signal(9, init=0x1FF)
        m.d.comb += [self.tx.eq(shifter[0]), self.i.ready.eq(bits_left == 0)]
        with m.If(self.i.ready):
            with m.If(self.i.valid):
                m.d.sync += [shifter.eq(Cat(0, self.i.payload)), bits_left.eq(10)]
                m.d.sync += timer.eq(self._divisor - 1)
        with m.Elif(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Else():
            m.d.sync += [shifter.eq(Cat(shifter[1:], 1)), bits_left.eq(bits_left - 1)]
            m.d.sync += timer.eq(self._divisor - 1)
        return m
