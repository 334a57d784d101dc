"""The sender on a bus of several words."""

from math import ceil
from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import data

from gebr_ref.link.settings import words_for

from ...common.packet_fifo import WidePacketFifo
from ...common.registers import delayed, wide_enable
from ...common.stages import WideSkidBuffer
from ..base import Parts
from ..parts.words import WORD_BITS
from ..sending.blocks import SCHEDULING_CLOCKS, SenderBlocks
from ..sending.fec_encoder import FecEncoder
from ..sending.frame_buffer import FrameBuffer
from ..sending.packet_buffer import PacketBuffer
from .column_scanner import WideColumnScanner
from .framer import WideFramer
from .packer import WidePacker
from .trailer_inserter import WideTrailerInserter


class WidePacketBuffer(PacketBuffer):
    """A :class:`PacketBuffer` from which the packer may take beats without looking for them."""

    _fifo = WidePacketFifo


class WideFecEncoder(FecEncoder):
    """A :class:`FecEncoder` with a further register after each RAM."""

    _scanner, _free_registers = WideColumnScanner, 1


class WideFrameBuffer(FrameBuffer):
    """A :class:`FrameBuffer` whose output register has an enable of its own."""

    _fifo = WidePacketFifo

    def _loads(self, m: Module, platform: Any, has_beat: Any) -> Any:
        return wide_enable(m, platform, self.o, has_beat)


class WideSenderBlocks(SenderBlocks):
    input_stage, packet_buffer = WideSkidBuffer, WidePacketBuffer
    packer, framer, trailer_inserter = WidePacker, WideFramer, WideTrailerInserter
    encoder, frame_buffer = WideFecEncoder, WideFrameBuffer
    to_encoder = 24

    def after_packer(self, bodies: data.StructLayout) -> Parts:
        """It ends in a FIFO of its own."""
        return {}

    def wire_up(self, m: Module, parts: Parts) -> dict[str, Value]:
        """A counter may lie far from its event, so the wire to it gets a clock of its own."""
        events = super().wire_up(m, parts)
        return {
            name: delayed(m, one, 1, f"{name}_event", reset=True) for name, one in events.items()
        }

    @property
    def frame_clocks(self) -> int:
        """The scheduler runs no more than a frame ahead of the encoder."""
        framing = self.link.block_words * WORD_BITS // self.word.width + 1
        coding = self.coding_clocks + (self.link.arrays == 1)
        return max(coding, max(framing, self.to_encoder) + SCHEDULING_CLOCKS)

    @property
    def body_clocks(self) -> int:
        """The packer takes no more than one packet a clock, and a clock more for some headers."""
        packets = self.link.packet_words / (1 + words_for(self.link.max_packet))
        return max(self.frame_clocks, ceil(packets * (self.packet_clocks + 1)) + SCHEDULING_CLOCKS)
