"""Deliver each packet once, and in order."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink
from gebr_ref.link.frames import NUMBER_BITS

from ...common.modular import incremented
from ...common.registers import assigned, delayed, payload_register
from ...common.symbol_format import index_bits
from .layouts import REQUEST, Opcode, check_layout, release_layout, slots
from .reorder_table import ReorderTable


class ReorderBuffer(wiring.Component):
    """Finds each packet's place in the window, and moves the window on to make room.

    The :class:`ReorderTable` keeps the places, and the :class:`PacketStore` the packets.

    Ports:
        request: in. An opcode and a packet's number. If the window need not move, it is taken
            ``latency`` clocks later.
        check: in. For each PUT, whether the packet was good, and its length.
        slot: out, from the clock after a PUT is taken. Where its packet goes.
        is_wanted: out, with ``slot``. Low if the packet is late or a repeat.
        release: out. The packets to deliver, each to be taken once it is read.
        lost: out. How many packets were given up in this clock.
        rebuilds: out. High for a clock for each rebuilt packet that is delivered.
        repeats: out. The same for each data frame that was not wanted.
    """

    # A clock in each of SUBTRACT, CLASSIFY, LOCATE, READ and ANSWER.
    latency = 5

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        super().__init__(
            {
                "request": In(stream.Signature(REQUEST)),
                "check": In(stream.Signature(check_layout(link))),
                "slot": Out(index_bits(slots(link))),
                "is_wanted": Out(1),
                "release": Out(stream.Signature(release_layout(link))),
                "lost": Out(NUMBER_BITS - 1),
                "rebuilds": Out(1),
                "repeats": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, places = Module(), self._link.places
        request, check = self.request.payload, self.check
        m.submodules.table = table = ReorderTable(self._link)
        # The number of the window's last place, and how many of its places are known to be sent.
        edge = Signal(NUMBER_BITS)
        known = Signal(range(places + 1))
        is_empty = delayed(m, known == 0, 1, "is_empty")
        is_rebuilt = Signal(reset_less=True)
        steps = Signal()
        jumps = Signal()
        jump = Signal(NUMBER_BITS)
        m.d.comb += steps.eq(table.steps & table.is_ready)
        # One adder serves for steps and for jumps, which never come together.
        m.d.sync += edge.eq(edge + Cat(jump[0] | steps, jump[1:]))
        with m.If(steps):
            m.d.sync += known.eq(incremented(known, 1 << len(known), -1))

        # From SUBTRACT to ANSWER the head stays, and each of these follows the one before.
        bits = places.bit_length() + 1
        beyond = delayed(m, (request.number - edge)[:NUMBER_BITS], 1, "beyond")
        is_past = delayed(m, ~beyond[-1] & beyond.any(), 1, "is_past")
        is_far = delayed(m, beyond[-1] & ~beyond[bits - 1 :].all(), 1, "is_far")
        offset = delayed(m, (beyond[:bits] + places - 1)[:bits], 1, "offset")
        # Counted from the end of the ring, so that its sign tells the phase.
        raw = delayed(m, (beyond[:bits] + table.head.slot + ((1 << bits) - 1))[:bits], 1, "raw")
        is_late = is_far | offset[-1]
        extends = delayed(m, ~is_late & (offset >= known), 1, "extends")
        place = Signal(table.place.shape(), reset_less=True)
        m.d.comb += [table.place.eq(place), table.check.eq(check.payload)]
        m.d.sync += jump.eq(Mux(jumps, beyond, 0))
        counted = Mux(request.opcode == Opcode.RESTART, 0, jump)
        m.d.comb += self.lost.eq(counted | table.skips)

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a request. Meanwhile the head moves on as packets leave.
                m.d.comb += table.may_step.eq(1)
                with m.If(self.request.valid & table.is_ready):
                    with m.If((request.opcode == Opcode.PUT) | (request.opcode == Opcode.EXPECT)):
                        m.next = "SUBTRACT"
                    with m.Else():
                        m.next = "DRAIN"
            with m.State("SUBTRACT"):
                # Waits while the window's edge is subtracted from the packet's number.
                m.next = "CLASSIFY"
            with m.State("CLASSIFY"):
                # Waits while that difference is found to be before, in or past the window.
                m.next = "LOCATE"
            with m.State("LOCATE"):
                # Works out the packet's place. If it is past the window, the window must move
                # first.
                m.d.sync += place.slot.eq(Mux(raw[-1], raw + places, raw))
                m.d.sync += place.phase.eq(table.head.phase ^ ~raw[-1])
                with m.If(is_past & is_empty):
                    m.next = "JUMP"
                with m.Elif(is_past):
                    m.next = "FORCE"
                with m.Else():
                    m.next = "READ"
            with m.State("FORCE"):
                # Waits for the head to move one place, losing its packet if that has not come.
                m.d.comb += [table.forces.eq(1), table.may_step.eq(1)]
                with m.If(table.steps):
                    m.next = "SUBTRACT"
            with m.State("JUMP"):
                # The window is empty, so it moves all the way in one step.
                m.d.comb += jumps.eq(1)
                m.next = "JUMP_DONE"
            with m.State("JUMP_DONE"):
                # Waits a clock for the new edge.
                with m.If(request.opcode == Opcode.RESTART):
                    m.d.comb += self.request.ready.eq(1)
                    m.next = "IDLE"
                with m.Else():
                    m.next = "SUBTRACT"
            with m.State("READ"):
                # Waits a clock for the table to say whether the place is filled.
                with m.If(extends):
                    m.d.sync += known.eq(offset + 1)
                m.next = "ANSWER"
            with m.State("ANSWER"):
                # Takes the request, and says whether its packet is wanted.
                m.d.comb += self.request.ready.eq(1)
                m.d.sync += self.is_wanted.eq(~is_late & ~table.is_filled)
                m.d.sync += is_rebuilt.eq(request.is_rebuilt)
                with m.If(request.opcode == Opcode.PUT):
                    m.next = "WAIT_CHECK"
                with m.Else():
                    m.next = "IDLE"
            with m.State("WAIT_CHECK"):
                # Waits for the packet's frame check. Only a good packet fills its place.
                m.d.comb += table.may_step.eq(1)
                m.d.comb += check.ready.eq(~self.release.valid if self._link.any_order else 1)
                with m.If(check.valid & check.ready):
                    m.d.comb += table.fills.eq(self.is_wanted & check.payload.is_good)
                    m.d.comb += self.repeats.eq(~self.is_wanted & ~is_rebuilt)
                    m.next = "IDLE"
            with m.State("DRAIN"):
                # Waits for the head to pass every packet that is known to have been sent.
                m.d.comb += [table.forces.eq(~is_empty), table.may_step.eq(1)]
                with m.If(is_empty & (request.opcode == Opcode.RESTART)):
                    m.next = "JUMP"
                with m.Elif(is_empty):
                    m.d.comb += self.request.ready.eq(1)
                    m.next = "IDLE"
        delivers = table.fills & ~check.payload.is_void
        m.d.comb += self.rebuilds.eq(delivers & is_rebuilt)
        self._release(m, table, delivers)
        return m

    def _release(self, m: Module, table: ReorderTable, delivers: Any) -> None:
        if not self._link.any_order:
            wiring.connect(m, table.release, wiring.flipped(self.release))
            m.d.comb += self.slot.eq(table.place.slot)
            return
        # One slot is read while the other is written.
        outgoing = payload_register(m, self.release)
        m.d.sync += self.release.valid.eq(delivers | self.release.valid & ~self.release.ready)
        with m.If(delivers):
            m.d.sync += assigned(outgoing, self.check.payload, slot=self.slot)
            m.d.sync += self.slot.eq(~self.slot)
