"""Follow the packets' headers through the bodies, one a clock."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.packing import PACKET_NUMBER_BITS

from ...common.fifo import Fifo
from ...common.lookup import picked
from ...common.registers import assigned, delayed
from ..receiving.unpacker import CHECKED_NUMBER_BITS, LossCount
from .header_decoder import DISTANCE_BITS

# The fields of a beat, and of each of its lanes, that do not decide where the next header is.
_DETAILS = ("address", "restarts", "is_from_start", "length", "number", "is_kept")


def _part_of(m: Module, beat: data.View, *, is_detail: bool) -> data.View:
    """A beat with only its details, or with only the rest."""

    def fields(view: data.View) -> dict[str, Any]:
        members = view.shape().members
        return {name: members[name] for name in members if (name in _DETAILS) == is_detail}

    lanes = data.ArrayLayout(data.StructLayout(fields(beat.lanes[0])), len(beat.lanes))
    layout = data.StructLayout(fields(beat) | {"lanes": lanes})
    part = Signal(layout, name="details" if is_detail else "distances")
    m.d.comb += assigned(part, beat, lanes=0)
    for target, source in zip(part.lanes, beat.lanes, strict=True):
        m.d.comb += assigned(target, source)
    return part


def _in_lane(m: Module, beat: data.View, lane: Signal, name: str) -> data.View:
    header = Signal(beat.lanes.shape().elem_shape, name=name)
    m.d.comb += header.eq(picked(lane, [one.as_value() for one in beat.lanes]))
    return header


def extent_layout(link: PacketLink, address_bits: int) -> data.StructLayout:
    """A whole packet in the ring. Unless it ``is_packet``, it only frees the words before it."""
    last_byte = link.max_packet.bit_length()
    return data.StructLayout({"start": address_bits, "last_byte": last_byte, "is_packet": 1})


class PacketFinder(wiring.Component):
    """Takes a clock for each beat, or for each header if a beat has several.

    A body's first header takes three more. It must be at the pointer, and have the next number.

    Ports:
        beat: in. From the :class:`HeaderDecoder`.
        arrives: in. Queues it, up to ``slack`` clocks after ``has_room`` was high.
        has_room: out, a register.
        may_step: in. While it is low, it waits.
        extent: out. A packet, ``latency`` clocks after the beat in which it ends, or two more if
            that beat is not full. One that a lost frame or a wrong first header cuts short never
            comes.
        pushes: out. ``extent`` holds one.
        lost: out. How many packets the numbers show to be missing, in this clock.
        drops: out. High for a clock for each packet that is empty or too long.
    """

    latency = Fifo.latency + 4

    def __init__(self, link: PacketLink, layout: data.StructLayout, slack: int) -> None:
        self._slack = slack
        super().__init__(
            {
                "beat": In(layout),
                "arrives": In(1),
                "has_room": Out(1),
                "may_step": In(1),
                "extent": Out(extent_layout(link, layout["address"].width)),
                "pushes": Out(1),
                "lost": Out(PACKET_NUMBER_BITS),
                "drops": Out(1),
            }
        )

    def _queue(self, m: Module) -> tuple[Any, data.View]:
        """The stream of beats, and their details a clock later.

        Whether a beat is taken is known late, and would have too many registers to reach.
        """
        fifos = []
        for name, is_detail in (("distances", False), ("details", True)):
            part = _part_of(m, self.beat, is_detail=is_detail)
            m.submodules[name] = fifo = Fifo(part.shape(), self._slack, reads_ahead=True)
            m.d.comb += [fifo.beat.eq(part), fifo.pushes.eq(self.arrives)]
            fifos.append(fifo)
        distances, details = fifos
        m.d.comb += details.o.ready.eq(delayed(m, distances.o.ready, 1, "is_taken", reset=True))
        m.d.comb += self.has_room.eq(details.has_room)
        return distances.o, details.o.payload

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        i, details = self._queue(m)
        beat = i.payload
        # The next header is in `lane`, so many `beats` after the present one.
        lane = Signal(len(beat.top), reset_less=True)
        beats = Signal(DISTANCE_BITS - len(lane), reset_less=True)
        is_here = Signal(reset_less=True)
        is_open = Signal()
        has_resumed = Signal(reset_less=True)
        # This body's first header has been checked; and none of its beats has been taken.
        is_checked = Signal(reset_less=True)
        is_at_start = Signal(reset_less=True)
        next_number = Signal(CHECKED_NUMBER_BITS, reset_less=True)
        empty_lanes = delayed(m, ~beat.top, 1, "empty_lanes")
        header, late_lane = _in_lane(m, beat, lane, "candidate"), delayed(m, lane, 1, "lane")
        events = Signal(data.StructLayout(dict.fromkeys(("seeks", "steps", "opens", "closes"), 1)))
        is_offered = i.valid & self.may_step
        late_header = delayed(m, _in_lane(m, details, late_lane, "chosen"), 1, "header")
        is_pointed_at = beat.at_pointer & (lane == beat.pointer)
        has_header = is_here & header.is_word
        agrees = delayed(m, Mux(has_header, is_pointed_at, ~beat.at_pointer), 1, "agrees")

        with m.FSM():
            with m.State("SEEK"):
                # A frame is lost. Waits for the beat in which a frame's first new packet begins.
                m.d.comb += [events.seeks.eq(is_offered), i.ready.eq(is_offered & ~beat.at_pointer)]
                m.d.sync += [lane.eq(beat.pointer), is_here.eq(1), is_open.eq(0), has_resumed.eq(1)]
                m.d.sync += is_checked.eq(1)
                with m.If(is_offered & beat.at_pointer):
                    m.next = "FOLLOW"
            with m.State("FOLLOW"):
                # Goes from header to header. A packet is whole once all before the next has come.
                is_cut = beat.after_gap & ~has_resumed
                must_check = ~is_checked & (is_here | beat.at_pointer)
                has_ended = is_here & (lane == 0) & (is_checked | is_at_start)
                m.d.comb += [
                    events.steps.eq(is_offered & ~is_cut & ~must_check),
                    events.opens.eq(events.steps & has_header),
                    events.closes.eq(is_open & (events.opens | has_ended)),
                    i.ready.eq(events.steps & ~(is_here & header.is_in_this)),
                ]
                m.d.sync += is_open.eq(events.opens | is_open & ~events.closes)
                with m.If(events.steps):
                    m.d.sync += Cat(lane, beats).eq(
                        Mux(has_header, header.distance, Cat(lane, beats - 1))
                    )
                    m.d.sync += is_here.eq(Mux(has_header, header.is_near, beats == 1))
                with m.If(i.ready):
                    m.d.sync += [has_resumed.eq(0), is_at_start.eq(beat.last)]
                    m.d.sync += is_checked.eq(is_checked & ~beat.last)
                with m.If(i.valid & is_cut):
                    m.next = "SEEK"
                with m.Elif(i.valid & must_check):
                    m.next = "READ"
                with m.Elif(i.ready & ~beat.top.all()):
                    m.next = "ADJUST"
            with m.State("READ"):
                # Waits a clock for the header's number.
                m.next = "CHECK"
            with m.State("CHECK"):
                # Compares the header with the pointer, and its number with the open packet's.
                is_next = late_header.number[:CHECKED_NUMBER_BITS] == next_number
                m.d.sync += is_checked.eq(1)
                with m.If(agrees & (is_next | ~beat.at_pointer)):
                    m.next = "FOLLOW"
                with m.Else():
                    m.next = "SEEK"
            with m.State("ADJUST"):
                # A body's last beat was not full, so the next header lies that many lanes later.
                m.d.sync += Cat(lane, beats).eq(Cat(lane, beats) + empty_lanes)
                m.next = "COMPARE"
            with m.State("COMPARE"):
                # Waits while it registers whether that is in the next beat.
                m.d.sync += is_here.eq(beats == 0)
                m.next = "FOLLOW"
        late_events = delayed(m, events, 2, "events", reset=True)
        with m.If(late_events.opens):
            m.d.sync += next_number.eq(late_header.number + 1)
        late_beat, lane = delayed(m, details, 1, "beat"), delayed(m, late_lane, 1, "late_lane")
        self._describe(m, late_events, late_beat, late_header, lane)
        return m

    def _describe(
        self, m: Module, events: data.View, beat: data.View, header: data.View, lane: Signal
    ) -> None:
        """Its arguments are those of two clocks before."""
        packet, extent = (
            Signal(self.extent.shape(), name=name, reset_less=True) for name in ("packet", "extent")
        )
        count = LossCount()
        with m.If(events.opens):
            m.d.sync += [
                packet.start.eq(beat.address + Cat(lane, 0) + 1),
                count.number.eq(header.number),
            ]
            m.d.sync += [
                packet.last_byte.eq(header.length - 1),
                packet.is_packet.eq(header.is_kept),
            ]
        with m.If(events.seeks):
            m.d.sync += packet.is_packet.eq(0)
        # Words that belong to no packet must be freed too, or they would fill the ring.
        frees = events.seeks | events.steps & ~packet.is_packet
        m.d.sync += [extent.eq(packet), self.pushes.eq(frees | events.closes & packet.is_packet)]
        with m.If(frees):
            m.d.sync += [extent.start.eq(beat.address), extent.is_packet.eq(0)]
        m.d.comb += self.extent.eq(extent)
        m.d.sync += self.drops.eq(events.closes & ~packet.is_packet)
        restarts = events.seeks & beat.restarts
        m.d.comb += self.lost.eq(count.missing(m, events.closes, restarts, beat.is_from_start))
