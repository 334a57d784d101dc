"""The sender's arithmetic."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ...common.update_ram import UpdateRam
from ..parts.column_scanner import ColumnScanner, scan_fields
from ..parts.words import block_stream, code_symbol


def job_layout(link: PacketLink) -> data.StructLayout:
    fields = scan_fields(link, link.interleave)
    return data.StructLayout(fields | {"r_less_one": index_bits(link.r)})


class FecEncoder(wiring.Component):
    """Divides each array of a group by the generator, as the stream encoder does.

    That needs no k in advance. Its price is that a column takes as long as the group's longest.

    Ports:
        job: in. A group's columns, in order. Those without ``has_block`` are its parity.
        i: in. The blocks of the others.
        o: out. The parity blocks, each :meth:`latency` clocks after its job is taken.
    """

    _scanner, _free_registers = ColumnScanner, 0

    @classmethod
    def latency(cls) -> int:
        return ColumnScanner.gap + cls._to_words() + 1 + Fifo.latency

    @classmethod
    def _to_words(cls) -> int:
        """From a step of the scanner until the RAMs give its words."""
        return 1 + UpdateRam.latency + cls._free_registers

    def __init__(self, link: PacketLink, symbol: SymbolFormat) -> None:
        self._link, self._symbol = link, code_symbol(link, symbol)
        jobs, blocks = stream.Signature(job_layout(link)), block_stream(symbol)
        super().__init__({"job": In(jobs), "i": In(blocks), "o": Out(blocks)})

    def elaborate(self, platform: Any) -> Module:
        m, link, symbol, lag = Module(), self._link, self._symbol, self._to_words()
        m.submodules.scanner = scanner = self._scanner(link, symbol, link.interleave, fills=True)
        m.submodules.fifo = fifo = Fifo(self.o.payload.shape(), slack=lag + 1)
        wiring.connect(m, wiring.flipped(self.i), scanner.i)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        job, step = Signal(self.job.payload.shape(), name="present", reset_less=True), scanner.step
        m.d.comb += [scanner.job.valid.eq(self.job.valid), self.job.ready.eq(scanner.job.ready)]
        m.d.comb += assigned(scanner.job.payload, self.job.payload)
        m.d.comb += scanner.may_step.eq(fifo.has_room)
        with m.If(self.job.ready):
            m.d.sync += job.eq(self.job.payload)

        words, writes = symbol.words(scanner.pages * link.p), scanner.steps
        writes = delayed(m, writes, 1, "writes", reset=True)
        free = self._free_registers
        revisit = 1 + ColumnScanner.gap + free
        states = [
            UpdateRam(symbol.width, words, revisit, free_registers=free) for _ in range(link.r)
        ]
        is_data = delayed(m, job.has_block, lag, "is_data")
        word = delayed(m, scanner.data, lag - ColumnScanner.data_delay, "word")
        first, *others = (state.word for state in states)
        quotient = Signal.like(word)
        m.d.comb += quotient.eq(Mux(is_data, word ^ first, reduce(xor, others, 0)))
        for l, state in enumerate(states):
            m.submodules[f"state{l}"] = state
            row = (step.base + step.rows[l])[: len(step.base)]
            is_blank = step.is_first | ~at_least(job.r_less_one, l)
            m.d.comb += [
                state.address.eq(delayed(m, symbol.address(row, step.beat), 1, f"address{l}")),
                state.writes.eq(writes),
                state.clears.eq(delayed(m, is_blank, 1, f"is_blank{l}")),
                state.update.eq(reduce(xor, others[:l], quotient)),
            ]
        sends = scanner.steps & ~job.has_block & ~step.is_local
        m.d.comb += [
            fifo.pushes.eq(delayed(m, sends, lag + 1, "sends", reset=True)),
            fifo.beat.last.eq(delayed(m, step.ends_block, lag + 1, "last")),
            fifo.beat.data.eq(delayed(m, reduce(xor, (s.word for s in states)), 1, "parity")),
        ]
        return m
