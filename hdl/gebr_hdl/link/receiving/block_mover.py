"""Move blocks from the frame store to the decoders and the packet store."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.registers import assigned
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.words import (
    block_stream,
    stream_of,
)
from .layouts import (
    Opcode,
    decoder_job_fields,
    fill_layout,
    open_groups,
    slots,
    solve_layout,
    transfer_layout,
)
from .plan import ReceiverPlan


def store_write_layout(link: PacketLink, word: SymbolFormat) -> data.StructLayout:
    """A beat of a block, if ``is_beat``."""
    slot = {"slot": index_bits(slots(link)), "is_wanted": 1}
    return data.StructLayout({"data": word.width, "last": 1, "is_beat": 1} | slot)


class BlockMover(wiring.Component):
    """Moves one block at a time. Solves pass through here too, which keeps them in order.

    Ports:
        transfer: in. From the :class:`Dispatcher`.
        i: in. The block, from the frame store. Its data is passed on as it is, early or late.
        job: out. Its column, to the :class:`DecoderSwitch`.
        o: out. The block, for that job. ``ready`` is high only from a job until its block ends.
        solve: out. A group to solve.
        write: out. The block of a data frame, to the :class:`PacketStore`.
        fill: out. To the reorder buffer, once a block that is wanted and good has been written.
        repeats: out. High for a clock for each data frame that is not wanted.
        is_idle: out. It has nothing in hand.
    """

    def __init__(self, link: PacketLink, plan: ReceiverPlan, word: SymbolFormat) -> None:
        super().__init__(
            {
                "transfer": In(stream.Signature(transfer_layout(link, plan))),
                "i": In(block_stream(word)),
                "job": Out(stream_of(**decoder_job_fields(link, open_groups(link)))),
                "o": Out(block_stream(word)),
                "solve": Out(stream.Signature(solve_layout(link))),
                "write": Out(store_write_layout(link, word)),
                "fill": Out(stream.Signature(fill_layout(link))),
                "repeats": Out(1),
                "is_idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, offered = Module(), self.i, self.transfer.payload
        transfer = Signal(offered.shape(), name="present", reset_less=True)
        is_stored = Signal(reset_less=True)
        # While a block moves, one of these says whether a decoder gets it too.
        feeds = Signal()
        passes = Signal()
        answer, moves = transfer.answer, i.valid & i.ready
        m.d.comb += [
            self.o.payload.eq(i.payload),
            self.o.valid.eq(i.valid & feeds),
            i.ready.eq(self.o.ready | passes),
            *assigned(self.job.payload, transfer),
            *assigned(self.solve.payload, transfer),
            *assigned(self.fill.payload, transfer, place=answer.place),
        ]
        beat = {"data": i.payload.data, "last": i.payload.last, "is_beat": moves & is_stored}
        m.d.comb += assigned(self.write, answer, **beat)
        with m.If(self.job.ready):
            m.d.sync += self.job.valid.eq(0)
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a transfer.
                m.d.comb += [self.transfer.ready.eq(1), self.is_idle.eq(1)]
                m.d.sync += [transfer.eq(offered), is_stored.eq(offered.opcode == Opcode.PUT)]
                with m.If(self.transfer.valid & offered.solves):
                    m.next = "SOLVE"
                with m.Elif(self.transfer.valid):
                    m.d.sync += [feeds.eq(offered.decodes), passes.eq(~offered.decodes)]
                    m.d.sync += self.job.valid.eq(offered.decodes)
                    m.next = "MOVE"
            with m.State("SOLVE"):
                # Waits for room in that decoder's queue.
                m.d.comb += self.solve.valid.eq(1)
                with m.If(self.solve.ready):
                    m.next = "IDLE"
            with m.State("MOVE"), m.If(moves & i.payload.last):
                # Waits for the block's last beat. A decoder that is still solving takes none.
                m.d.sync += [feeds.eq(0), passes.eq(0)]
                m.next = "FILL"
            with m.State("FILL"):
                # Waits for the reorder buffer to note the block, if it is to.
                fills = is_stored & answer.is_wanted & transfer.is_good
                m.d.comb += [
                    self.fill.valid.eq(fills),
                    self.repeats.eq(is_stored & ~answer.is_wanted),
                ]
                with m.If(self.fill.ready | ~fills):
                    m.next = "IDLE"
        return m
