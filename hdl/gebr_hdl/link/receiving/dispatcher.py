"""Find each frame's place in the reorder window, while the frame before it is still moved."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.registers import assigned, payload_register
from .layouts import (
    Opcode,
    answer_layout,
    command_layout,
    descriptor_layout,
    fetch_layout,
    transfer_layout,
)
from .plan import ReceiverPlan

# From a change of `first` or of a decoder's solve, until `must_wait` shows it.
_SETTLING_CLOCKS = 3


class Dispatcher(wiring.Component):
    """Does the part of each command that moves no data, and hands the rest to the mover.

    A request may push old places out of the window. So it waits for any block that is still on its
    way to such a place.

    Ports:
        command: in. From the :class:`GroupScheduler`.
        descriptor: out. Its request, for the reorder buffer.
        answer: in, when that is taken. Where the block goes.
        fetch: out. To the :class:`FrameStore`, which then reads ahead.
        transfer: out. To the :class:`BlockMover`.
        mover_is_idle: in. That has nothing in hand.
        is_solving: in. Some decoder is.
        must_wait: in. Some decoder solves a round that this command's would push out.
    """

    # From a command to its request, if nothing holds it up: a clock each in IDLE, SETTLE and WAIT.
    latency = 3

    def __init__(self, link: PacketLink, plan: ReceiverPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "command": In(stream.Signature(command_layout(link, plan))),
                "descriptor": Out(stream.Signature(descriptor_layout(link))),
                "answer": In(answer_layout(link)),
                "fetch": Out(stream.Signature(fetch_layout(link, plan))),
                "transfer": Out(stream.Signature(transfer_layout(link, plan))),
                "mover_is_idle": In(1),
                "is_solving": In(1),
                "must_wait": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, command, descriptor = Module(), self.command.payload, self.descriptor
        opcode = Signal(Opcode, reset_less=True)
        answer = Signal(self.answer.shape(), name="last_answer", reset_less=True)
        last_round = Signal.like(command.round)
        follows = Signal(reset_less=True)
        needs_all_idle = Signal(reset_less=True)
        idle_clocks = Signal(_SETTLING_CLOCKS)
        m.d.sync += idle_clocks.eq(Mux(self.mover_is_idle, Cat(1, idle_clocks), 0))
        is_drained = idle_clocks[-1] & self.mover_is_idle
        m.d.comb += assigned(descriptor.payload, command, opcode=opcode)
        m.d.comb += assigned(self.transfer.payload, command, answer=answer)
        fetch = payload_register(m, self.fetch)
        with m.If(self.fetch.ready):
            m.d.sync += self.fetch.valid.eq(0)
        with m.If(~self.fetch.valid):
            m.d.sync += assigned(fetch, command)

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a command.
                m.d.sync += opcode.eq(Mux(command.restarts, Opcode.RESTART, command.opcode))
                with m.If(self.command.valid & command.has_request):
                    m.next = "SETTLE"
                with m.Elif(self.command.valid):
                    m.next = "FETCH"
            with m.State("SETTLE"):
                # Waits a clock while its round is compared with those that are being solved.
                gives_up = (opcode == Opcode.RESTART) | (opcode == Opcode.GIVE_UP)
                is_serial = gives_up | (not self._plan.overlaps)
                m.d.sync += needs_all_idle.eq(is_serial)
                m.d.sync += follows.eq(~is_serial & command.is_new & (command.round == last_round))
                m.next = "WAIT"
            with m.State("WAIT"):
                # Waits for the blocks on their way. A new frame of the same round cannot harm them.
                is_held = Mux(needs_all_idle, self.is_solving, self.must_wait)
                with m.If((follows | is_drained) & ~is_held):
                    m.d.sync += last_round.eq(command.round)
                    m.next = "REQUEST"
            with m.State("REQUEST"):
                # Waits for the reorder buffer. After a restart it asks again, for the frame itself.
                m.d.comb += descriptor.valid.eq(1)
                m.d.sync += answer.eq(self.answer)
                with m.If(descriptor.ready & (opcode == Opcode.RESTART)):
                    m.d.sync += opcode.eq(command.opcode)
                with m.Elif(descriptor.ready):
                    m.next = "FETCH"
            with m.State("FETCH"), m.If(~self.fetch.valid):
                # Waits for the frame store to finish with the frame before.
                m.d.sync += self.fetch.valid.eq(command.fetches)
                with m.If(command.is_read | command.solves):
                    m.next = "HAND_OVER"
                with m.Else():
                    m.next = "FINISH"
            with m.State("HAND_OVER"):
                # Waits for the mover to finish with the block before.
                m.d.comb += self.transfer.valid.eq(1)
                with m.If(self.transfer.ready):
                    m.next = "FINISH"
            with m.State("FINISH"):
                # Takes the command.
                m.d.comb += self.command.ready.eq(1)
                m.next = "IDLE"
        return m
