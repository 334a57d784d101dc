"""The sender's blocks in format 2, on a bus of up to 64 bits; and the clocks that they take."""

from math import ceil
from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import data

from gebr_ref import PacketLink
from gebr_ref.link.settings import words_for

from ...common.stages import OutputRegister, SkidBuffer
from ...component import Link, Timing
from ..base import Parts, downsizing, packet_fields, upsizing
from ..parts.column_scanner import ColumnScanner
from ..parts.word_padder import UnstalledPadder, WordPadder
from ..parts.words import WORD_BITS, code_symbol, word_format
from .fec_encoder import FecEncoder
from .frame_buffer import LENGTH_BITS, FrameBuffer
from .frame_scheduler import FrameScheduler
from .framer import Framer
from .packer import Packer
from .packet_buffer import PacketBuffer
from .trailer_inserter import TrailerInserter, trailer_delay

# From the end of one frame's body to the next frame's header.
SCHEDULING_CLOCKS = 3


class SenderBlocks:
    """Format 1 and the wide bus each have a subclass. ``timeout`` is format 1's."""

    # The packet buffer's ready is a register, so the input needs no skid buffer.
    input_stage: Any = OutputRegister
    padder: type[WordPadder] = UnstalledPadder
    packet_buffer, encoder, frame_buffer = PacketBuffer, FecEncoder, FrameBuffer
    packer: Any = Packer
    framer: Any = Framer
    trailer_inserter: Any = TrailerInserter
    reasons_to_drop = "marked bad, too long, empty or had null bytes inside"
    # From a frame's header until the encoder has begun on its block.
    to_encoder = TrailerInserter.latency

    def __init__(
        self, link: PacketLink, width: int, clock_hz: float = 0, timeout: int | None = None
    ) -> None:
        self.link, self.width, self.word = link, width, word_format(width, link)
        self.clock_hz, self.timeout = clock_hz, timeout

    def channels(self) -> dict[str, Any]:
        bad = (1, "read with tlast: the packet is bad, and is dropped")
        length = (LENGTH_BITS, "the frame's length in bytes, from its first beat on")
        return {
            "i": packet_fields(self.width, "a packet") | {"user": bad},
            "o": packet_fields(self.width, "a frame") | {"user": length},
        }

    def build(self, packets: data.StructLayout) -> tuple[Parts, Parts, list[Link]]:
        """The chains up to the framer and from the trailer inserter, and any other links."""
        link, word = self.link, self.word
        front = self.padding(packets)
        back = self.finishing()
        front["packet_buffer"] = self.packet_buffer(link, front["padder"].layout, word)
        front["packer"] = packer = self.packer(link, word, self.hold_clocks)
        front |= self.after_packer(packer.layout)
        back["frame_buffer"] = self.frame_buffer(link, self.width)
        front["frame_scheduler"] = FrameScheduler(link, packer.layout, self.round_clocks)
        front["framer"] = self.framer(link, packer.layout, word)
        return front, back, [Link("packet_buffer.packet", "packer.packet")]

    def padding(self, packets: data.StructLayout) -> Parts:
        front = {"input_stage": self.input_stage(packets)} | downsizing(packets, self.word.width)
        narrow = front["downsizer"].layout if "downsizer" in front else packets
        return front | {"padder": self.padder(narrow, self.word, self.link.max_packet)}

    def after_packer(self, bodies: data.StructLayout) -> Parts:
        return {"body_stage": SkidBuffer(bodies)}

    def finishing(self) -> Parts:
        inserter = self.trailer_inserter(self.link, self.word)
        return {"trailer_inserter": inserter} | upsizing(self.word.width, self.width)

    def wire_up(self, m: Module, parts: Parts) -> dict[str, Value]:
        """Returns what each counter gains in a clock."""
        m.d.comb += parts["packer"].is_due.eq(parts["frame_scheduler"].is_due)
        return {"packets": parts["packet_buffer"].sends, "dropped": parts["packet_buffer"].drops}

    @property
    def coding_clocks(self) -> int:
        link = self.link
        return link.arrays * link.p * code_symbol(link, self.word).beats + ColumnScanner.gap

    @property
    def frame_clocks(self) -> int:
        """The most that a frame takes: in the encoder, or if it has few arrays, in the framer."""
        link, beats = self.link, self.word.beats
        framing = (link.block_words + 3) * beats + trailer_delay(link) + SCHEDULING_CLOCKS
        return (
            max(self.coding_clocks, framing + TrailerInserter.latency * (link.arrays < 8)) + beats
        )

    @property
    def body_clocks(self) -> int:
        """The same for a data frame, which must also be packed."""
        return self.frame_clocks

    @property
    def packet_clocks(self) -> int:
        """What the longest packet takes to come in."""
        return ceil(words_for(self.link.max_packet) * WORD_BITS / self.word.width)

    @property
    def hold_clocks(self) -> int:
        return max(ceil((self.link.hold or 0) * self.clock_hz), self.frame_clocks)

    @property
    def closing_clocks(self) -> int:
        """From when a round must close until its parity has left, with a packet's time before."""
        return (self.link.r * self.link.interleave + 4) * self.frame_clocks + self.packet_clocks

    @property
    def round_clocks(self) -> int:
        """How long a round may stay open, so that its parity has left by the deadline."""
        return max(int((self.link.deadline or 0) * self.clock_hz) - self.closing_clocks, 1)

    @property
    def storing_clocks(self) -> int:
        """The first packet is stored whole, and then the frame is."""
        return self.packet_clocks + 4 * self.word.beats + self.body_clocks

    def timing(self, latency: int) -> Timing:
        """``latency`` is the sum of those of the blocks on a frame's way."""
        link = self.link
        data, parity = (ceil(8 * size / self.width) for size in link.frame_bytes(link.max_body))
        # The encoder waits once a round for the next frame to reach it.
        turnaround = self.encoder.latency() + Framer.latency + self.to_encoder + 2 * self.word.beats
        return Timing(
            latency=latency + self.storing_clocks,
            clocks_per_stripe=link.k * self.body_clocks + link.r * self.frame_clocks + turnaround,
            input_beats=link.k * ceil(8 * link.max_body / self.width),
            output_beats=link.k * data + link.r * parity,
        )
