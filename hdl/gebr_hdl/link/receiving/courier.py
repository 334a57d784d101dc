from functools import reduce
from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...lookup import at_least, picked
from ...stream.parts.counter import Counter
from ...stream.parts.registers import assigned, delayed, payload_register
from ...stream.parts.shape import Shape
from ..parts.words import WORD_BITS, block_stream, header_word
from .layouts import REQUEST, Errand, parcel_layout, receipt_layout
from .seal_checker import SealChecker


class Courier(wiring.Component):
    """Numbers each packet for the ledger, and checks its block's seal.

    The seal covers a header, so one is made up again: a rebuilt block comes without.

    Ports:
        parcel: an errand. It is taken when the ledger has done it and its body may come.
        body: the block of a packet. It is never stalled.
        request: to the :class:`Ledger`. A restart's number is the last of the new window.
        receipt: for each body. It ``is_good`` if it is sealed and not too long.
    """

    latency = len(("IDLE", "NUMBER"))
    receipt_latency = 1 + SealChecker.latency + 1

    def __init__(self, link: PacketLink, shape: Shape) -> None:
        self._link, self._shape = link, shape
        super().__init__(
            {
                "parcel": In(stream.Signature(parcel_layout(link))),
                "body": In(block_stream(shape)),
                "request": Out(stream.Signature(REQUEST)),
                "receipt": Out(stream.Signature(receipt_layout(link))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, parcel, width = Module(), self._link, self.parcel.payload, self._shape.width
        m.submodules.checker = checker = SealChecker(link, self._shape)
        m.submodules.beat = beat = Counter(self._shape.beats)
        # Shifts and adds, so that no tool spends a multiplier on it.
        shifted = [parcel.place << b for b in range(5) if link.interleave >> b & 1]
        restarts = parcel.errand == Errand.RESTART
        offset = Mux(restarts, link.places - 1, reduce(add, shifted, parcel.lane))
        # A run that is young is followed from its very start.
        is_young = restarts & ~at_least(parcel.first, link.places)
        first = delayed(m, Mux(is_young, 0, parcel.first), 1, "first")
        number = (first + delayed(m, offset, 1, "offset"))[: len(first)]
        m.d.comb += assigned(self.request.payload, parcel, number=delayed(m, number, 1, "number"))
        with m.FSM():
            with m.State("IDLE"), m.If(self.parcel.valid):
                m.next = "NUMBER"
            with m.State("NUMBER"):
                m.next = "ASK"
            with m.State("ASK"):
                m.d.comb += self.request.valid.eq(1)
                with m.If(self.request.ready & (parcel.errand == Errand.PUT)):
                    m.next = "HEADER"
                with m.Elif(self.request.ready):
                    m.next = "DONE"
            with m.State("HEADER"):
                m.d.comb += [beat.step.eq(1), self.parcel.ready.eq(beat.last)]
                with m.If(beat.last):
                    m.next = "IDLE"
            with m.State("DONE"):
                m.d.comb += self.parcel.ready.eq(1)
                m.next = "IDLE"

        header = header_word(m, link, parcel, place=parcel.place)
        part = picked(beat.value, [header[at : at + width] for at in range(0, WORD_BITS, width)])
        m.d.comb += self.body.ready.eq(1)
        m.d.comb += checker.data.eq(
            delayed(m, Mux(beat.step, part, self.body.payload.data), 1, "data")
        )
        m.d.sync += checker.has_data.eq(beat.step | self.body.valid)
        m.d.sync += checker.ends.eq(self.body.valid & self.body.payload.last)

        verdict, receipt = checker.verdict, payload_register(m, self.receipt)
        last_byte = Cat(verdict.fields.last_byte, verdict.last_word)
        fits = verdict.fields.is_void | ~at_least(last_byte, link.max_packet)
        m.d.sync += self.receipt.valid.eq(
            checker.has_verdict | self.receipt.valid & ~self.receipt.ready
        )
        with m.If(~self.receipt.valid):
            m.d.sync += assigned(
                receipt, verdict.fields, is_good=verdict.is_sealed & fits, last_byte=last_byte
            )
        return m
