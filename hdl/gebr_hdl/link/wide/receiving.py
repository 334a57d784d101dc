"""The receiver on a bus of several words."""

from functools import partial
from math import ceil
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import stream

from gebr_ref.link.settings import words_for

from ...common.packet_fifo import MARGIN
from ...solver.program import Op
from ...solver.sequencer import Sequencer
from ..base import Parts
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.word_padder import UnstalledPadder
from ..parts.words import WORD_BITS, beats_for
from ..receiving.blocks import CONTROL_CLOCKS, TO_FETCH, ReceiverBlocks
from ..receiving.frame_store import FrameStore
from ..receiving.frame_validator import FrameValidator
from ..receiving.layouts import Opcode
from ..receiving.packet_checker import PacketChecker
from ..receiving.packet_store import PacketStore, body_layout
from ..receiving.reorder_table import ReorderTable
from .envelope_stripper import WideEnvelopeStripper
from .fec_decoder import WideDecoderSwitch, WideFecDecoder
from .frame_checker import WideFrameChecker
from .frame_ram import FrameRam
from .lanes import body_lanes, lane_bits
from .unpacker import WideUnpacker

# The clocks around a block's check.
_CHECK_GAP = 48


class WideFrameStore(FrameStore):
    """A :class:`FrameStore` of whole beats, from the envelope's place on.

    The RAM is read only when a beat is taken, so no ``ready`` has a wide register to stop, and the
    data follows its handshake by the RAM's latency.
    """

    latency, _ram_type = 1, FrameRam

    def _last_beat(self, beat_bits: int) -> Value:
        return self.fetch.payload.last_word[len(self._ram.read_top) :]

    def _add_output(self, m: Module, is_reading: Value, reads: Value, is_last: Value) -> Value:
        m.d.comb += [
            self._ram.read_top.eq(Mux(is_last, self.fetch.payload.last_word, -1)),
            self.o.valid.eq(is_reading),
            self.o.payload.last.eq(is_last),
            self.o.payload.data.eq(self._ram.read_data),
        ]
        return self.o.ready


class WideFrameValidator(FrameValidator):
    """A :class:`FrameValidator` that stores whole beats, of which one may hold a frame."""

    _store_type, _checker_type = WideFrameStore, staticmethod(partial(WideFrameChecker, lead=1))
    _beats_on_the_way = UnstalledPadder.latency + WideEnvelopeStripper.latency
    _frame_clocks, _lut_words = 1, 32

    def _is_stored(self) -> Any:
        return self._checker.has_data


class WidePacketChecker(PacketChecker):
    """A :class:`PacketChecker` that gives a header a beat of its own, as the top word."""

    def _checker(self) -> Any:
        return WideFrameChecker(self._link, self._word, lead=self._word.width // WORD_BITS - 1)

    def _header_beat(self, header: Any, place: Any) -> Any:
        return Cat(Const(0, self._word.width - WORD_BITS), header)


class WidePacketStore(PacketStore):
    """A :class:`PacketStore` whose beats also say which lanes have their end and their pointer."""

    data_lag = FrameRam.latency

    def _bodies(self) -> stream.Signature:
        return stream.Signature(body_layout(self._word, **body_lanes(self._word.width)))

    def _pointer(self, is_last: Value) -> tuple[Value, dict[str, Value]]:
        contents, bits = self.release.payload.contents, lane_bits(self._word.width)
        top = Mux(is_last, contents.last_byte[BYTE_INDEX_BITS:], -1)[:bits]
        return contents.pointer[bits:], {"top": top, "pointer": contents.pointer[:bits]}


class WideReceiverBlocks(ReceiverBlocks):
    stripper, validator = WideEnvelopeStripper, WideFrameValidator
    switch, decoder, packet_checker = WideDecoderSwitch, WideFecDecoder, WidePacketChecker
    packet_store, unpacker = WidePacketStore, WideUnpacker

    def wire_up(self, m: Module, parts: Parts) -> dict[str, Value]:
        switch = parts["switch"]
        m.d.comb += switch.is_data.eq(parts["dispatcher"].command.payload.opcode == Opcode.PUT)
        for at, is_sending in enumerate(switch.is_sending):
            m.d.comb += is_sending.eq(parts[f"fec_decoder{at}"].is_sending)
        return super().wire_up(m, parts)

    @property
    def checking_clocks(self) -> int:  # type: ignore[override]
        """A group's rebuilt blocks are checked beside the solves."""
        link = self.link
        return min(link.k, link.r) * (beats_for(link.block_words, self.word) + _CHECK_GAP)

    def pass_clocks(self, one: Any, steps: int) -> int:
        """A block's last division has written it to the decoder's buffer, so that is not sent."""
        return max(0 if one.op is Op.SEND and one.source else steps + 1, Sequencer.latency + 2)

    def store_rows(self, frames: int) -> int:
        """It takes the envelopes too."""
        return frames * beats_for(self.link.frame_words + 1, self.word) + MARGIN

    def group_clocks(self, moving: int) -> int:
        """Each packet leaves in whole beats, and parity frames follow each other closely."""
        link, words = self.link, words_for(self.link.max_packet)
        leaving = ceil(link.packet_words / (1 + words) * beats_for(words, self.word))
        each = max(
            self.block_clocks, CONTROL_CLOCKS, leaving + ReorderTable.latency + FrameRam.latency
        )
        return link.k * each + CONTROL_CLOCKS + link.r * (TO_FETCH + 2)
