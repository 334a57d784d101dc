"""The receiver's arithmetic: the stream decoder's engine, on every array of a group."""

from typing import Any, ClassVar

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.registers import assigned, delayed, payload_register
from ...common.symbol_format import SymbolFormat, index_bits
from ...solver.address_generator import AddressGenerator
from ...solver.bank import Storage
from ...solver.erasure_locator import ErasureLocator
from ...solver.program import Op, Program
from ...solver.rotator import Rotator
from ...solver.sequencer import Sequencer
from ...solver.slot_bank import SlotBank
from ..parts.column_scanner import ColumnScanner
from ..parts.words import block_stream, code_symbol, column_bits, stream_of
from .array_sequencer import ArraySequencer
from .layouts import code_fields, decoder_job_fields


class FecDecoder(wiring.Component):
    """Sums the syndromes of each open group as its frames come, and solves them in place.

    Ports:
        job: in. A column to add, or a solve. A solve is taken only when it is done.
        i: in. The block of a column. Its data comes ``data_lag`` clocks after each handshake.
        next_column: out. Each data column that a solve rebuilds, lowest first.
        o: out. Its block, once ``next_column`` is taken. It cannot be stalled.
    """

    data_lag = _free_registers = 0
    _scanner, _array_sequencer, _bank = ColumnScanner, ArraySequencer, SlotBank
    _more_ports: ClassVar[dict[str, Any]] = {}

    def __init__(self, link: PacketLink, word: SymbolFormat, groups: int) -> None:
        self._link, self._groups = link, groups
        self._symbol, blocks = code_symbol(link, word), block_stream(word)
        jobs, next_columns = (
            stream_of(**decoder_job_fields(link, groups)),
            stream_of(column=column_bits(link)),
        )
        ports = {
            "job": In(jobs),
            "i": In(blocks),
            "next_column": Out(next_columns),
            "o": Out(blocks),
        }
        super().__init__(ports | self._more_ports)

    def elaborate(self, platform: Any) -> Module:
        m, link, symbol, job = Module(), self._link, self._symbol, self.job.payload
        program = Program(link.code, checks=False, is_chained=True)
        verdict = data.StructLayout(
            {"erased": len(job.erased), "odd": 1, "is_bad": 1} | code_fields(link)
        )
        m.submodules.scanner = scanner = self._scanner(
            link, symbol, self._groups, fills=False, lag=self.data_lag
        )
        m.submodules.locator = locator = ErasureLocator(program, verdict, data_only=True)
        m.submodules.sequencer = sequencer = Sequencer(program)
        m.submodules.array_sequencer = array_sequencer = self._array_sequencer(
            link, len(scanner.step.base)
        )
        m.submodules.address_generator = address_generator = AddressGenerator(
            link.code, symbol.beats
        )
        m.submodules.rotator = rotator = Rotator(link.code, symbol.beats)
        wiring.connect(m, wiring.flipped(self.i), scanner.i)
        wiring.connect(m, locator.o, sequencer.i)
        wiring.connect(m, sequencer.o, array_sequencer.i)
        wiring.connect(m, array_sequencer.o, address_generator.i)
        # A slot turns once for all its arrays, after the last.
        is_final = delayed(m, array_sequencer.is_final, 1, "is_final")
        m.d.comb += [
            *assigned(scanner.job.payload, job, has_block=~job.solves),
            *assigned(locator.i.payload, job, odd=0, is_bad=0),
            *assigned(
                rotator.move,
                address_generator.move,
                turns=Mux(is_final, address_generator.move.turns, 0),
                last=address_generator.move.last & is_final,
            ),
            scanner.may_step.eq(1),
            array_sequencer.start.eq(scanner.step.base),
            array_sequencer.arrays.eq(scanner.used),
        ]
        is_solving = Signal()
        bank = self._add_bank(m, scanner, rotator.command, array_sequencer.base, is_solving)
        self._add_output(m, rotator.command, scanner.used, bank, array_sequencer.next_column)
        with m.FSM():
            with m.State("ACCUMULATE"):
                # Adds columns to their groups until a job asks for a solve.
                m.d.comb += scanner.job.valid.eq(self.job.valid)
                m.d.comb += self.job.ready.eq(scanner.job.ready & ~job.solves)
                with m.If(self.job.valid & scanner.job.ready & job.solves):
                    m.next = "LOCATE"
            with m.State("LOCATE"):
                # Waits for the list of erased columns.
                m.d.comb += locator.i.valid.eq(1)
                with m.If(locator.i.ready):
                    m.d.sync += is_solving.eq(1)
                    m.next = "SOLVE"
            with m.State("SOLVE"), m.If(bank.label.ends):
                # Waits for the last word of the last pass.
                m.d.comb += self.job.ready.eq(1)
                m.d.sync += is_solving.eq(0)
                m.next = "ACCUMULATE"
        return m

    def _add_bank(
        self,
        m: Module,
        scanner: ColumnScanner,
        command: data.View,
        base: Signal,
        is_solving: Signal,
    ) -> SlotBank:
        """The RAMs, behind a stage that adds each array's first row."""
        link, symbol = self._link, self._symbol
        rows = Signal(data.ArrayLayout(len(base), link.r), reset_less=True)
        beat = data.StructLayout(
            {"rows": rows.shape(), "beat": index_bits(symbol.beats), "is_first": 1}
        )
        far = self._free_registers
        storage = Storage(
            link.code,
            symbol,
            pages=scanner.pages,
            has_gaps=True,
            are_far=bool(far),
            free_registers=far,
        )
        m.submodules.bank = bank = self._bank(storage, beat)
        # Whichever would reach the bank first, the data or its step, waits for the other.
        lag = 1 + bank.data_delay - ColumnScanner.data_delay - self.data_lag
        step = delayed(m, scanner.step, max(-lag, 0), "step")
        solving_base = delayed(
            m, base, AddressGenerator.latency - 1 + Rotator.latency, "solving_base"
        )
        first_row = Signal.like(base)
        m.d.comb += first_row.eq(Mux(is_solving, solving_base, step.base))
        for row, solved, added in zip(rows, command.rows, step.rows, strict=True):
            m.d.sync += row.eq(first_row + Mux(is_solving, solved, added))
        place = delayed(m, Mux(is_solving, command.beat, step.beat), 1, "place")
        m.d.comb += [
            bank.accumulates.eq(~is_solving),
            bank.beat.eq(Cat(rows, place, delayed(m, step.is_first, 1, "is_first"))),
            bank.beat_valid.eq(delayed(m, scanner.steps, 1 + max(-lag, 0), "steps", reset=True)),
            bank.data.eq(delayed(m, scanner.data, max(lag, 0), "data")),
            *assigned(
                bank.command, delayed(m, command, 1, "command", reset=True), rows=rows, beat=place
            ),
        ]
        return bank

    def _add_output(
        self, m: Module, command: data.View, arrays: Signal, bank: SlotBank, announced: Any
    ) -> None:
        wiring.connect(m, announced, wiring.flipped(self.next_column))
        # The next block joins two decoders' outputs, which is too far to go from the RAMs.
        m.d.sync += self.o.valid.eq(bank.label.op == Op.SEND)
        m.d.sync += assigned(payload_register(m, self.o), bank.label, data=bank.word)
