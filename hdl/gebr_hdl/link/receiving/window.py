"""The places of the packets that are awaited."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...stream.parts.counter import Counter
from ...stream.parts.ram import Ram
from ...stream.parts.registers import assigned
from ...stream.parts.shape import index_bits
from .layouts import receipt_layout, release_layout

# Its tables are narrow, so up to here a block RAM would be mostly waste.
_LUT_RAM_PLACES = 64


def place_layout(link: PacketLink) -> data.StructLayout:
    """A slot of the ring, in an even or an odd ``lap``."""
    return data.StructLayout({"slot": index_bits(link.places), "lap": 1})


class Window(wiring.Component):
    """A ring of places, whose ``head`` moves on as packets are released or given up.

    A slot holds the lap in which it was last filled, so it needs no clearing as the head passes.

    Ports:
        is_ready: out. Low after a reset, for a clock for each place.
        place: in. ``is_filled`` says a clock later whether it is, and ``fills`` fills it from
            ``receipt``.
        may_step: in. While it is low, the head stays.
        forces: in. The head passes a place that is empty, and ``skips`` says so.
        steps: out. The head moves on.
        release: each packet at the head, to be taken once it is read. There are none in any order.
    """

    latency = len(("write", "read", "JUDGE"))

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        inputs = dict.fromkeys(("fills", "may_step", "forces"), In(1))
        outputs = dict.fromkeys(("is_ready", "is_filled", "steps", "skips"), Out(1))
        places = {"place": In(place_layout(link)), "head": Out(place_layout(link))}
        packets = {
            "receipt": In(receipt_layout(link)),
            "release": Out(stream.Signature(release_layout(link))),
        }
        super().__init__(inputs | outputs | places | packets)

    def elaborate(self, platform: Any) -> Module:
        m, link, head, place = Module(), self._link, self.head, self.place
        m.submodules.slot = slot = Counter(link.places)
        lap = Signal()
        passes = Signal()
        m.d.comb += [head.slot.eq(slot.value), head.lap.eq(lap), slot.step.eq(self.steps)]
        m.d.sync += lap.eq(lap ^ slot.wraps)
        written = place_layout(link)(Mux(self.fills, place, head))

        def is_filled(at: data.View, name: str) -> Any:
            """A RAM has one read port, so each reader has a copy of the table."""
            laps = Ram(1, link.places, reads_old_data=True, lut_words=_LUT_RAM_PLACES)
            m.submodules[f"{name}s"] = laps
            m.d.comb += [
                laps.write_address.eq(written.slot),
                laps.write_data.eq(written.lap),
                laps.write_enable.eq(self.fills | passes),
                laps.read_address.eq(at.slot),
            ]
            return laps.read_data == at.lap

        m.d.comb += self.is_filled.eq(is_filled(place, "place_lap"))
        has_come, has_packet = is_filled(head, "head_lap"), self._packet_at_head(m)
        with m.FSM() as fsm:
            with m.State("CLEAR"):
                m.d.comb += [self.steps.eq(1), passes.eq(1)]
                with m.If(slot.last):
                    m.next = "LOOK"
            with m.State("LOOK"):
                m.next = "JUDGE"
            with m.State("JUDGE"):
                with m.If(has_come & has_packet):
                    m.next = "RELEASE"
                with m.Elif(has_come):
                    m.next = "STEP"
                with m.Elif(self.forces):
                    m.next = "SKIP"
            with m.State("RELEASE"):
                m.d.comb += self.release.valid.eq(1)
                with m.If(self.release.ready):
                    m.next = "STEP"
            with m.State("STEP"), m.If(self.may_step):
                m.d.comb += self.steps.eq(1)
                m.next = "LOOK"
            with m.State("SKIP"):
                m.d.comb += [self.steps.eq(1), self.skips.eq(1), passes.eq(1)]
                m.next = "LOOK"
        m.d.comb += self.is_ready.eq(~fsm.ongoing("CLEAR"))
        return m

    def _packet_at_head(self, m: Module) -> Any:
        """Whether the place at the head, if it is filled, has a packet to release."""
        if self._link.any_order:
            return 0
        layout, places = self.receipt.shape(), self._link.places
        m.submodules.lengths = ram = Ram(
            layout.size, places, reads_old_data=True, lut_words=_LUT_RAM_PLACES
        )
        m.d.comb += [
            ram.write_address.eq(self.place.slot),
            ram.write_data.eq(self.receipt),
            ram.write_enable.eq(self.fills),
            ram.read_address.eq(self.head.slot),
        ]
        receipt = layout(ram.read_data)
        m.d.comb += assigned(self.release.payload, receipt, slot=self.head.slot)
        return ~receipt.is_void
