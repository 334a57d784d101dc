"""The sender's arithmetic."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...lookup import at_least
from ...stream.divider import divided
from ...stream.parts.registers import assigned, delayed
from ...stream.parts.shape import Shape, index_bits
from ...stream.parts.update_ram import UpdateRam
from ..parts.queue import Queue
from ..parts.spreader import Spreader, spread_fields
from ..parts.words import block_stream


def job_layout(link: PacketLink) -> data.StructLayout:
    fields = spread_fields(link, link.interleave)
    return data.StructLayout(fields | {"r_less_one": index_bits(link.r)})


class ParityMaker(wiring.Component):
    """Divides each array of a group as the stream encoder's :class:`Divider` does.

    That needs no k in advance. Its price is that a column takes as long as the group's longest.

    Ports:
        job: a group's columns, in order. Those without ``has_block`` are its parity.
        i: the blocks of the others.
        o: the parity blocks, each ``latency`` clocks after its job is taken.
    """

    _TO_WORDS = 1 + UpdateRam.latency
    latency = Spreader.gap + _TO_WORDS + 1 + Queue.latency

    def __init__(self, link: PacketLink, shape: Shape) -> None:
        self._link, self._shape = link, shape
        jobs, blocks = stream.Signature(job_layout(link)), block_stream(shape)
        super().__init__({"job": In(jobs), "i": In(blocks), "o": Out(blocks)})

    def elaborate(self, platform: Any) -> Module:
        m, link, shape, lag = Module(), self._link, self._shape, self._TO_WORDS
        m.submodules.spreader = spreader = Spreader(link, shape, link.interleave, fills=True)
        m.submodules.queue = queue = Queue(self.o.payload.shape(), slack=lag + 1)
        wiring.connect(m, wiring.flipped(self.i), spreader.i)
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        job, step = Signal(self.job.payload.shape(), name="present", reset_less=True), spreader.step
        m.d.comb += [spreader.job.valid.eq(self.job.valid), self.job.ready.eq(spreader.job.ready)]
        m.d.comb += assigned(spreader.job.payload, self.job.payload)
        m.d.comb += spreader.may_step.eq(queue.has_room)
        with m.If(self.job.ready):
            m.d.sync += job.eq(self.job.payload)

        words, writes = shape.words(spreader.pages * link.p), spreader.steps
        writes = delayed(m, writes, 1, "writes", reset=True)
        states = [UpdateRam(shape.width, words, revisit=1 + Spreader.gap) for _ in range(link.r)]
        is_data = delayed(m, job.has_block, lag, "is_data")
        word = delayed(m, spreader.data, lag - Spreader.data_delay, "word")
        _, updates = divided(m, [state.word for state in states], word, is_data)
        for l, state in enumerate(states):
            m.submodules[f"state{l}"] = state
            row = (step.base + step.rows[l])[: len(step.base)]
            is_blank = step.is_first | ~at_least(job.r_less_one, l)
            m.d.comb += [
                state.address.eq(delayed(m, shape.address(row, step.beat), 1, f"address{l}")),
                state.writes.eq(writes),
                state.clears.eq(delayed(m, is_blank, 1, f"is_blank{l}")),
                state.update.eq(updates[l]),
            ]
        sends = spreader.steps & ~job.has_block & ~step.is_local
        m.d.comb += [
            queue.pushes.eq(delayed(m, sends, lag + 1, "sends", reset=True)),
            queue.beat.last.eq(delayed(m, step.ends_block, lag + 1, "last")),
            queue.beat.data.eq(delayed(m, reduce(xor, (s.word for s in states)), 1, "parity")),
        ]
        return m
