from collections.abc import Mapping

from amaranth.hdl import Module, Value

from gebr_ref import Code
from gebr_ref.link.frames import SESSION_BITS

from ..common.block_core import chain
from ..component import Link, layout_of
from ..core import core_of_arguments, taking_any_option
from .base import LinkCore, counter_fields
from .sending.flush_marker import FlushMarker
from .variants import sender_blocks

_LINKS = [
    Link("frame_scheduler.plan", "framer.plan"),
    Link("frame_scheduler.job", "fec_encoder.job"),
    Link("trailer_inserter.block", "fec_encoder.i"),
    Link("fec_encoder.o", "framer.parity"),
]


class LinkSender(LinkCore):
    """Packets in; data frames out, and r parity frames after each group of them.

    Its options are those of :class:`gebr_hdl.Core`.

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
        self._variant = variant = sender_blocks(core)
        link, channels = variant.link, variant.channels()
        settings = {
            f"cfg_{name}": (most.bit_length(), f"{name}, 1 to {most}, as a group opens; 0: {most}")
            for name, most in (("k", link.k), ("r", link.r))
        }
        self.controls = {
            "cfg_session": (SESSION_BITS, "tells this run from others; 0: from the first packet"),
            "flush": (1, "close the group after the packets that have begun"),
        }
        self.counters = counter_fields(
            packets="packets sent", dropped=f"packets that were {variant.reasons_to_drop}"
        )

        marker = FlushMarker(layout_of(channels["i"] | settings))
        front, back, others = variant.build(marker.layout)
        front = {"flush_marker": marker} | front
        links = _LINKS + others + chain("core.i", *front) + chain(*back, "core.o")
        latency = sum(block.latency for name, block in (front | back).items() if name != "upsizer")
        self._parts = front | back | {"fec_encoder": variant.encoder(link, variant.word)}
        super().__init__(variant.timing(latency), self._parts, links, settings, **channels)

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
        return self._variant.wire_up(m, parts)
