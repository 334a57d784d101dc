from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import SESSION_BITS

from ...lookup import picked
from ...stream.parts.registers import assigned, delayed
from ...stream.parts.shape import Shape, index_bits
from ..parts.crc import Crc32
from ..parts.queue import Queue
from ..parts.seal import half_sealed
from ..parts.words import BYTE_INDEX_BITS, TRAILER_FIELDS, WORD_BITS, block_stream, byte_stream


def unsealed_layout(shape: Shape) -> data.StructLayout:
    """A beat of a frame. ``place``, ``last_byte`` and ``is_void`` are read in its trailer."""
    flags = dict.fromkeys(("is_trailer", "last", "is_coded", "is_void"), 1)
    numbers = {"place": index_bits(shape.beats), "last_byte": BYTE_INDEX_BITS}
    return data.StructLayout({"data": shape.width} | flags | numbers)


class Sealer(wiring.Component):
    """Fills in the trailer of each frame.

    Ports:
        beat, pushes: in. Frames, each beat no more than a clock after ``has_room`` was high.
        session: in, read for the first trailer. With 0, it is taken from that frame's CRC.
        o: the frames, ``latency`` clocks later.
        block: the beats of them that the code covers.
    """

    _STAGES = ("choose the session", "two rounds", "two more", "put the trailer in")
    latency = len(_STAGES) + Queue.latency

    def __init__(self, link: PacketLink, shape: Shape) -> None:
        self._link, self._shape = link, shape
        super().__init__(
            {
                "beat": In(unsealed_layout(shape)),
                "pushes": In(1),
                "has_room": Out(1),
                "session": In(SESSION_BITS),
                "o": Out(byte_stream(shape.width)),
                "block": Out(block_stream(shape)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, beat, width, stages = Module(), self.beat, self._shape.width, len(self._STAGES)
        m.submodules.crc = crc = Crc32(width)
        m.d.comb += [
            crc.data.eq(beat.data),
            crc.clears.eq(self.pushes & beat.last),
            crc.has_data.eq(self.pushes & ~beat.is_trailer),
        ]
        session = Signal(SESSION_BITS, reset_less=True)
        has_session = Signal()
        is_given = delayed(m, self.session.any(), 1, "is_given")
        with m.If(~has_session):
            m.d.sync += session.eq(Mux(is_given, self.session, crc.value))
            m.d.sync += has_session.eq(self.pushes & beat.is_trailer)

        def fields_of(beat: data.View) -> Any:
            fields = Signal(TRAILER_FIELDS)
            m.d.comb += assigned(fields, beat, session=session, p=self._link.p, spare=0)
            return fields.as_value()

        # The CRC holds through a trailer, so these stages need not know when one comes.
        early = delayed(m, beat, 1, "early")
        half = half_sealed(m, delayed(m, crc.value, 1, "crc") ^ fields_of(early), "half")
        seal, late = half_sealed(m, half, "seal"), delayed(m, early, 2, "late")
        trailer = Cat(fields_of(late), seal)
        part = picked(late.place, [trailer[at : at + width] for at in range(0, WORD_BITS, width)])
        sealed = Signal(self.block.payload.shape(), reset_less=True)
        m.d.sync += assigned(sealed, late, data=Mux(late.is_trailer, part, late.data))

        pushes = delayed(m, self.pushes, stages, "pushes", reset=True)
        frames, blocks = (Queue(sealed.shape(), slack=stages + 2) for _ in range(2))
        m.submodules.frames, m.submodules.blocks = frames, blocks
        m.d.sync += self.has_room.eq(frames.has_room & blocks.has_room)
        m.d.comb += [frames.beat.eq(sealed), frames.pushes.eq(pushes), blocks.beat.eq(sealed)]
        m.d.comb += blocks.pushes.eq(pushes & delayed(m, late.is_coded, 1, "is_coded"))
        m.d.comb += [self.o.valid.eq(frames.o.valid), frames.o.ready.eq(self.o.ready)]
        m.d.comb += assigned(self.o.payload, frames.o.payload, keep=-1)
        wiring.connect(m, blocks.o, wiring.flipped(self.block))
        return m
