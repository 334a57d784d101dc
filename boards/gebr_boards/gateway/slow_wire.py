"""RGMII at 100 Mb/s: its clocks run at 25 MHz, and each carries half a byte, low half first."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.registers import delayed
from gebr_hdl.common.timer import Timer

from .mac import DELIMITER, GMII

# The clocks at 125 MHz in one at 25 MHz.
SLOW_CLOCKS = 5
# A count of the PHY's clock changes this bit every 4 of our clocks at 1 Gb/s, or else every 20.
_COUNT_BITS, _SLOW_CHANGE = 3, 10


class SpeedMeter(wiring.Component):
    """Times the PHY's clock against ours at 125 MHz, since not every PHY reports its speed.

    Ports:
        is_slow: out. The link runs at 100 Mb/s.
    """

    def __init__(self, rx_domain: str) -> None:
        self._rx_domain = rx_domain
        super().__init__({"is_slow": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, count, level = Module(), Signal(_COUNT_BITS), Signal()
        m.d[self._rx_domain] += count.eq(count + 1)
        m.submodules.synchronizer = FFSynchronizer(count[-1], level)
        changes = delayed(m, level ^ delayed(m, level, 1, "level"), 1, "changes", reset=True)
        m.submodules.steady = steady = Timer(_SLOW_CHANGE)
        m.d.comb += [steady.ticks.eq(1), steady.restarts.eq(changes)]
        with m.If(changes):
            m.d.sync += self.is_slow.eq(steady.is_due)
        return m


class NibbleJoiner(wiring.Component):
    """On the PHY's clock. A preamble may have lost a nibble, so the delimiter aligns the bytes.

    Ports:
        is_slow: in.
        wire: in.
        o: out. Whole bytes, a clock later.
        has_byte: out. ``o`` is the next byte. At 1 Gb/s it always is.
    """

    def __init__(self) -> None:
        super().__init__({"is_slow": In(1), "wire": In(GMII), "o": Out(GMII), "has_byte": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, wire = Module(), self.wire
        low, is_aligned = delayed(m, wire, 1, "low", reset=True), Signal()
        byte = Cat(low.data[:4], wire.data[:4])
        aligns = ~is_aligned & (byte == DELIMITER)
        m.d.sync += is_aligned.eq(wire.enable & (is_aligned | aligns))
        m.d.sync += self.has_byte.eq(~self.is_slow | ~self.has_byte | aligns)
        joined = Cat(byte, low.enable & wire.enable, low.error | wire.error)
        m.d.sync += self.o.eq(Mux(self.is_slow, joined, wire))
        return m


class NibbleSplitter(wiring.Component):
    """On the clock of 125 MHz, from which it makes the slow one.

    Ports:
        is_slow: in.
        i: in. It may change only after a clock with ``takes_byte``.
        takes_byte: out. At 1 Gb/s it is always high, and at 100 Mb/s once in ten clocks.
        wire: out, a clock later.
        clock: out. The transmit clock's level in the first and the second half of that clock.
    """

    def __init__(self) -> None:
        outputs = {"takes_byte": Out(1), "wire": Out(GMII), "clock": Out(2)}
        super().__init__({"is_slow": In(1), "i": In(GMII)} | outputs)

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        # One bit of it is set, for the fifth of the slow clock.
        fifth, is_high = Signal(SLOW_CLOCKS, init=1), Signal()
        m.d.sync += [fifth.eq(fifth.rotate_left(1)), is_high.eq(is_high ^ fifth[-1])]
        m.d.sync += self.takes_byte.eq(~self.is_slow | is_high & fifth[-2])
        nibble = Mux(is_high, i.data[4:], i.data[:4])
        # The control pin changes from enable to enable XOR error halfway through the slow clock.
        control = Cat(i.enable ^ i.error & fifth[3:].any(), i.error & fifth[2])
        m.d.sync += self.wire.eq(Mux(self.is_slow, Cat(nibble, nibble, control), i))
        # Its edges are 8 ns after the control pin changes, so that any PHY's delay suits them.
        slow_clock = Cat(fifth[1:4].any(), fifth[1:3].any())
        m.d.sync += self.clock.eq(Mux(self.is_slow, slow_clock, Const(0b01, 2)))
        return m
