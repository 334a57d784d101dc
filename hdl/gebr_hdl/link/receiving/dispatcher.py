from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...stream.parts.registers import assigned, payload_register
from ...stream.parts.shape import Shape
from ..parts.words import block_stream, column_bits, stream_of
from .layouts import Errand, fetch_layout, mending_fields, order_layout, parcel_layout


class Dispatcher(wiring.Component):
    """Carries out each order.

    Ports:
        order: from the :class:`Tracker`. It is taken when all of it is done.
        fetch, i: to the :class:`FrameStore`, and the block from it.
        job, o: to the :class:`Mender`, and the same block for it.
        claim, rebuilt: from the mender. A claim is taken once its block may come.
        parcel, body: to the :class:`Courier`. A body follows its parcel, and is never stalled.
    """

    def __init__(self, link: PacketLink, shape: Shape) -> None:
        blocks = block_stream(shape)
        super().__init__(
            {
                "order": In(stream.Signature(order_layout(link))),
                "fetch": Out(stream.Signature(fetch_layout(link))),
                "i": In(blocks),
                "job": Out(stream_of(**mending_fields(link))),
                "o": Out(blocks),
                "claim": In(stream_of(column=column_bits(link))),
                "rebuilt": In(blocks),
                "parcel": Out(stream.Signature(parcel_layout(link))),
                "body": Out(blocks),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, order, parcel = Module(), self.i, self.order.payload, self.parcel
        place = Signal.like(order.place, reset_less=True)
        errand = Signal(Errand, reset_less=True)
        for port in (self.fetch, self.job):
            m.d.comb += assigned(port.payload, order)
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)
        m.d.comb += assigned(
            parcel.payload, order, place=place, errand=errand, is_rebuilt=order.solves
        )
        m.d.comb += [self.o.payload.eq(i.payload), self.rebuilt.ready.eq(1)]
        body = payload_register(m, self.body)
        m.d.sync += body.eq(Mux(order.solves, self.rebuilt.payload, i.payload))
        m.d.sync += self.body.valid.eq(self.rebuilt.valid)

        # While a block moves, one of these says whether the mender gets it too.
        feeds = Signal()
        passes = Signal()
        m.d.comb += [self.o.valid.eq(i.valid & feeds), i.ready.eq(self.o.ready & feeds | passes)]

        def move_or_finish() -> None:
            with m.If(order.is_read):
                m.d.sync += [feeds.eq(order.mends), passes.eq(~order.mends)]
                m.next = "MOVE"
            with m.Else():
                m.next = "FINISH"

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += place.eq(order.place)
                m.d.sync += errand.eq(Mux(order.restarts, Errand.RESTART, order.errand))
                with m.If(self.order.valid):
                    m.d.sync += [self.fetch.valid.eq(order.fetches), self.job.valid.eq(order.mends)]
                    with m.If(order.asks):
                        m.next = "ASK"
                    with m.Elif(order.solves):
                        m.next = "SOLVE"
                    with m.Else():
                        m.next = "FINISH"
            with m.State("ASK"):
                m.d.comb += parcel.valid.eq(1)
                with m.If(parcel.ready & (errand == Errand.RESTART)):
                    m.d.sync += errand.eq(order.errand)
                with m.Elif(parcel.ready):
                    move_or_finish()
            with m.State("MOVE"):
                m.d.sync += self.body.valid.eq(i.valid & i.ready & (errand == Errand.PUT))
                with m.If(i.valid & i.ready & i.payload.last):
                    m.d.sync += [feeds.eq(0), passes.eq(0)]
                    m.next = "FINISH"
            with m.State("SOLVE"):
                m.d.sync += place.eq(self.claim.payload.column)
                with m.If(self.claim.valid):
                    m.next = "CLAIM"
                with m.Elif(~self.job.valid):
                    m.next = "FINISH"
            with m.State("CLAIM"):
                m.d.comb += [parcel.valid.eq(1), self.claim.ready.eq(parcel.ready)]
                with m.If(parcel.ready):
                    m.next = "SOLVE"
            with m.State("FINISH"), m.If(~self.fetch.valid):
                m.d.comb += self.order.ready.eq(1)
                m.next = "IDLE"
        return m
