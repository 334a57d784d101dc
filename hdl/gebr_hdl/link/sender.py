from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from amaranth.hdl import Module, Value

from gebr_ref import Code
from gebr_ref.link.frames import SESSION_BITS
from gebr_ref.link.settings import WORD_BYTES

from ..common.block_core import chain
from ..common.stages import SkidBuffer
from ..component import Link, Timing, layout_of
from ..core import Core
from ..limits import link_of
from .base import LinkCore, counter_fields, downsizing, packet_fields, upsizing
from .parts.column_scanner import ColumnScanner
from .parts.word_padder import WordPadder
from .parts.words import word_format
from .sending.fec_encoder import FecEncoder
from .sending.flush_marker import FlushMarker
from .sending.frame_scheduler import FrameScheduler
from .sending.framer import Framer
from .sending.trailer_inserter import TrailerInserter


class LinkSender(LinkCore):
    """Packets in; each at once as a frame, and r parity frames after each group.

    Ports:
        i: packets.
        o: frames, ``timing.latency`` clocks later.
        flush: in. Closes the round after every packet that has begun.
        cfg_k, cfg_r: in. A smaller code, read with a round's first beat.
        cfg_session: in. Tells this run from others. With 0 it is taken from the first packet.
        count_packets, count_dropped: out.
    """

    controls = MappingProxyType(
        {
            "cfg_session": (SESSION_BITS, "tells this run from others; 0: from the first packet"),
            "flush": (1, "close the group after the packets that have begun"),
        }
    )
    counters = counter_fields(
        packets="packets sent", dropped="packets that were too long, empty or had null bytes inside"
    )

    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        max_packet: int | None = None,
        timeout: int | None = None,
        interleave: int | None = None,
    ) -> None:
        core = Core(
            "sender",
            code,
            data_width=data_width,
            max_packet=max_packet,
            timeout=timeout,
            interleave=interleave,
        )
        link, width = link_of(core), core.options["data_width"]
        symbol, packets = word_format(width), packet_fields(width, "a packet")
        settings = {
            f"cfg_{name}": (most.bit_length(), f"{name}, 1 to {most}, as a group opens; 0: {most}")
            for name, most in (("k", link.k), ("r", link.r))
        }
        self._marker = marker = FlushMarker(layout_of(packets | settings))
        downsizer = downsizing(marker.layout)
        padder = WordPadder([marker, *downsizer.values()][-1].layout, symbol, link.max_packet)
        self._frame_scheduler = FrameScheduler(link, padder.layout, core.options["timeout"])
        self._framer, self._trailer_inserter = (
            Framer(link, padder.layout, symbol),
            TrailerInserter(link, symbol),
        )
        front: dict[str, Any] = {
            "flush_marker": marker,
            "input_stage": SkidBuffer(marker.layout),
            **downsizer,
            "padder": padder,
            "frame_scheduler": self._frame_scheduler,
            "framer": self._framer,
        }
        back = {"trailer_inserter": self._trailer_inserter, **upsizing(width)}
        links = chain("core.i", *front) + chain(*back, "core.o")
        links += chain("trailer_inserter.block", "fec_encoder", "framer.parity")
        links += [
            Link("frame_scheduler.plan", "framer.plan"),
            Link("frame_scheduler.job", "fec_encoder.job"),
        ]
        blocks = front | back | {"fec_encoder": FecEncoder(link, symbol)}

        # A wide beat leaves once it is full, or its frame ends.
        data_bytes, parity_bytes = link.frame_bytes(link.max_packet)
        gathering = min(width // 8, data_bytes) // WORD_BYTES * (len(back) > 1)
        # The encoder sets the rate, and waits once a round for the next packet to reach it.
        column_clocks = link.arrays * link.p * symbol.beats + ColumnScanner.gap
        turnaround = (
            FecEncoder.latency + Framer.latency + TrailerInserter.latency + 2 * symbol.beats
        )
        timing = Timing(
            latency=sum(block.latency for block in (*front.values(), TrailerInserter)) + gathering,
            clocks_per_stripe=(link.k + link.r) * (column_clocks + symbol.beats) + turnaround,
            input_beats=link.k * -(-link.max_packet * 8 // width),
            output_beats=link.k * -(-data_bytes * 8 // width)
            + link.r * -(-parity_bytes * 8 // width),
        )
        super().__init__(
            timing, blocks, links, settings, i=packets, o=packet_fields(width, "a frame")
        )

    def _wire_up(self, m: Module) -> Mapping[str, Value]:
        framer, trailer_inserter = self._framer, self._trailer_inserter
        m.d.comb += [
            self._marker.flush.eq(self.flush),
            trailer_inserter.session.eq(self.cfg_session),
            trailer_inserter.beat.eq(framer.beat),
            trailer_inserter.pushes.eq(framer.pushes),
            framer.may_push.eq(trailer_inserter.has_room),
        ]
        return {"packets": self._frame_scheduler.sends, "dropped": self._frame_scheduler.drops}
