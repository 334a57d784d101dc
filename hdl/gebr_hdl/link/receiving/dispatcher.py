"""Move blocks between the frame store, the decoder and the packet store."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.registers import assigned, payload_register
from ...common.symbol_format import SymbolFormat
from ..parts.words import block_stream, column_bits, stream_of
from .layouts import Opcode, command_layout, decoder_job_fields, descriptor_layout, fetch_layout


class Dispatcher(wiring.Component):
    """Carries out each command, one at a time.

    Ports:
        command: in. From the :class:`GroupScheduler`. It is taken when all of it is done.
        fetch: out. To the :class:`FrameStore`.
        i: in. The block from it.
        job: out. To the :class:`FecDecoder`.
        o: out. The same block, for that job.
        next_column: in. From the decoder. It is taken once its block may come.
        rebuilt: in. That block.
        descriptor: out. To the :class:`PacketChecker`.
        body: out. The block of a PUT, after its descriptor. It is never stalled.
    """

    def __init__(self, link: PacketLink, symbol: SymbolFormat) -> None:
        blocks = block_stream(symbol)
        super().__init__(
            {
                "command": In(stream.Signature(command_layout(link))),
                "fetch": Out(stream.Signature(fetch_layout(link))),
                "i": In(blocks),
                "job": Out(stream_of(**decoder_job_fields(link))),
                "o": Out(blocks),
                "next_column": In(stream_of(column=column_bits(link))),
                "rebuilt": In(blocks),
                "descriptor": Out(stream.Signature(descriptor_layout(link))),
                "body": Out(blocks),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, command, descriptor = Module(), self.i, self.command.payload, self.descriptor
        place = Signal.like(command.place, reset_less=True)
        opcode = Signal(Opcode, reset_less=True)
        for port in (self.fetch, self.job):
            m.d.comb += assigned(port.payload, command)
            with m.If(port.ready):
                m.d.sync += port.valid.eq(0)
        m.d.comb += assigned(
            descriptor.payload, command, place=place, opcode=opcode, is_rebuilt=command.solves
        )
        m.d.comb += [self.o.payload.eq(i.payload), self.rebuilt.ready.eq(1)]
        body = payload_register(m, self.body)
        m.d.sync += body.eq(Mux(command.solves, self.rebuilt.payload, i.payload))
        m.d.sync += self.body.valid.eq(self.rebuilt.valid)

        # While a block moves, one of these says whether the decoder gets it too.
        feeds = Signal()
        passes = Signal()
        m.d.comb += [self.o.valid.eq(i.valid & feeds), i.ready.eq(self.o.ready & feeds | passes)]

        def move_or_finish() -> None:
            with m.If(command.is_read):
                m.d.sync += [feeds.eq(command.decodes), passes.eq(~command.decodes)]
                m.next = "MOVE"
            with m.Else():
                m.next = "FINISH"

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a command, and starts its fetch and its job.
                m.d.sync += place.eq(command.place)
                m.d.sync += opcode.eq(Mux(command.restarts, Opcode.RESTART, command.opcode))
                with m.If(self.command.valid):
                    m.d.sync += [
                        self.fetch.valid.eq(command.fetches),
                        self.job.valid.eq(command.decodes),
                    ]
                    with m.If(command.has_request):
                        m.next = "REQUEST"
                    with m.Elif(command.solves):
                        m.next = "SOLVE"
                    with m.Else():
                        m.next = "FINISH"
            with m.State("REQUEST"):
                # Waits for the reorder buffer to make room. After a restart it asks a second time,
                # with the frame's own opcode.
                m.d.comb += descriptor.valid.eq(1)
                with m.If(descriptor.ready & (opcode == Opcode.RESTART)):
                    m.d.sync += opcode.eq(command.opcode)
                with m.Elif(descriptor.ready):
                    move_or_finish()
            with m.State("MOVE"):
                # Waits for the block's last beat.
                m.d.sync += self.body.valid.eq(i.valid & i.ready & (opcode == Opcode.PUT))
                with m.If(i.valid & i.ready & i.payload.last):
                    m.d.sync += [feeds.eq(0), passes.eq(0)]
                    m.next = "FINISH"
            with m.State("SOLVE"):
                # Waits for the decoder to announce a column, or to finish.
                m.d.sync += place.eq(self.next_column.payload.column)
                with m.If(self.next_column.valid):
                    m.next = "REQUEST_REBUILT"
                with m.Elif(~self.job.valid):
                    m.next = "FINISH"
            with m.State("REQUEST_REBUILT"):
                # Waits for the reorder buffer to make room for that column's packet.
                m.d.comb += [descriptor.valid.eq(1), self.next_column.ready.eq(descriptor.ready)]
                with m.If(descriptor.ready):
                    m.next = "SOLVE"
            with m.State("FINISH"), m.If(~self.fetch.valid):
                # Waits for the frame store to free the frame.
                m.d.comb += self.command.ready.eq(1)
                m.next = "IDLE"
        return m
