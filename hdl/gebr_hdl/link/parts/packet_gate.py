"""Close the gaps that an upsizer leaves inside a packet."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.packet_fifo import PacketFifo
from .words import byte_stream


class PacketGate(wiring.Component):
    """Stores each packet until it is whole.

    Ports:
        i: in. Packets of up to ``beats`` beats.
        o: out. The same with no gap inside one, from ``latency`` clocks after its last beat.
    """

    latency = PacketFifo.latency

    def __init__(self, width: int, beats: int) -> None:
        self._beats = beats
        super().__init__({"i": In(byte_stream(width)), "o": Out(byte_stream(width))})

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        # One packet comes in while another leaves.
        m.submodules.fifo = fifo = PacketFifo(i.payload.shape(), 2 * self._beats)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        m.d.comb += [
            i.ready.eq(fifo.has_room),
            fifo.beat.eq(i.payload),
            fifo.pushes.eq(i.valid & i.ready),
            fifo.commits.eq(fifo.pushes & i.payload.last),
        ]
        return m
