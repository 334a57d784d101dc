from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Module, Value

from gebr_ref import Code

from ..component import Link, layout_of
from ..core import Core
from ..limits import link_of
from ..stream.base import chain
from ..stream.parts.stages import SkidBuffer
from .base import LinkCore, counter_fields, narrowing, packet_fields, widening
from .parts.word_filler import WordFiller
from .parts.words import word_shape
from .receiving.courier import Courier
from .receiving.dispatcher import Dispatcher
from .receiving.follower import Follower
from .receiving.gate import Gate
from .receiving.ledger import Ledger
from .receiving.lull import Lull
from .receiving.mender import Mender
from .receiving.pace import receiver_timing
from .receiving.packet_store import PacketStore
from .receiving.tracker import Tracker

_LINKS = [
    Link("gate.frame", "follower.i"),
    Link("follower.o", "tracker.i"),
    Link("tracker.o", "dispatcher.order"),
    Link("dispatcher.fetch", "gate.fetch"),
    Link("gate.o", "dispatcher.i"),
    Link("dispatcher.job", "mender.job"),
    Link("dispatcher.o", "mender.i"),
    Link("mender.claim", "dispatcher.claim"),
    Link("mender.o", "dispatcher.rebuilt"),
    Link("dispatcher.parcel", "courier.parcel"),
    Link("dispatcher.body", "courier.body"),
    Link("courier.request", "ledger.request"),
    Link("courier.receipt", "ledger.receipt"),
    Link("ledger.release", "packet_store.release"),
]


class LinkReceiver(LinkCore):
    """Frames in; the packets that were sent out, once each, with lost ones rebuilt.

    Ports:
        i: frames. ``user``, read with ``last``, marks one as bad.
        o: packets, in order unless ``any_order``. Each leaves only when its whole frame has come.
        count_received, count_rebuilt, count_lost, count_repeated, count_refused: out.
    """

    counters = counter_fields(
        received="good frames",
        rebuilt="packets rebuilt",
        lost="packets given up",
        repeated="good frames that came twice, or too late",
        refused="frames that were bad, or not of this link",
    )

    def __init__(
        self,
        code: Code,
        *,
        data_width: int | None = None,
        max_packet: int | None = None,
        timeout: int | None = None,
        interleave: int | None = None,
        window: int | None = None,
        any_order: bool = False,
    ) -> None:
        core = Core(
            "receiver",
            code,
            data_width=data_width,
            max_packet=max_packet,
            timeout=timeout,
            interleave=interleave,
            window=window,
            any_order=any_order,
        )
        link, width = link_of(core), core.options["data_width"]
        frames = packet_fields(width, "a frame") | {
            "user": (1, "read with tlast: the frame is bad")
        }
        shape, layout = word_shape(width), layout_of(frames)
        narrower = narrowing(layout)
        words = narrower["narrower"].layout if narrower else layout
        filler = WordFiller(words, shape, 8 * link.frame_words)
        front: dict[str, Any] = {"input_stage": SkidBuffer(layout), **narrower, "filler": filler}
        front["gate"] = Gate(link, filler.layout, shape)
        back: dict[str, Any] = {"packet_store": PacketStore(link, shape), **widening(width)}
        self._parts = front | back
        self._parts |= {
            "follower": Follower(link),
            "tracker": Tracker(link),
            "lull": Lull(shape, core.options["timeout"]),
            "dispatcher": Dispatcher(link, shape),
            "mender": Mender(link, shape),
            "courier": Courier(link, shape),
            "ledger": Ledger(link),
        }
        links = chain("core.i", *front) + _LINKS + chain(*back, "core.o")
        timing = receiver_timing(link, width, front.values(), back["packet_store"])
        super().__init__(timing, self._parts, links, i=frames, o=packet_fields(width, "a packet"))

    def _wire_up(self, m: Module) -> Mapping[str, Value]:
        names = ("gate", "follower", "tracker", "lull", "dispatcher", "ledger", "packet_store")
        gate, follower, tracker, lull, dispatcher, ledger, store = map(
            self._parts.__getitem__, names
        )
        # A flood of repeats leaves the tracker no idle clock, so each of them counts as one.
        m.d.sync += lull.ticks.eq(
            tracker.is_idle & ~gate.is_hearing | tracker.receives | tracker.refuses
        )
        m.d.comb += [
            lull.hears_news.eq(tracker.hears_news),
            lull.hears_frame.eq(tracker.receives),
            lull.is_closed.eq(follower.is_closed),
            lull.has_given_up.eq(tracker.has_given_up),
            tracker.has_lingered.eq(lull.has_lingered),
            tracker.gives_up.eq(lull.gives_up),
            store.body.eq(dispatcher.body.payload),
            store.is_body.eq(dispatcher.body.valid),
            store.slot.eq(ledger.slot),
            store.is_wanted.eq(ledger.is_wanted),
        ]
        return {
            "received": tracker.receives,
            "rebuilt": ledger.rebuilds,
            "lost": ledger.lost,
            "repeated": tracker.repeats + ledger.repeats,
            "refused": tracker.refuses,
        }
