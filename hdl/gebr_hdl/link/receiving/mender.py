"""The receiver's arithmetic: the stream decoder's engine, on every array of a group."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...stream.parts.registers import assigned, delayed
from ...stream.parts.shape import Shape, index_bits
from ...stream.solver.bank import Storage
from ...stream.solver.locator import Locator
from ...stream.solver.program import Op, Program
from ...stream.solver.rotator import Rotator
from ...stream.solver.sequencer import Sequencer
from ...stream.solver.slot_bank import SlotBank
from ...stream.solver.walker import Walker
from ..parts.spreader import Spreader
from ..parts.words import block_stream, column_bits, stream_of
from .layouts import code_fields, mending_fields, open_groups
from .repeater import Repeater


class Mender(wiring.Component):
    """Sums the syndromes of each open group as its frames come, and solves them in place.

    Ports:
        job: a column to add, or a solve. A solve is taken only when it is done.
        i: the block of a column.
        claim: each data column that a solve rebuilds, lowest first.
        o: its block, once the claim is taken. It cannot be stalled.
    """

    def __init__(self, link: PacketLink, shape: Shape) -> None:
        self._link, self._shape, blocks = link, shape, block_stream(shape)
        jobs, claims = stream_of(**mending_fields(link)), stream_of(column=column_bits(link))
        super().__init__({"job": In(jobs), "i": In(blocks), "claim": Out(claims), "o": Out(blocks)})

    def elaborate(self, platform: Any) -> Module:
        m, link, shape, job = Module(), self._link, self._shape, self.job.payload
        program = Program(link.code, checks=False, is_chained=True)
        verdict = data.StructLayout(
            {"erased": len(job.erased), "odd": 1, "is_bad": 1} | code_fields(link)
        )
        m.submodules.spreader = spreader = Spreader(link, shape, open_groups(link), fills=False)
        m.submodules.locator = locator = Locator(program, verdict, data_only=True)
        m.submodules.sequencer = sequencer = Sequencer(program)
        m.submodules.repeater = repeater = Repeater(link, len(spreader.step.base))
        m.submodules.walker = walker = Walker(link.code, shape.beats)
        m.submodules.rotator = rotator = Rotator(link.code, shape.beats)
        wiring.connect(m, wiring.flipped(self.i), spreader.i)
        wiring.connect(m, locator.o, sequencer.i)
        wiring.connect(m, sequencer.o, repeater.i)
        wiring.connect(m, repeater.o, walker.i)
        wiring.connect(m, repeater.claim, wiring.flipped(self.claim))
        # A slot turns once for all its arrays, after the last.
        is_final = delayed(m, repeater.is_final, 1, "is_final")
        m.d.comb += [
            *assigned(spreader.job.payload, job, has_block=~job.solves),
            *assigned(locator.i.payload, job, odd=0, is_bad=0),
            *assigned(
                rotator.move,
                walker.move,
                turns=Mux(is_final, walker.move.turns, 0),
                last=walker.move.last & is_final,
            ),
            spreader.may_step.eq(1),
            repeater.start.eq(spreader.step.base),
            repeater.arrays.eq(spreader.used),
        ]
        is_solving = Signal()
        label = self._add_bank(m, spreader, rotator.command, repeater.base, is_solving)
        with m.FSM():
            with m.State("ACCUMULATE"):
                m.d.comb += spreader.job.valid.eq(self.job.valid)
                m.d.comb += self.job.ready.eq(spreader.job.ready & ~job.solves)
                with m.If(self.job.valid & spreader.job.ready & job.solves):
                    m.next = "LOCATE"
            with m.State("LOCATE"):
                m.d.comb += locator.i.valid.eq(1)
                with m.If(locator.i.ready):
                    m.d.sync += is_solving.eq(1)
                    m.next = "SOLVE"
            with m.State("SOLVE"), m.If(label.ends):
                m.d.comb += self.job.ready.eq(1)
                m.d.sync += is_solving.eq(0)
                m.next = "ACCUMULATE"
        return m

    def _add_bank(
        self, m: Module, spreader: Spreader, command: data.View, base: Signal, is_solving: Signal
    ) -> data.View:
        """The RAMs, behind a stage that adds each array's first row. Returns their label."""
        link, shape, step = self._link, self._shape, spreader.step
        rows = Signal(data.ArrayLayout(len(base), link.r), reset_less=True)
        beat = data.StructLayout(
            {"rows": rows.shape(), "beat": index_bits(shape.beats), "is_first": 1}
        )
        storage = Storage(link.code, shape, pages=spreader.pages, has_gaps=True)
        m.submodules.bank = bank = SlotBank(storage, beat)
        solving_base = delayed(m, base, Walker.latency - 1 + Rotator.latency, "solving_base")
        first_row = Signal.like(base)
        m.d.comb += first_row.eq(Mux(is_solving, solving_base, step.base))
        for row, solved, added in zip(rows, command.rows, step.rows, strict=True):
            m.d.sync += row.eq(first_row + Mux(is_solving, solved, added))
        place = delayed(m, Mux(is_solving, command.beat, step.beat), 1, "place")
        lag = 1 + bank.data_delay - Spreader.data_delay
        m.d.comb += [
            bank.accumulates.eq(~is_solving),
            bank.beat.eq(Cat(rows, place, delayed(m, step.is_first, 1, "is_first"))),
            bank.beat_valid.eq(delayed(m, spreader.steps, 1, "steps", reset=True)),
            bank.data.eq(delayed(m, spreader.data, lag, "data")),
            *assigned(
                bank.command, delayed(m, command, 1, "command", reset=True), rows=rows, beat=place
            ),
            self.o.valid.eq(bank.label.op == Op.SEND),
            *assigned(self.o.payload, bank.label, data=bank.word),
        ]
        return bank.label
