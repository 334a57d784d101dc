"""A MAC, brought to the core's clock and width."""

from typing import Any

from amaranth.hdl import (
    Cat,
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    EnableInserter,
    Module,
    ResetSignal,
    Signal,
)
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import AsyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.registers import assigned
from gebr_hdl.common.stages import SkidBuffer
from gebr_hdl.link.gateway.frame_fifo import marked_stream
from gebr_hdl.link.parts.width_converters import Downsizer, Upsizer
from gebr_hdl.link.parts.words import byte_stream

from .mac import GMII, MacReceiver, MacTransmitter
from .settings import CORE_WIDTH
from .slow_wire import NibbleJoiner, NibbleSplitter, SpeedMeter

# The core is faster than the wire and never pauses inside a frame, so these only cross clocks.
_CROSSING_WORDS = 17


class EthernetPort(wiring.Component):
    """The PHY's clock is the domain ``rx{number}``, the transmitter's ``tx``, the core's ``sync``.

    It follows the PHY to 100 Mb/s or 1 Gb/s.

    Ports:
        rx: in. From the PHY.
        tx: out. To the PHY.
        tx_clock: out. The transmit clock's level in each half of a clock.
        o: out, and must always be taken. Frames that came. ``user`` with ``last`` marks a bad one.
        i: in. Frames to send, with no gap inside one.
    """

    def __init__(self, number: int) -> None:
        self._number, self._rx_domain = number, f"rx{number}"
        streams = {"o": Out(marked_stream(CORE_WIDTH)), "i": In(byte_stream(CORE_WIDTH))}
        super().__init__({"rx": In(GMII), "tx": Out(GMII), "tx_clock": Out(2)} | streams)

    def _receive(self, m: Module, is_slow: Signal) -> None:
        on_wire, layout = DomainRenamer(self._rx_domain), self.o.payload.shape()
        m.submodules.joiner = joiner = on_wire(NibbleJoiner())
        m.submodules.speed = FFSynchronizer(is_slow, joiner.is_slow, o_domain=self._rx_domain)
        m.submodules.receiver = receiver = on_wire(EnableInserter(joiner.has_byte)(MacReceiver()))
        m.submodules.upsizer = upsizer = on_wire(Upsizer(8, CORE_WIDTH))
        m.submodules.rx_fifo = fifo = AsyncFIFOBuffered(
            width=layout.size, depth=_CROSSING_WORDS, w_domain=self._rx_domain, r_domain="sync"
        )
        is_bad = Signal()
        m.d[self._rx_domain] += is_bad.eq(receiver.o.payload.user)
        beat = Signal(layout)
        m.d.comb += [
            joiner.wire.eq(self.rx),
            receiver.wire.eq(joiner.o),
            upsizer.i.valid.eq(receiver.o.valid & joiner.has_byte),
            *assigned(upsizer.i.payload, receiver.o.payload),
            upsizer.o.ready.eq(1),
            *assigned(beat, upsizer.o.payload, user=is_bad),
            fifo.w_en.eq(upsizer.o.valid),
            fifo.w_data.eq(beat),
            fifo.r_en.eq(1),
            self.o.valid.eq(fifo.r_rdy),
            self.o.payload.eq(fifo.r_data),
        ]

    def _transmit(self, m: Module, is_slow: Signal) -> None:
        on_wire, layout = DomainRenamer("tx"), self.i.payload.shape()
        # Each port's FIFO leaves reset in a clock of its own. Synthesis would otherwise merge their
        # reset synchronizers, and the path from one side of the chip to the other misses timing.
        m.domains.writer = writer = ClockDomain(local=True)
        resets = Signal(1 + self._number, init=(2 << self._number) - 1, reset_less=True)
        m.d.sync += resets.eq(Cat(ResetSignal(), resets))
        m.d.comb += [writer.clk.eq(ClockSignal()), writer.rst.eq(resets[-1])]
        m.submodules.tx_fifo = fifo = AsyncFIFOBuffered(
            width=layout.size, depth=_CROSSING_WORDS, w_domain="writer", r_domain="tx"
        )
        m.submodules.tx_stage = stage = on_wire(SkidBuffer(layout))
        m.submodules.downsizer = downsizer = on_wire(Downsizer(layout, 8))
        m.submodules.splitter = splitter = on_wire(NibbleSplitter())
        transmitter = on_wire(EnableInserter(splitter.takes_byte)(MacTransmitter()))
        m.submodules.transmitter = transmitter
        wiring.connect(m, stage.o, downsizer.i)
        m.d.comb += [
            transmitter.i.valid.eq(downsizer.o.valid),
            transmitter.i.payload.eq(downsizer.o.payload),
            downsizer.o.ready.eq(transmitter.i.ready & splitter.takes_byte),
            fifo.w_en.eq(self.i.valid),
            fifo.w_data.eq(self.i.payload),
            self.i.ready.eq(fifo.w_rdy),
            stage.i.valid.eq(fifo.r_rdy),
            stage.i.payload.eq(fifo.r_data),
            fifo.r_en.eq(stage.i.ready),
            splitter.is_slow.eq(is_slow),
            splitter.i.eq(transmitter.wire),
            self.tx.eq(splitter.wire),
            self.tx_clock.eq(splitter.clock),
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.meter = meter = DomainRenamer("tx")(SpeedMeter(self._rx_domain))
        self._receive(m, meter.is_slow)
        self._transmit(m, meter.is_slow)
        return m
