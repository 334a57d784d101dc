"""Deliver each packet once, and in order."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import NUMBER_BITS

from ...stream.parts.modular import incremented
from ...stream.parts.registers import assigned, delayed, payload_register
from ...stream.parts.shape import index_bits
from .layouts import REQUEST, Errand, receipt_layout, release_layout, slots
from .window import Window

_LOCATING = ("MEASURE", "CLASSIFY", "LOCATE", "LOOK", "ANSWER")


class Ledger(wiring.Component):
    """Finds each packet's place in the :class:`Window`, and moves that on to make room.

    Ports:
        request: an errand. One that needs no room made is taken ``latency`` clocks later.
        receipt: for each errand PUT.
        slot, is_wanted: out, from the clock after a PUT is taken. Where its packet goes, if at all.
        release: the packets to deliver, each to be taken once it is read.
        lost: out. How many packets were given up in this clock.
        rebuilds, repeats: out. High for a clock for each packet that is counted so.
    """

    latency = len(_LOCATING)

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        super().__init__(
            {
                "request": In(stream.Signature(REQUEST)),
                "receipt": In(stream.Signature(receipt_layout(link))),
                "release": Out(stream.Signature(release_layout(link))),
                "slot": Out(index_bits(slots(link))),
                "lost": Out(NUMBER_BITS - 1),
            }
            | dict.fromkeys(("is_wanted", "rebuilds", "repeats"), Out(1))
        )

    def elaborate(self, platform: Any) -> Module:
        m, places, request, receipt = (
            Module(),
            self._link.places,
            self.request.payload,
            self.receipt,
        )
        m.submodules.window = window = Window(self._link)
        # The number of the window's last place, and how many of its places are known to be sent.
        edge = Signal(NUMBER_BITS)
        known = Signal(range(places + 1))
        is_empty = delayed(m, known == 0, 1, "is_empty")
        is_rebuilt = Signal(reset_less=True)
        steps = Signal()
        leaps = Signal()
        leap = Signal(NUMBER_BITS)
        m.d.comb += steps.eq(window.steps & window.is_ready)
        # One adder serves for steps and for leaps, which never come together.
        m.d.sync += edge.eq(edge + Cat(leap[0] | steps, leap[1:]))
        with m.If(steps):
            m.d.sync += known.eq(incremented(known, 1 << len(known), -1))

        # From MEASURE to ANSWER the head stays, and each of these follows the one before.
        bits = places.bit_length() + 1
        beyond = delayed(m, (request.number - edge)[:NUMBER_BITS], 1, "beyond")
        is_past = delayed(m, ~beyond[-1] & beyond.any(), 1, "is_past")
        is_far = delayed(m, beyond[-1] & ~beyond[bits - 1 :].all(), 1, "is_far")
        offset = delayed(m, (beyond[:bits] + places - 1)[:bits], 1, "offset")
        # Counted from the next lap's start, so that its sign tells the lap.
        raw = delayed(m, (beyond[:bits] + window.head.slot + ((1 << bits) - 1))[:bits], 1, "raw")
        is_late = is_far | offset[-1]
        extends = delayed(m, ~is_late & (offset >= known), 1, "extends")
        place = Signal(window.place.shape(), reset_less=True)
        m.d.comb += [window.place.eq(place), window.receipt.eq(receipt.payload)]
        m.d.sync += leap.eq(Mux(leaps, beyond, 0))
        counted = Mux(request.errand == Errand.RESTART, 0, leap)
        m.d.comb += self.lost.eq(counted | window.skips)

        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += window.may_step.eq(1)
                with m.If(self.request.valid & window.is_ready):
                    with m.If((request.errand == Errand.PUT) | (request.errand == Errand.EXPECT)):
                        m.next = "MEASURE"
                    with m.Else():
                        m.next = "DRAIN"
            with m.State("MEASURE"):
                m.next = "CLASSIFY"
            with m.State("CLASSIFY"):
                m.next = "LOCATE"
            with m.State("LOCATE"):
                m.d.sync += place.slot.eq(Mux(raw[-1], raw + places, raw))
                m.d.sync += place.lap.eq(window.head.lap ^ ~raw[-1])
                with m.If(is_past & is_empty):
                    m.next = "JUMP"
                with m.Elif(is_past):
                    m.next = "FORCE"
                with m.Else():
                    m.next = "LOOK"
            with m.State("FORCE"):
                m.d.comb += [window.forces.eq(1), window.may_step.eq(1)]
                with m.If(window.steps):
                    m.next = "MEASURE"
            with m.State("JUMP"):
                m.d.comb += leaps.eq(1)
                m.next = "LAND"
            with m.State("LAND"):
                with m.If(request.errand == Errand.RESTART):
                    m.d.comb += self.request.ready.eq(1)
                    m.next = "IDLE"
                with m.Else():
                    m.next = "MEASURE"
            with m.State("LOOK"):
                with m.If(extends):
                    m.d.sync += known.eq(offset + 1)
                m.next = "ANSWER"
            with m.State("ANSWER"):
                m.d.comb += self.request.ready.eq(1)
                m.d.sync += self.is_wanted.eq(~is_late & ~window.is_filled)
                m.d.sync += is_rebuilt.eq(request.is_rebuilt)
                with m.If(request.errand == Errand.PUT):
                    m.next = "AWAIT"
                with m.Else():
                    m.next = "IDLE"
            with m.State("AWAIT"):
                m.d.comb += window.may_step.eq(1)
                m.d.comb += receipt.ready.eq(~self.release.valid if self._link.any_order else 1)
                with m.If(receipt.valid & receipt.ready):
                    m.d.comb += window.fills.eq(self.is_wanted & receipt.payload.is_good)
                    m.d.comb += self.repeats.eq(~self.is_wanted & ~is_rebuilt)
                    m.next = "IDLE"
            with m.State("DRAIN"):
                m.d.comb += [window.forces.eq(~is_empty), window.may_step.eq(1)]
                with m.If(is_empty & (request.errand == Errand.RESTART)):
                    m.next = "JUMP"
                with m.Elif(is_empty):
                    m.d.comb += self.request.ready.eq(1)
                    m.next = "IDLE"
        delivers = window.fills & ~receipt.payload.is_void
        m.d.comb += self.rebuilds.eq(delivers & is_rebuilt)
        self._release(m, window, delivers)
        return m

    def _release(self, m: Module, window: Window, delivers: Any) -> None:
        if not self._link.any_order:
            wiring.connect(m, window.release, wiring.flipped(self.release))
            m.d.comb += self.slot.eq(window.place.slot)
            return
        # One slot is read while the other is written.
        outgoing = payload_register(m, self.release)
        m.d.sync += self.release.valid.eq(delivers | self.release.valid & ~self.release.ready)
        with m.If(delivers):
            m.d.sync += assigned(outgoing, self.receipt.payload, slot=self.slot)
            m.d.sync += self.slot.eq(~self.slot)
