"""Share the rounds among the decoders, and gather what they rebuild."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.fifo import Fifo
from ...common.lookup import at_least, picked
from ...common.registers import assigned, delayed, payload_register
from ...common.stages import OutputRegister
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.words import (
    block_stream,
    column_bits,
    stream_of,
)
from .layouts import Opcode, decoder_job_fields, descriptor_layout, open_groups, solve_layout
from .plan import ReceiverPlan
from .session_tracker import is_just_behind


class DecoderSwitch(wiring.Component):
    """Even rounds go to decoder 0, and odd ones to any decoder 1.

    Ports:
        job: in. A column, from the :class:`BlockMover`. It waits while its decoder is busy.
        i: in. Its block. Every decoder is offered that, and only the one with the job is ready.
        solve: in. A group to solve. It is queued, so that other rounds' frames can go on.
        job0, o0, next_column0, rebuilt0 and so on: the ports of each :class:`FecDecoder`.
        descriptor: out. The position of a block that is about to be rebuilt.
        body: out. That block, once the descriptor is taken. It is never stalled.
        checker_is_idle: in. The last such block has been dealt with.
        first: in. The first number of some round.
        must_wait: out, two clocks later. That round would push out one that is being solved.
        is_busy: out. A bit for each decoder that has a solve to finish.
    """

    def __init__(self, link: PacketLink, plan: ReceiverPlan, word: SymbolFormat) -> None:
        self._link, self._decoders, blocks = link, plan.decoders, block_stream(word)
        own_jobs = stream_of(**decoder_job_fields(link, open_groups(link) // plan.decoders))
        ports = {
            "job": In(stream_of(**decoder_job_fields(link, open_groups(link)))),
            "i": In(blocks),
            "solve": In(stream.Signature(solve_layout(link))),
            "descriptor": Out(stream.Signature(descriptor_layout(link))),
            "body": Out(blocks),
            "checker_is_idle": In(1),
            "first": In(link.tag_bits),
            "must_wait": Out(1),
            "is_busy": Out(plan.decoders),
        }
        for at in range(plan.decoders):
            ports[f"job{at}"] = Out(own_jobs)
            ports[f"o{at}"] = Out(blocks)
            ports[f"next_column{at}"] = In(stream_of(column=column_bits(link)))
            ports[f"rebuilt{at}"] = In(blocks)
        super().__init__(ports | self._more_ports())

    def _more_ports(self) -> dict[str, Any]:
        return {}

    def _each(self, name: str) -> list[Any]:
        return [getattr(self, f"{name}{at}") for at in range(self._decoders)]

    def _queue(self, m: Module, at: int, pushes: Value) -> tuple[Any, Value, Value]:
        """A decoder's solves: the stream of them, whether there is room, and whether it has any."""
        solve, depth = self.solve.payload, self._link.interleave
        if depth == 1:
            m.submodules[f"solves{at}"] = stage = OutputRegister(solve.shape())
            m.d.comb += [stage.i.payload.eq(solve), stage.i.valid.eq(pushes & ~stage.o.valid)]
            return stage.o, ~stage.o.valid, stage.o.valid
        m.submodules[f"solves{at}"] = fifo = Fifo(solve.shape(), 0, 1 << index_bits(depth + 3))
        m.d.comb += [fifo.beat.eq(solve), fifo.pushes.eq(pushes & fifo.has_room)]
        # The FIFO's output follows a push two clocks late.
        is_arriving = delayed(m, fifo.pushes, 1, f"is_arriving{at}", reset=True)
        return fifo.o, fifo.has_room, fifo.o.valid | is_arriving

    def _follow_solve(
        self, m: Module, at: int, solve: Any, has_solve: Value, ends: Value, is_checked: Value
    ) -> tuple[Value, Value]:
        """Takes a solve when it ``ends``. Returns whether the decoder gets it, or gets columns."""
        m.d.comb += solve.ready.eq(ends)
        return solve.valid, ~has_solve

    def _collisions(self, m: Module, at: int, lead: Value) -> list[Value]:
        """Any more reasons for a frame of a round that is ``lead`` after a solve's to wait."""
        return []

    def elaborate(self, platform: Any) -> Module:
        m, link, job, bits = Module(), self._link, self.job, self._decoders - 1
        chosen, solver = job.payload.group[:bits], self.solve.payload.group[:bits]
        # The decoder whose block is being rebuilt.
        owner = Signal(bits)
        solves, rooms, job_readies, pushed_out = [], [], [], []
        for at, (own_job, o) in enumerate(zip(self._each("job"), self._each("o"), strict=True)):
            solve, has_room, has_solve = self._queue(m, at, self.solve.valid & (solver == at))
            is_checked = delayed(
                m, ~self.checker_is_idle & (owner == at), 1, f"is_checked{at}", reset=True
            )
            solves_now, takes_columns = self._follow_solve(
                m, at, solve, has_solve, own_job.ready, is_checked
            )
            group = Mux(solves_now, solve.payload.group, job.payload.group)
            asked = {name: solve.payload[name] for name in ("erased", "k", "r")}
            m.d.comb += [
                self.is_busy[at].eq(has_solve | is_checked),
                own_job.valid.eq(solves_now | job.valid & (chosen == at) & takes_columns),
                *assigned(
                    own_job.payload,
                    job.payload,
                    group=group[bits:],
                    opens=job.payload.opens & ~solves_now,
                    solves=solves_now,
                    **asked,
                ),
                o.payload.eq(self.i.payload),
                o.valid.eq(self.i.valid),
            ]
            lead = (self.first - solve.payload.first)[: link.tag_bits]
            lead = delayed(m, lead, 1, f"lead{at}")
            is_near = ~at_least(lead, (link.held_rounds - 1) * link.k * link.interleave + 1)
            pushed_out.append(self.is_busy[at] & ~is_near & ~is_just_behind(lead, link))
            pushed_out += self._collisions(m, at, lead)
            solves.append(solve.payload.as_value())
            rooms.append(has_room)
            job_readies.append(own_job.ready & takes_columns)
        m.d.sync += self.must_wait.eq(Cat(pushed_out).any())
        m.d.comb += [
            job.ready.eq(picked(chosen, job_readies)),
            self.i.ready.eq(Cat(o.ready for o in self._each("o")).any()),
            self.solve.ready.eq(picked(solver, rooms)),
        ]
        self._gather(m, owner, self.solve.payload.shape()(picked(owner, solves)))
        return m

    def _gather(self, m: Module, owner: Signal, solve: data.View) -> None:
        columns, blocks = self._each("next_column"), self._each("rebuilt")
        descriptor, body = payload_register(m, self.descriptor), payload_register(m, self.body)
        place = picked(owner, [column.payload.column for column in columns])
        m.d.sync += assigned(descriptor, solve, place=place, opcode=Opcode.PUT)
        m.d.sync += body.eq(picked(owner, [block.payload.as_value() for block in blocks]))
        m.d.sync += self.body.valid.eq(Cat(block.valid for block in blocks).any())
        m.d.comb += [block.ready.eq(1) for block in blocks]
        with m.FSM():
            with m.State("CHOOSE"), m.If(self.checker_is_idle):
                # Waits for a decoder to announce a column. Looking at each in turn is fair.
                with m.If(picked(owner, [column.valid for column in columns])):
                    m.next = "OFFER"
                with m.Else():
                    m.d.sync += owner.eq(~owner)
            with m.State("OFFER"):
                # Waits until the block has a place, and then lets the decoder send it.
                m.d.comb += self.descriptor.valid.eq(1)
                for at, column in enumerate(columns):
                    m.d.comb += column.ready.eq(self.descriptor.ready & (owner == at))
                with m.If(self.descriptor.ready):
                    m.next = "CHOOSE"
