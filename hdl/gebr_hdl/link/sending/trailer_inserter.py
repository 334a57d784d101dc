"""Compute each frame's frame check."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import SESSION_BITS

from ...common.crc import Crc32
from ...common.fifo import Fifo
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.frame_check import half_clocks, half_mixed
from ..parts.words import beat_of, block_stream, byte_stream, fields_of


def frame_beat_layout(link: PacketLink, symbol: SymbolFormat) -> data.StructLayout:
    """A beat of a frame. The fields past ``is_coded`` are read in its trailer."""
    fields = {
        "data": symbol.width,
        "is_checked": 1,  # it is part of the header or the body
        "is_trailer": 1,
        "last": 1,
        "is_coded": 1,  # it is part of a data frame's block
        "place": index_bits(symbol.beats),
    }
    return data.StructLayout(fields | fields_of(link).marks)


def trailer_delay(link: PacketLink) -> int:
    """For how many clocks before a trailer its fields must hold, with no beat pushed.

    The further rounds of format 2 run in that time, so the data needs no longer pipeline.
    """
    return 2 * (half_clocks(link) - 1)


class TrailerInserter(wiring.Component):
    """Fills in the trailer of each frame, and gives its block to the encoder as well.

    Ports:
        beat: in. A beat of a frame, with room for the trailer.
        pushes: in. ``beat`` holds one, no more than a clock after ``has_room`` was high.
        has_room: out, a register.
        session: in, read for the first trailer. With 0, it is taken from that frame's CRC.
        o: out. The frames, ``latency`` clocks later.
        block: out. The beats of them that the code covers.
    """

    # Choose the session; half of the frame check; the other half; put the trailer in.
    _STAGES = 4
    latency = _STAGES + Fifo.latency

    def __init__(self, link: PacketLink, symbol: SymbolFormat) -> None:
        self._link, self._symbol = link, symbol
        super().__init__(
            {
                "beat": In(frame_beat_layout(link, symbol)),
                "pushes": In(1),
                "has_room": Out(1),
                "session": In(SESSION_BITS),
                "o": Out(byte_stream(symbol.width)),
                "block": Out(block_stream(symbol)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, beat, width, stages = Module(), self.beat, self._symbol.width, self._STAGES
        link = self._link
        m.submodules.crc = crc = Crc32(width)
        m.d.comb += [
            crc.data.eq(beat.data),
            crc.clears.eq(self.pushes & beat.last),
            crc.has_data.eq(self.pushes & beat.is_checked),
        ]
        session = Signal(SESSION_BITS, reset_less=True)
        has_session = Signal()
        is_given = delayed(m, self.session.any(), 1, "is_given")
        with m.If(~has_session):
            m.d.sync += session.eq(Mux(is_given, self.session, crc.value))
            m.d.sync += has_session.eq(self.pushes & beat.is_trailer)

        def trailer_of(beat: data.View) -> Any:
            fields = Signal(fields_of(link).trailer)
            m.d.comb += assigned(
                fields, beat, session=session, **fields_of(link).trailer_values(beat)
            )
            return fields.as_value()

        # The CRC holds through a trailer, so these stages need not know when one comes.
        early = delayed(m, beat, 1, "early")
        half = half_mixed(m, link, delayed(m, crc.value, 1, "crc") ^ trailer_of(early), "half")
        frame_check, late = half_mixed(m, link, half, "frame_check"), delayed(m, early, 2, "late")
        trailer = Cat(trailer_of(late), frame_check)
        part = beat_of(trailer, late.place, width)
        finished = Signal(self.block.payload.shape(), reset_less=True)
        m.d.sync += assigned(finished, late, data=Mux(late.is_trailer, part, late.data))

        pushes = delayed(m, self.pushes, stages, "pushes", reset=True)
        m.submodules.frames = frames = Fifo(finished.shape(), slack=stages + 2)
        m.submodules.blocks = blocks = Fifo(finished.shape(), slack=stages + 2)
        m.d.sync += self.has_room.eq(frames.has_room & blocks.has_room)
        m.d.comb += [frames.beat.eq(finished), frames.pushes.eq(pushes), blocks.beat.eq(finished)]
        m.d.comb += blocks.pushes.eq(pushes & delayed(m, late.is_coded, 1, "is_coded"))
        m.d.comb += [self.o.valid.eq(frames.o.valid), frames.o.ready.eq(self.o.ready)]
        m.d.comb += assigned(self.o.payload, frames.o.payload, keep=-1)
        wiring.connect(m, blocks.o, wiring.flipped(self.block))
        return m
