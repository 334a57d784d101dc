from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, Value

from gebr_ref import Code
from gebr_ref.link.frames import SESSION_BITS

from ..common.block_core import chain
from ..common.stages import OutputRegister, SkidBuffer
from ..component import Link, layout_of
from ..core import core_of_arguments, taking_any_option
from .base import LinkCore, counter_fields, downsizing, packet_fields, upsizing
from .parts.word_padder import WordPadder
from .parts.words import is_wide, word_format
from .rules import link_of
from .sending.fec_encoder import FecEncoder
from .sending.flush_marker import FlushMarker
from .sending.frame_buffer import LENGTH_BITS, FrameBuffer
from .sending.frame_scheduler import FrameScheduler
from .sending.framer import Framer
from .sending.packer import Packer
from .sending.packet_buffer import PacketBuffer
from .sending.timing import hold_clocks, round_clocks, sender_timing
from .sending.trailer_inserter import TrailerInserter
from .wide.framer import WideFramer
from .wide.packer import WidePacker
from .wide.trailer_inserter import WideTrailerInserter

_NARROW: tuple[Any, ...] = (Packer, Framer, TrailerInserter)
_WIDE = (WidePacker, WideFramer, WideTrailerInserter)
_LINKS = [
    Link("frame_scheduler.plan", "framer.plan"),
    Link("frame_scheduler.job", "fec_encoder.job"),
    Link("trailer_inserter.block", "fec_encoder.i"),
    Link("fec_encoder.o", "framer.parity"),
]


class LinkSender(LinkCore):
    """Packets in; data frames out, and r parity frames after each group of them.

    Its options are those of :class:`gebr_hdl.Core`. Format 2 adds a packer before the blocks of
    format 1, and a frame buffer after them.

    Ports:
        i: packets. In format 2, ``user`` with ``last`` marks one as bad.
        o: frames. In format 2, ``user`` is the frame's length.
        flush: in. Closes the round after every packet that has begun.
        cfg_k, cfg_r: in. A smaller code, read with a round's first beat.
        cfg_session: in. Tells this run from others. With 0 it is taken from the first frame.
        count_packets, count_dropped: out.
    """

    beat_controls = ("cfg_session",)

    @taking_any_option("sender")
    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        max_packet: int | None = None,
        timeout: int | None = None,
        interleave: int | None = None,
        mtu: int | None = None,
        max_frame: int | None = None,
        hold: float | str | None = None,
        deadline: float | str | None = None,
        jitter: float | str | None = None,
        clock_mhz: float | None = None,
    ) -> None:
        core = core_of_arguments("sender", locals())
        link, width = link_of(core), core.options["data_width"]
        word, is_packed = word_format(width, link), link.format == 2
        packets, frames = packet_fields(width, "a packet"), packet_fields(width, "a frame")
        reasons = "too long, empty or had null bytes inside"
        if is_packed:
            packets["user"] = (1, "read with tlast: the packet is bad, and is dropped")
            frames["user"] = (LENGTH_BITS, "the frame's length in bytes, from its first beat on")
            reasons = f"marked bad, {reasons}"
        settings = {
            f"cfg_{name}": (most.bit_length(), f"{name}, 1 to {most}, as a group opens; 0: {most}")
            for name, most in (("k", link.k), ("r", link.r))
        }
        self.controls = {
            "cfg_session": (SESSION_BITS, "tells this run from others; 0: from the first packet"),
            "flush": (1, "close the group after the packets that have begun"),
        }
        self.counters = counter_fields(
            packets="packets sent", dropped=f"packets that were {reasons}"
        )

        marker = FlushMarker(layout_of(packets | settings))
        # The packet buffer's ready is a register, so on a narrow bus this needs no skid buffer.
        stage: Any = (
            OutputRegister(marker.layout)
            if is_packed and not is_wide(word)
            else SkidBuffer(marker.layout, is_wide=is_wide(word))
        )
        front: dict[str, Any] = {"flush_marker": marker, "input_stage": stage}
        front |= downsizing(marker.layout, word.width)
        narrow = front["downsizer"].layout if "downsizer" in front else marker.layout
        front["padder"] = WordPadder(narrow, word, link.max_packet)
        bodies, timeout, links = front["padder"].layout, core.options["timeout"], [*_LINKS]
        packer, framer, trailer_inserter = _WIDE if is_wide(word) else _NARROW
        back = {"trailer_inserter": trailer_inserter(link, word), **upsizing(word.width, width)}
        if is_packed:
            clock_mhz = core.options["clock_mhz"]
            front["packet_buffer"] = PacketBuffer(link, bodies, word)
            front["packer"] = packer(link, word, hold_clocks(link, word, clock_mhz))
            bodies, timeout = front["packer"].layout, round_clocks(link, word, clock_mhz)
            # The wide packer ends in a FIFO of its own.
            if not is_wide(word):
                front["body_stage"] = SkidBuffer(bodies)
            back["frame_buffer"] = FrameBuffer(link, width, is_wide=is_wide(word))
            links.append(Link("packet_buffer.packet", "packer.packet"))
        front["frame_scheduler"] = FrameScheduler(link, bodies, timeout)
        front["framer"] = framer(link, bodies, word)
        links += chain("core.i", *front) + chain(*back, "core.o")

        latency = sum(block.latency for name, block in (front | back).items() if name != "upsizer")
        self._parts = front | back | {"fec_encoder": FecEncoder(link, word)}
        timing = sender_timing(link, word, width, latency)
        super().__init__(timing, self._parts, links, settings, i=packets, o=frames)

    def _wire_up(self, m: Module) -> Mapping[str, Value]:
        parts = self._parts
        framer, trailer_inserter = parts["framer"], parts["trailer_inserter"]
        m.d.comb += [
            parts["flush_marker"].flush.eq(self.flush),
            trailer_inserter.session.eq(self.cfg_session),
            trailer_inserter.beat.eq(framer.beat),
            trailer_inserter.pushes.eq(framer.pushes),
            framer.may_push.eq(trailer_inserter.has_room),
        ]
        if "packer" in parts:
            m.d.comb += parts["packer"].is_due.eq(parts["frame_scheduler"].is_due)
        first_block = parts.get("packet_buffer", parts["frame_scheduler"])
        return {"packets": first_block.sends, "dropped": first_block.drops}
