"""Compute each frame's frame check, while the next frame already follows."""

from typing import Any

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import SESSION_BITS
from gebr_ref.link.settings import WORD_BYTES

from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.ram import Ram
from ...common.ram_target import LUT_RAM_WORDS
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.envelope import blank_envelope
from ..parts.fields import FrameFields
from ..parts.frame_check import half_clocks, half_mixed
from ..parts.words import WORD_BITS, block_stream, byte_stream
from .crc import WideCrc32
from .framer import wide_beat_layout


class WideTrailerInserter(wiring.Component):
    """Fills in each trailer, and moves the frame down so that it begins with its envelope.

    Ports:
        beat: in. A beat of a frame, from the :class:`WideFramer`.
        pushes: in. ``beat`` holds one. It is taken in a clock in which ``has_room`` is high.
        has_room: out, a register. The whole pipeline holds while it is low.
        session: in, read for the first trailer. With 0, it is taken from that frame's CRC.
        o: out. The frames, ``latency`` clocks later.
        block: out. The beats that the code covers.
    """

    def __init__(self, link: PacketLink, symbol: SymbolFormat) -> None:
        self._link, self._width, self._crc = link, symbol.width, WideCrc32(symbol.width)
        # From a frame's last beat to its frame check. The session and the fields take a clock each.
        self._lag = self._crc.latency + 2 + 2 * half_clocks(link)
        self.latency = self._lag + 3 + Fifo.latency
        super().__init__(
            {
                "beat": In(wide_beat_layout(link, symbol.width)),
                "pushes": In(1),
                "has_room": Out(1),
                "session": In(SESSION_BITS),
                "o": Out(byte_stream(symbol.width)),
                "block": Out(block_stream(symbol)),
            }
        )

    def _late_beat(self, m: Module) -> data.View:
        """The beats wait for their frame check in a ring of LUT RAM."""
        beat, words = self.beat, 1 << index_bits(self._lag)
        m.submodules.ring = ring = Ram(beat.shape().size, words, lut_words=2 * LUT_RAM_WORDS)
        read_address = Signal.like(
            ring.read_address, init=(1 - self._lag) % words, name="ring_tail"
        )
        with m.If(self.has_room):
            m.d.sync += ring.write_address.eq(ring.write_address + 1)
            m.d.sync += read_address.eq(read_address + 1)
        m.d.comb += [ring.write_data.eq(beat), ring.write_enable.eq(1)]
        m.d.comb += [ring.read_address.eq(read_address), ring.read_enable.eq(self.has_room)]
        return beat.shape()(ring.read_data)

    def _trailer(self, m: Module) -> Value:
        link, beat, mixing = self._link, self.beat, 2 * half_clocks(self._link)
        m.submodules.crc = crc = self._crc
        m.d.comb += [crc.data.eq(beat.data), crc.has_data.eq(self.pushes)]
        m.d.comb += [crc.is_first.eq(beat.is_header), crc.words.eq(beat.words)]
        session = Signal(SESSION_BITS, reset_less=True)
        has_session = Signal()
        ends = delayed(m, self.pushes & beat.last, crc.latency, "ends", reset=True)
        is_given = delayed(m, self.session.any(), 1, "is_given")
        with m.If(~has_session):
            m.d.sync += [session.eq(Mux(is_given, self.session, crc.value)), has_session.eq(ends)]

        def fields_of(pointer: Value) -> Value:
            fields = Signal(FrameFields.trailer)
            m.d.comb += assigned(fields, beat, session=session, pointer=pointer.as_signed(), one=1)
            return fields.as_value()

        pointer = delayed(m, beat.pointer, crc.latency + 1, "pointer")
        mixed = delayed(m, delayed(m, crc.value, 1, "crc") ^ fields_of(pointer), 1, "mixed")
        frame_check = half_mixed(m, link, half_mixed(m, link, mixed, "half"), "frame_check")
        return Cat(fields_of(delayed(m, pointer, 1 + mixing, "late_pointer")), frame_check)

    def _realigned(self, m: Module, beat: data.View, pushes: Value) -> tuple[data.View, Value]:
        """Two words of each beat go out with the next, or alone if the frame ends in them."""
        lanes = self._width // WORD_BITS
        moved = Signal(
            data.StructLayout({"data": self._width, "words": lanes, "last": 1}), reset_less=True
        )
        carried = Signal(2 * WORD_BITS, reset_less=True)
        envelope = Const(blank_envelope(self._link).as_bits(), WORD_BITS)
        top = Mux(beat.is_header, Cat(envelope, beat.data[-WORD_BITS:]), beat.data[-len(carried) :])
        # Which words of the beat are the frame's, with the trailer.
        kept = Cat(~beat.last | at_least(beat.words, lane) for lane in range(lanes))
        rest = Signal(2)
        has_moved = Signal()
        with m.If(pushes):
            m.d.sync += carried.eq(top)
        m.d.sync += rest.eq(Mux(pushes & beat.last, kept[-2:], 0))
        # A header's beat makes no output, which leaves a clock for the rest of the frame before.
        m.d.sync += [
            has_moved.eq(rest[0] | pushes & ~beat.is_header),
            moved.data.eq(Cat(carried, beat.data)),
            moved.words.eq(Mux(rest[0], rest, Cat(Const(3, 2), kept))),
            moved.last.eq(rest[0] | beat.last & ~kept[-2]),
        ]
        return moved, has_moved

    def elaborate(self, platform: Any) -> Module:
        m, pipeline = Module(), Module()
        m.submodules.pipeline = EnableInserter(self.has_room)(pipeline)
        late, trailer = self._late_beat(m), self._trailer(pipeline)
        lanes = range(self._width // WORD_BITS)
        placed = Cat(Mux(late.last & (late.words == lane), trailer, 0) for lane in lanes)
        finished = Signal(late.shape(), reset_less=True)
        pipeline.d.sync += assigned(finished, late, data=late.data | placed)
        pushes = delayed(pipeline, self.pushes, self._lag + 1, "pushes", reset=True)
        moved, has_moved = self._realigned(pipeline, finished, pushes)

        m.submodules.frames = frames = Fifo(moved.shape(), slack=1)
        m.submodules.blocks = blocks = Fifo(self.block.payload.shape(), slack=1)
        wiring.connect(m, blocks.o, wiring.flipped(self.block))
        keep = Cat(is_kept.replicate(WORD_BYTES) for is_kept in frames.o.payload.words)
        m.d.sync += self.has_room.eq(frames.has_room & blocks.has_room)
        m.d.comb += [
            frames.beat.eq(moved),
            frames.pushes.eq(has_moved & self.has_room),
            *assigned(blocks.beat, finished),
            blocks.pushes.eq(pushes & finished.is_coded & self.has_room),
            *assigned(self.o.payload, frames.o.payload, keep=keep),
            self.o.valid.eq(frames.o.valid),
            frames.o.ready.eq(self.o.ready),
        ]
        return m
