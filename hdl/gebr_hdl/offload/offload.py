from typing import Any

from amaranth.hdl import Cat, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import flipped

from gebr_ref import Code

from ..arrays.stream.compact.engine import CompactEngine
from ..axi.register_file import RegisterFile
from ..axi.splitter import BurstSplitter
from ..component import CoreComponent, Timing
from ..core import core_of_arguments
from .descriptor import JobStatus
from .feeder import BlockFeeder
from .kinds import shape_of
from .parser import DescriptorParser
from .registers import EVENTS, constants, register_map
from .ring import DescriptorRing
from .runner import StripeRunner
from .writer import BlockWriter


class Offload(CoreComponent):
    """Makes, rebuilds, updates and checks the parity of buffers in memory.

    It has the stream decoder's compact engine. Its options are those of :class:`gebr_hdl.Core`.

    Ports:
        m_axi: to the memory that holds the buffers and the ring of descriptors.
        s_axil: the registers.
        irq: out. An event is set and enabled.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        self._shape = shape = shape_of(core_of_arguments("offload", locals()))
        self._registers = register_map(shape)
        self.buses = {"m_axi": shape.bus, "s_axil": self._registers.bus}
        self.counters = {"irq": (1, "high while an event is set and enabled")}
        clocks, beats = shape.stripe_clocks, shape.block_beats
        super().__init__(Timing(clocks, clocks, code.k * beats, code.r * beats))

    def _jobs(self, m: Module, ring: DescriptorRing) -> tuple[StripeRunner, BlockWriter]:
        shape, memory = self._shape, flipped(self.m_axi)
        engine = CompactEngine(
            shape.engine_code, shape.symbol, shape.engine_rows, takes_turns=False
        )
        m.submodules.splitter = splitter = BurstSplitter(shape.bus, shape.transfer)
        m.submodules.parser = parser = DescriptorParser(shape)
        m.submodules.runner = runner = StripeRunner(shape)
        m.submodules.feeder = feeder = BlockFeeder(shape, engine.beat_layout)
        m.submodules.engine = engine
        m.submodules.writer = writer = BlockWriter(shape, engine.layout)
        wiring.connect(m, splitter.ar, memory.ar)
        wiring.connect(m, splitter.aw, memory.aw)
        wiring.connect(m, splitter.lengths, writer.lengths)
        wiring.connect(m, feeder.o, engine.i)
        wiring.connect(m, runner.job, engine.job)
        wiring.connect(m, engine.o, writer.i)
        wiring.connect(m, writer.w, memory.w)
        wiring.connect(m, memory.b, writer.b)
        # The ring and the runner never use the bus at the same time, and nor do the two readers.
        own, blocks = ring.transfers, runner.transfers
        m.d.comb += [
            splitter.i.valid.eq(own.valid | blocks.valid),
            splitter.i.payload.eq(Mux(own.valid, own.payload, blocks.payload)),
            own.ready.eq(splitter.i.ready),
            blocks.ready.eq(splitter.i.ready),
            memory.r.ready.eq(parser.r.ready | feeder.r.ready),
        ]
        for reader in (parser, feeder):
            m.d.comb += [reader.r.valid.eq(memory.r.valid), reader.r.payload.eq(memory.r.payload)]
        m.d.comb += [
            parser.starts.eq(ring.fetches),
            runner.entry.eq(parser.entry),
            runner.place.eq(parser.place),
            runner.stores.eq(parser.stores),
            runner.plan.eq(parser.plan),
            runner.starts.eq(parser.is_done),
            runner.has_room.eq(feeder.has_room),
            runner.is_reading.eq(feeder.is_busy),
            runner.read_fails.eq(feeder.fails),
            runner.has_block.eq(engine.o.valid),
            runner.has_passed.eq(writer.has_passed),
            runner.was_last.eq(writer.was_last),
            runner.is_nonzero.eq(writer.is_nonzero),
            runner.write_fails.eq(writer.fails & ~ring.reports),
            runner.is_written.eq(writer.is_idle),
            feeder.tag.eq(runner.tag),
            feeder.pushes.eq(runner.pushes),
            engine.status.ready.eq(1),
            writer.expects.eq(splitter.i.valid | ~splitter.i.ready),
            writer.drops.eq(runner.drops),
            writer.result.eq(runner.result),
            writer.reports.eq(ring.reports),
            ring.is_done.eq(runner.is_done),
            ring.is_written.eq(writer.is_idle),
        ]
        return runner, writer

    def elaborate(self, platform: Any) -> Module:
        m, shape = Module(), self._shape
        m.submodules.registers = registers = RegisterFile(self._registers)
        m.submodules.ring = ring = DescriptorRing(shape)
        wiring.connect(m, flipped(self.s_axil), registers.bus)
        given, taken, (runner, writer) = registers.given, registers.taken, self._jobs(m, ring)
        for register in constants(shape):
            m.d.comb += [given[register.port_of(one)].eq(one.reset) for one in register.fields]
        unused_bits = self._registers["ring"].fields[0].lsb - shape.bus.size
        m.d.comb += [
            ring.is_enabled.eq(taken.control_enable),
            ring.base.eq(registers.wide("ring").shift_left(unused_bits)),
            ring.mask.eq(taken.ring_mask),
            ring.submitted.eq(taken.submitted),
            given.status_busy.eq(ring.is_busy),
            given.completed.eq(ring.completed),
            given.events_completed.eq(ring.completes),
            given.events_failed.eq(ring.completes & (runner.result.status != JobStatus.DONE)),
            given.events_lost_result.eq(ring.reports & writer.fails),
        ]
        raised = (taken[f"events_{name}"] & taken[f"irq_enable_{name}"] for name in EVENTS)
        m.d.sync += self.irq.eq(Cat(raised).any())
        return m
