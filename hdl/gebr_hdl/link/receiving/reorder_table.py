"""The places of the packets that are awaited."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.counter import Counter
from ...common.ram import Ram
from ..parts.words import fields_of
from .layouts import contents_layout, fill_layout, place_layout, release_layout

# Its tables are narrow, so up to here a block RAM would be mostly waste.
_LUT_RAM_PLACES = 64


class ReorderTable(wiring.Component):
    """Says which places of the reorder window have their frame, and releases them in order.

    The places form a ring. Each holds the phase, odd or even, of the head's trip round the ring in
    which it was last filled. So it needs no clearing as the head passes.

    Ports:
        is_ready: out. Low after a reset, for a clock for each place.
        place: in. A place to look up.
        is_filled: out, a clock later. It has its frame.
        fill: in. Marks a place as filled, and notes what its frame holds.
        head: out. The oldest place.
        is_waiting: out. The head is empty.
        may_step: in. The head may pass a frame in the next clock.
        forces: in. The head may pass a place that is empty.
        steps: out, a register. The head moves on.
        skips: out. The place that it leaves was empty, so that frame is lost.
        release: out. Each frame at the head, to be taken once it is read.
    """

    # From a fill to its release: a clock each to write the table, to read it and to decide.
    latency = 3

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        super().__init__(
            {
                "is_ready": Out(1),
                "place": In(place_layout(link)),
                "is_filled": Out(1),
                "fill": In(stream.Signature(fill_layout(link))),
                "head": Out(place_layout(link)),
                "is_waiting": Out(1),
                "may_step": In(1),
                "forces": In(1),
                "steps": Out(1),
                "skips": Out(1),
                "release": Out(stream.Signature(release_layout(link))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, head, place = Module(), self._link, self.head, self.place
        m.submodules.slot = slot = Counter(link.places)
        phase = Signal()
        # The head passes an empty place, and writes its phase as a fill would have.
        passes = Signal(init=1)
        m.d.comb += [head.slot.eq(slot.value), head.phase.eq(phase)]
        m.d.comb += slot.step.eq(self.steps | ~self.is_ready)
        m.d.sync += phase.eq(phase ^ slot.wraps)
        m.d.comb += self.fill.ready.eq(~passes)
        written = place_layout(link)(Mux(passes, head, self.fill.payload.place))

        def is_filled(at: data.View, name: str) -> Any:
            """A RAM has one read port, so each reader has a copy of the table."""
            phases = Ram(1, link.places, reads_old_data=True, lut_words=_LUT_RAM_PLACES)
            m.submodules[f"{name}s"] = phases
            m.d.comb += [
                phases.write_address.eq(written.slot),
                phases.write_data.eq(written.phase),
                phases.write_enable.eq(self.fill.valid | passes),
                phases.read_address.eq(at.slot),
            ]
            return phases.read_data == at.phase

        m.d.comb += self.is_filled.eq(is_filled(place, "place_phase"))
        has_come, has_packet = is_filled(head, "head_phase"), self._packet_at_head(m)
        m.d.sync += [self.steps.eq(0), self.skips.eq(0), passes.eq(0)]

        def step_when_allowed() -> None:
            m.d.sync += self.steps.eq(self.may_step)
            m.next = "HOLD"
            with m.If(self.may_step):
                m.next = "STEP"

        with m.FSM() as fsm:
            with m.State("CLEAR"):
                # Goes once round the ring after a reset, since the RAM may hold anything.
                m.d.sync += passes.eq(~slot.last)
                with m.If(slot.last):
                    m.next = "READ"
            with m.State("READ"):
                # Waits a clock for the head's entry.
                m.next = "WAIT"
            with m.State("WAIT"):
                # Waits for the head's packet to come, or to be given up.
                m.d.comb += self.is_waiting.eq(~has_come)
                with m.If(has_come & has_packet):
                    m.next = "RELEASE"
                with m.Elif(has_come):
                    m.next = "HOLD"
                with m.Elif(self.forces):
                    m.d.sync += [self.steps.eq(1), self.skips.eq(1), passes.eq(1)]
                    m.next = "STEP"
            with m.State("RELEASE"):
                # Waits for the packet store to read the packet.
                m.d.comb += self.release.valid.eq(1)
                with m.If(self.release.ready):
                    step_when_allowed()
            with m.State("HOLD"):
                # Waits until the reorder buffer lets the head move.
                step_when_allowed()
            with m.State("STEP"):
                # Waits a clock while it does.
                m.next = "READ"
        m.d.comb += self.is_ready.eq(~fsm.ongoing("CLEAR"))
        return m

    def _packet_at_head(self, m: Module) -> Any:
        """Whether the place at the head, if it is filled, has a packet to release."""
        layout, places = contents_layout(self._link), self._link.places
        m.submodules.lengths = ram = Ram(
            layout.size, places, reads_old_data=True, lut_words=_LUT_RAM_PLACES
        )
        m.d.comb += [
            ram.write_address.eq(self.fill.payload.place.slot),
            ram.write_data.eq(self.fill.payload.contents),
            ram.write_enable.eq(self.fill.valid & self.fill.ready),
            ram.read_address.eq(self.head.slot),
        ]
        contents, release = layout(ram.read_data), self.release.payload
        m.d.comb += [release.slot.eq(self.head.slot), release.contents.eq(contents)]
        return fields_of(self._link).has_packets(contents)
