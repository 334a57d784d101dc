from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from amaranth.hdl import Module, Value

from gebr_ref import Code
from gebr_ref.link.frames import SESSION_BITS
from gebr_ref.link.settings import WORD_BYTES

from ..component import Link, Timing, layout_of
from ..core import Core
from ..limits import link_of
from ..stream.base import chain
from ..stream.parts.stages import SkidBuffer
from .base import LinkCore, counter_fields, narrowing, packet_fields, widening
from .parts.spreader import Spreader
from .parts.word_filler import WordFiller
from .parts.words import word_shape
from .sending.flush_marker import FlushMarker
from .sending.framer import Framer
from .sending.parity_maker import ParityMaker
from .sending.planner import Planner
from .sending.sealer import Sealer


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
        shape, packets = word_shape(width), packet_fields(width, "a packet")
        settings = {
            f"cfg_{name}": (most.bit_length(), f"{name}, 1 to {most}, as a group opens; 0: {most}")
            for name, most in (("k", link.k), ("r", link.r))
        }
        self._marker = marker = FlushMarker(layout_of(packets | settings))
        narrower = narrowing(marker.layout)
        filler = WordFiller([marker, *narrower.values()][-1].layout, shape, link.max_packet)
        self._planner = Planner(link, filler.layout, core.options["timeout"])
        self._framer, self._sealer = Framer(link, filler.layout, shape), Sealer(link, shape)
        front: dict[str, Any] = {
            "flush_marker": marker,
            "input_stage": SkidBuffer(marker.layout),
            **narrower,
            "filler": filler,
            "planner": self._planner,
            "framer": self._framer,
        }
        back = {"sealer": self._sealer, **widening(width)}
        links = chain("core.i", *front) + chain(*back, "core.o")
        links += chain("sealer.block", "parity_maker", "framer.parity")
        links += [Link("planner.plan", "framer.plan"), Link("planner.job", "parity_maker.job")]
        blocks = front | back | {"parity_maker": ParityMaker(link, shape)}

        # A wide beat leaves once it is full, or its frame ends.
        data_bytes, parity_bytes = link.frame_bytes(link.max_packet)
        gathering = min(width // 8, data_bytes) // WORD_BYTES * (len(back) > 1)
        # The parity maker sets the pace, and waits once a round for the next packet to reach it.
        column_clocks = link.arrays * link.p * shape.beats + Spreader.gap
        turnaround = ParityMaker.latency + Framer.latency + Sealer.latency + 2 * shape.beats
        timing = Timing(
            latency=sum(block.latency for block in (*front.values(), Sealer)) + gathering,
            clocks_per_stripe=(link.k + link.r) * (column_clocks + shape.beats) + turnaround,
            input_beats=link.k * -(-link.max_packet * 8 // width),
            output_beats=link.k * -(-data_bytes * 8 // width)
            + link.r * -(-parity_bytes * 8 // width),
        )
        super().__init__(
            timing, blocks, links, settings, i=packets, o=packet_fields(width, "a frame")
        )

    def _wire_up(self, m: Module) -> Mapping[str, Value]:
        framer, sealer = self._framer, self._sealer
        m.d.comb += [
            self._marker.flush.eq(self.flush),
            sealer.session.eq(self.cfg_session),
            sealer.beat.eq(framer.beat),
            sealer.pushes.eq(framer.pushes),
            framer.may_push.eq(sealer.has_room),
        ]
        return {"packets": self._planner.sends, "dropped": self._planner.drops}
