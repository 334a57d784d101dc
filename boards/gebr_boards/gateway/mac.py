"""A full-duplex MAC. Each half works a byte a clock, on the clock of its wire."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.crc import CRC_BITS, Crc32
from gebr_hdl.common.registers import delayed
from gebr_hdl.common.timer import Timer
from gebr_hdl.link.gateway.frame_fifo import marked_stream
from gebr_hdl.link.parts.words import byte_stream
from gebr_ref.link.ethernet import SHORTEST_ETHERNET

# One clock of the wire. RGMII sends it as two halves.
GMII = data.StructLayout({"data": 8, "enable": 1, "error": 1})
PREAMBLE, DELIMITER = 0x55, 0xD5
PREAMBLE_BYTES, _FCS_BYTES, GAP_BYTES = 7, 4, 12
# The CRC of a frame and its own FCS.
_GOOD_CRC = CRC32_ISO_HDLC().residue() ^ (1 << CRC_BITS) - 1


class MacReceiver(wiring.Component):
    """Takes a preamble of any length, and a gap of one clock or more.

    Ports:
        wire: in.
        o: out, and never waits. Frames with no preamble or FCS. ``user`` with ``last`` marks one
            that had a wrong FCS or an error from the PHY, or was under 64 bytes with its FCS.
    """

    def __init__(self) -> None:
        super().__init__({"wire": In(GMII), "o": Out(marked_stream(8))})

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        wire = delayed(m, self.wire, 1, "wire", reset=True)
        is_delimiter = delayed(m, self.wire.data == DELIMITER, 1, "is_delimiter")
        is_preamble = delayed(m, self.wire.data == PREAMBLE, 1, "is_preamble")
        m.submodules.crc = crc = Crc32(8)
        m.submodules.length = length = Timer(SHORTEST_ETHERNET + _FCS_BYTES)
        # A byte leaves when five more have come, since only then is it known not to be the last.
        waiting = Signal(8 * (_FCS_BYTES + 1), reset_less=True)
        is_waiting = Signal(_FCS_BYTES + 1)
        has_error = Signal()
        ends = Signal()
        m.d.comb += [crc.data.eq(wire.data), crc.has_data.eq(1), length.ticks.eq(1)]
        m.d.sync += waiting.eq(Cat(waiting[8:], wire.data))
        leaves = Signal()
        with m.FSM():
            with m.State("PREAMBLE"):
                # Waits for the delimiter.
                m.d.comb += [crc.clears.eq(1), length.restarts.eq(1)]
                m.d.sync += [is_waiting.eq(0), has_error.eq(wire.enable & (wire.error | has_error))]
                with m.If(wire.enable & is_delimiter):
                    m.next = "FRAME"
                with m.Elif(wire.enable & ~is_preamble):
                    m.next = "NOISE"
            with m.State("FRAME"):
                # Waits for the carrier to end. Even a frame of no bytes leaves a beat, to count.
                m.d.sync += is_waiting.eq(Cat(is_waiting[1:], 1))
                m.d.sync += has_error.eq(wire.enable & (wire.error | has_error))
                m.d.comb += [leaves.eq(is_waiting[0] | ends), ends.eq(~wire.enable)]
                with m.If(ends):
                    m.next = "PREAMBLE"
            with m.State("NOISE"), m.If(~wire.enable):
                # Waits for the end of something that had no preamble.
                m.next = "PREAMBLE"
        faults = Cat(has_error, ~length.is_due)
        faults = Cat(faults, *((crc.value ^ _GOOD_CRC).word_select(at, 8).any() for at in range(4)))
        m.d.sync += [
            o.valid.eq(delayed(m, leaves, 1, "leaves", reset=True)),
            o.payload.data.eq(delayed(m, waiting[:8], 1, "byte")),
            o.payload.last.eq(delayed(m, ends, 1, "ends")),
            o.payload.user.eq(delayed(m, faults, 1, "faults").any()),
        ]
        m.d.comb += o.payload.keep.eq(1)
        return m


class MacTransmitter(wiring.Component):
    """Adds the preamble, any padding, the FCS and the gap.

    Ports:
        i: in. Frames. A gap inside one is sent as an error, so that the far end drops the frame.
        wire: out, from registers.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(byte_stream(8)), "wire": Out(GMII)})

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        m.submodules.crc = crc = Crc32(8)
        m.submodules.length = length = Timer(SHORTEST_ETHERNET - 1)
        # A one moves along it, to time the preamble, the FCS and the gap with no comparator.
        step = Signal(_FCS_BYTES + GAP_BYTES)
        # What goes on the wire a clock later. The CRC takes it meanwhile.
        ahead = Signal(GMII)
        sends_fcs = Signal(_FCS_BYTES)
        m.d.comb += [crc.data.eq(ahead.data), length.ticks.eq(1)]
        m.d.sync += [step.eq(step << 1), ahead.eq(0), crc.has_data.eq(0), sends_fcs.eq(0)]
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a frame.
                m.d.sync += [step.eq(1), ahead.enable.eq(i.valid), ahead.data.eq(PREAMBLE)]
                with m.If(i.valid):
                    m.next = "PREAMBLE"
            with m.State("PREAMBLE"):
                # Waits for the time of the delimiter.
                is_last = step[PREAMBLE_BYTES - 1]
                m.d.comb += [crc.clears.eq(1), length.restarts.eq(1)]
                m.d.sync += [ahead.enable.eq(1), ahead.data.eq(Mux(is_last, DELIMITER, PREAMBLE))]
                with m.If(is_last):
                    m.next = "FRAME"
            with m.State("FRAME"):
                # Waits for the frame's last byte.
                m.d.comb += i.ready.eq(1)
                m.d.sync += [ahead.eq(Cat(i.payload.data, 1, ~i.valid)), crc.has_data.eq(1)]
                m.d.sync += step.eq(1)
                with m.If(i.valid & i.payload.last & length.is_due):
                    m.next = "END"
                with m.Elif(i.valid & i.payload.last):
                    m.next = "PAD"
            with m.State("PAD"):
                # Sends zeros until the frame is long enough.
                m.d.sync += [ahead.enable.eq(1), crc.has_data.eq(1), step.eq(1)]
                with m.If(length.is_due):
                    m.next = "END"
            with m.State("END"):
                # Waits for the FCS and the gap to pass.
                m.d.sync += [sends_fcs.eq(step), ahead.enable.eq(step[:_FCS_BYTES].any())]
                with m.If(step[-1]):
                    m.next = "IDLE"
        byte = ahead.data
        for at, is_sent in enumerate(sends_fcs):
            byte |= Mux(is_sent, crc.value.word_select(at, 8), 0)
        m.d.sync += self.wire.eq(Cat(byte, ahead.enable, ahead.error))
        return m
