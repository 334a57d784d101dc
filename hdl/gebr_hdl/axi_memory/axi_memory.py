from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import flipped

from ..axi.register_file import RegisterFile
from ..component import CoreComponent, Timing
from ..core import core_of_arguments
from ..memory.decoder import MemoryDecoder
from ..memory.encoder import MemoryEncoder
from ..memory.kinds import BUS_OPTIONS
from .checker import LineChecker
from .error_log import ErrorLog
from .kinds import shape_of
from .ordering import UpdateScheduler
from .read_buffer import ReadBuffer
from .read_issuer import ReadIssuer
from .registers import EVENTS, register_map
from .scrubber import Scrubber
from .write_queue import WriteQueue
from .writer import LineWriter, WriteResponder


class AxiMemory(CoreComponent):
    """Memory that survives a chip, between an AXI4 manager and a DRAM controller.

    A write is answered only when it is in the memory. AXI orders a read behind no other write, so
    the user's reads go straight to the controller. Its options are those of :class:`gebr_hdl.Core`.

    Ports:
        s_axi: the user's reads and writes.
        m_axi: to the controller.
        s_axil: the registers.
        irq: out. An event is set and enabled.
    """

    def __init__(
        self,
        *,
        bus_bits: int | None = None,
        data_bits: int | None = None,
        chip_bits: int | None = None,
        burst: int | None = None,
        size: int | None = None,
        data_width: int | None = None,
        id_bits: int | None = None,
        lut_size: int | None = None,
    ) -> None:
        core = core_of_arguments("axi-memory", locals())
        self._shape = shape = shape_of(core)
        self._registers = register_map(shape)
        names = (*(option.name for option in BUS_OPTIONS), "lut_size")
        options = {name: core.options[name] for name in names} | {"no_backpressure": True}
        self._checker = LineChecker(shape, MemoryDecoder(**options))
        self._writer = LineWriter(shape, MemoryEncoder(**options))
        self._buffer = ReadBuffer(shape)
        self.buses = {"s_axi": shape.user, "m_axi": shape.controller, "s_axil": self._registers.bus}
        self.counters = {"irq": (1, "high while an event is set and enabled")}
        beats = shape.bus.line_bits // shape.data_width
        latency = 1 + self._checker.latency + self._buffer.latency
        super().__init__(Timing(latency, beats, beats, beats))

    def _reads(self, m: Module, is_ready: Signal) -> ReadIssuer:
        checker, buffer, theirs = self._checker, self._buffer, flipped(self.m_axi)
        m.submodules.read_issuer = issuer = ReadIssuer(self._shape)
        m.submodules.checker, m.submodules.read_buffer = checker, buffer
        wiring.connect(m, flipped(self.s_axi.ar), issuer.ar)
        wiring.connect(m, issuer.o, theirs.ar)
        wiring.connect(m, theirs.r, checker.r)
        wiring.connect(m, buffer.r, flipped(self.s_axi.r))
        m.d.comb += [
            issuer.has_room.eq(buffer.has_room),
            buffer.may_ask.eq(checker.has_room & is_ready),
            buffer.burst.eq(issuer.burst),
            buffer.has_burst.eq(issuer.has_burst),
            buffer.asked_lines.eq(issuer.asked_lines),
            buffer.line.eq(checker.line),
            buffer.has_line.eq(checker.is_for_user),
            buffer.response.eq(checker.response),
            checker.asked_line.eq(issuer.asked_line),
            checker.has_asked.eq(issuer.has_asked),
        ]
        return issuer

    def _writes(self, m: Module, scrubber: Scrubber, issuer: ReadIssuer) -> WriteResponder:
        checker, writer, theirs = self._checker, self._writer, flipped(self.m_axi)
        m.submodules.write_queue = queue = WriteQueue(self._shape)
        m.submodules.scheduler = scheduler = UpdateScheduler(self._shape.update)
        m.submodules.writer = writer
        m.submodules.responder = responder = WriteResponder(self._shape)
        wiring.connect(m, flipped(self.s_axi.aw), queue.aw)
        wiring.connect(m, flipped(self.s_axi.w), queue.w)
        wiring.connect(m, queue.updates, scheduler.user)
        wiring.connect(m, scrubber.o, scheduler.own)
        wiring.connect(m, scheduler.reads, issuer.own)
        wiring.connect(m, writer.aw, theirs.aw)
        wiring.connect(m, writer.w, theirs.w)
        wiring.connect(m, theirs.b, responder.their_b)
        wiring.connect(m, responder.b, flipped(self.s_axi.b))
        m.d.comb += [
            queue.is_enabled.eq(scrubber.is_ready),
            queue.pops.eq(writer.pops),
            scrubber.is_idle.eq(scheduler.is_idle),
            scheduler.has_room.eq(writer.has_room),
            scheduler.has_read.eq(checker.own_is_due),
            scheduler.ends.eq(responder.ends),
            writer.update.eq(scheduler.update),
            writer.begins.eq(scheduler.begins),
            writer.own_is_due.eq(checker.own_is_due),
            writer.old_line.eq(checker.line),
            writer.response.eq(checker.response),
            writer.is_corrected.eq(checker.finding.corrected),
            writer.new_line.eq(queue.line),
            writer.strobes.eq(queue.strobes),
            checker.own_line.eq(writer.own_line),
            responder.outcome.eq(writer.outcome),
            responder.has_outcome.eq(writer.has_outcome),
        ]
        return responder

    def _log(self, m: Module, registers: RegisterFile) -> ErrorLog:
        m.submodules.error_log = log = ErrorLog(self._shape)
        given = registers.given
        m.d.comb += [
            log.finding.eq(self._checker.finding),
            log.clears.eq(registers.taken.control_clear),
            log.threshold.eq(registers.taken.threshold),
            self._checker.bad_chips.eq(log.bad_chips),
            given.bad_chips.eq(log.bad_chips),
            given.chip_count.eq(log.count),
            given.chip_count_index.eq(log.chip),
            given.uncorrectable_count.eq(log.uncorrectable_count),
        ]
        for name, record in (("first", log.first), ("last", log.last)):
            m.d.comb += registers.wide(f"{name}_address").eq(record.line)
            for field in self._registers[f"{name}_error"].fields:
                m.d.comb += given[f"{name}_error_{field.name}"].eq(record[field.name])
        return log

    def elaborate(self, platform: Any) -> Module:
        m, found = Module(), self._checker.finding
        m.submodules.registers = registers = RegisterFile(self._registers)
        given, taken = registers.given, registers.taken
        m.submodules.scrubber = scrubber = Scrubber(self._shape, len(taken.scrub_interval))
        wiring.connect(m, flipped(self.s_axil), registers.bus)
        responder = self._writes(m, scrubber, self._reads(m, scrubber.is_ready))
        log = self._log(m, registers)
        m.d.comb += [
            scrubber.stops_init.eq(taken.control_stop_init),
            scrubber.interval.eq(taken.scrub_interval),
            scrubber.finding.eq(found),
            self._checker.retired.eq(taken.retired),
            self._writer.inject.eq(taken.inject),
            given.inject.eq(self._writer.has_injected),
            given.id.eq(self._registers["id"].reset),
            given.status_ready.eq(scrubber.is_ready),
            registers.wide("scrub_address").eq(scrubber.line),
            given.events_corrected.eq(found.corrected),
            given.events_uncorrectable.eq(found.uncorrectable),
            given.events_threshold.eq(log.turns_bad),
            given.events_controller_error.eq(found.controller_error | responder.has_failed),
        ]
        raised = (taken[f"events_{name}"] & taken[f"irq_enable_{name}"] for name in EVENTS)
        m.d.sync += self.irq.eq(Cat(raised).any())
        return m
