"""SLIP frames with a CRC-32, in and out."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..protocol import CRC_BYTES, END, ESC, ESC_END, ESC_ESC

# A beat with `end` set carries no byte, and closes the frame.
REPLY = stream.Signature(data.StructLayout({"byte": 8, "end": 1}))


class FrameReceiver(wiring.Component):
    """Holds a frame until its CRC is known good, and then gives out its body.

    A frame that arrives meanwhile is dropped, and the host retries.

    Ports:
        i: in. Bytes from the UART.
        o: out. The body.
        length: out. The frame's length, with its CRC.
        done: in. Frees the buffer for the next frame.
        rejected: out. High for a clock for each bad frame.
    """

    def __init__(self, longest_body: int) -> None:
        self._size = longest_body + CRC_BYTES
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "o": Out(stream.Signature(8)),
                "length": Out(range(self._size + 1)),
                "done": In(1),
                "rejected": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.buffer = buffer = Memory(shape=8, depth=self._size, init=[])
        write, read = buffer.write_port(), buffer.read_port()
        m.submodules.crc = crc = CRC32_ISO_HDLC().create()
        holding = Signal()
        escaped = Signal()
        spoiled = Signal()
        left = Signal.like(self.length)
        received = self.i.payload
        byte = Mux(escaped, Mux(received == ESC_END, END, ESC), received)
        m.d.comb += [write.addr.eq(self.length), write.data.eq(byte)]
        m.d.sync += [crc.data.eq(byte), crc.valid.eq(write.en), self.rejected.eq(0)]
        m.d.sync += crc.start.eq(write.en & (self.length == 0))
        with m.If(self.i.valid):
            m.d.sync += escaped.eq(received == ESC)
            with m.If(received == END):
                m.d.sync += spoiled.eq(0)
                with m.If(
                    ~holding & ~spoiled & crc.match_detected & (self.length >= 2 + CRC_BYTES)
                ):
                    m.d.sync += [holding.eq(1), left.eq(self.length - CRC_BYTES), read.addr.eq(0)]
                with m.Elif(~holding):
                    m.d.sync += [self.rejected.eq(self.length != 0), self.length.eq(0)]
            with m.Elif(holding | (self.length == self._size)):
                m.d.sync += spoiled.eq(1)
            with m.Elif(received != ESC):
                m.d.comb += write.en.eq(1)
                m.d.sync += self.length.eq(self.length + 1)

        # The UART is slow, so a byte every third clock is plenty.
        fetched = Signal()
        m.d.sync += fetched.eq(holding & (left != 0) & ~self.o.valid & ~fetched)
        with m.If(fetched):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(read.data)]
            m.d.sync += [left.eq(left - 1), read.addr.eq(read.addr + 1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.done):
            m.d.sync += [holding.eq(0), self.length.eq(0), self.o.valid.eq(0), fetched.eq(0)]
        return m


class FrameSender(wiring.Component):
    """Adds the CRC and SLIP's framing to each reply.

    Ports:
        i: in. A reply's bytes, and then a beat with ``end``.
        o: out. Bytes for the UART.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(REPLY), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC().create()
        byte = Signal(8)
        trailer = Signal(range(CRC_BYTES + 1))
        m.d.comb += crc.data.eq(byte)
        m.d.sync += crc.valid.eq(0)

        def send(value: Any, then: str) -> None:
            m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(value)]
            with m.If(self.o.ready):
                m.next = then

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a reply, and opens its frame.
                m.d.comb += crc.start.eq(1)
                m.d.sync += trailer.eq(0)
                with m.If(self.i.valid):
                    send(END, "NEXT")
            with m.State("NEXT"):
                # Fetches the next byte of the reply or of its CRC, or closes the frame.
                with m.If(trailer == CRC_BYTES):
                    m.d.comb += self.i.ready.eq(self.o.ready)
                    send(END, "IDLE")
                with m.Elif(self.i.valid & self.i.payload.end):
                    m.d.sync += [
                        byte.eq(crc.crc.word_select(trailer[:2], 8)),
                        trailer.eq(trailer + 1),
                    ]
                    m.next = "BYTE"
                with m.Elif(self.i.valid):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += [byte.eq(self.i.payload.byte), crc.valid.eq(1)]
                    m.next = "BYTE"
            with m.State("BYTE"):
                # Waits for the UART to take the byte, or the escape before it.
                with m.If((byte == END) | (byte == ESC)):
                    send(ESC, "ESCAPED")
                with m.Else():
                    send(byte, "NEXT")
            with m.State("ESCAPED"):
                # Waits for it to take what follows the escape.
                send(Mux(byte == END, ESC_END, ESC_ESC), "NEXT")
        return m
