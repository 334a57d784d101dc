"""The arithmetic of the baseline's full-rate stream decoders, in place of gebr's engines."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import EnableInserter, Module, Signal, Value
from amaranth.lib import data, wiring

from gebr_hdl.arrays.stream.engine import engine_ports
from gebr_hdl.common.counter import add_counter
from gebr_hdl.common.lookup import picked
from gebr_hdl.common.ram import RegisteredRam
from gebr_hdl.common.registers import delayed, payload_register
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_hdl.common.update_ram import UpdateRam
from gebr_ref import Code

from .arithmetic import accumulated
from .field import GaloisField


class MultiplyAccumulator(wiring.Component):
    """Multiply-accumulators, and r more RAMs that hold their results while they are sent.

    The ports are those of gebr's engine. The code's columns sum to zero, so slot 0 needs no
    multiplier: it sums the survivors, and the other slots are added as it is sent.
    """

    def __init__(
        self,
        field: GaloisField,
        code: Code,
        symbol: SymbolFormat,
        beat: data.StructLayout,
        block: data.StructLayout,
    ) -> None:
        self._field, self._code, self._symbol = field, code, symbol
        super().__init__(engine_ports(code, beat, block))

    def elaborate(self, platform: Any) -> Module:
        m, i, o, job, status = Module(), self.i, self.o, self.job, self.status
        is_final = i.payload.is_final & ~i.payload.is_first
        results = self._accumulate(m, is_final)
        advance = Signal()
        reading = Signal()
        reads_last = Signal()
        m.d.comb += advance.eq(o.ready | ~o.valid)
        m.submodules.sender = EnableInserter(advance)(self._sender(results, reading, reads_last))
        m.d.comb += [result.read_enable.eq(advance) for result in results]
        with m.If(status.ready):
            m.d.sync += status.valid.eq(0)
        with m.FSM() as fsm:
            with m.State("FREE"):
                # Waits for a stripe's last beat.
                with m.If(i.valid & i.payload.ends):
                    m.next = "REPORT"
            with m.State("REPORT"):
                # Waits for the job and a free status output.
                with m.If(job.valid & ~status.valid):
                    m.d.sync += [status.valid.eq(1), status.payload.data.eq(job.payload.status)]
                    m.next = "SEND"
            with m.State("SEND"):
                # Waits for the last result to be read. The next stripe's last block waits
                # meanwhile.
                m.d.comb += reading.eq(1)
                with m.If(advance & reads_last):
                    m.next = "RELEASE"
            with m.State("RELEASE"):
                # Takes the job.
                m.d.comb += job.ready.eq(1)
                m.next = "FREE"
        m.d.comb += i.ready.eq(fsm.ongoing("FREE") | ~(is_final | i.payload.ends))
        return m

    def _accumulate(self, m: Module, is_final: Value) -> list[RegisteredRam]:
        (width, beats), beat, taken = self._symbol, self.i.payload, self.i.valid & self.i.ready
        factor = delayed(m, beat.data, 1, "factor")
        address = delayed(m, beat.beat, UpdateRam.latency, "address")
        keeps = delayed(m, taken & is_final, UpdateRam.latency, "keeps", reset=True)
        rams = [UpdateRam(width, beats, revisit=beats) for _ in range(self._code.r)]
        results, words = [], [ram.word for ram in rams]
        updates = [
            words[0] ^ delayed(m, factor, 1, "unweighted"),
            *accumulated(m, self._field, factor, beat.coefficients, words[1:]),
        ]
        for l, (ram, update) in enumerate(zip(rams, updates, strict=True)):
            m.submodules[f"sum{l}"] = ram
            m.submodules[f"result{l}"] = result = RegisteredRam(width, beats)
            m.d.comb += [
                ram.address.eq(beat.beat),
                ram.writes.eq(taken),
                ram.clears.eq(beat.is_first),
                ram.update.eq(update),
                result.write_address.eq(address),
                result.write_data.eq(ram.update),
                result.write_enable.eq(keeps),
            ]
            results.append(result)
        return results

    def _sender(self, results: list[RegisteredRam], reading: Value, reads_last: Signal) -> Module:
        m, r, job = Module(), self._code.r, self.job.payload
        beat = add_counter(m, self._symbol.beats, reading, "beat")
        turn = add_counter(m, r, beat.wraps, "turn")
        m.d.comb += reads_last.eq(beat.last & turn.last)
        address, words = delayed(m, beat.value, 1, "address"), []
        for at, result in enumerate(reversed(results)):
            is_wanted = (turn.value == at) | turn.last & job.solves[r - 1 - at]
            clears = delayed(m, ~is_wanted, 1, f"clears{at}")
            m.d.comb += [
                result.read_address.eq(address),
                result.clears.eq(clears & delayed(m, clears, 1, f"cleared{at}")),
            ]
            words.append(result.read_data)
        lead, outgoing = 1 + UpdateRam.latency, payload_register(m, self.o)
        sends = reading & picked(turn.value, list(job.solves)[::-1])
        valid = delayed(m, sends, lead, "sends", reset=True)
        last = delayed(m, beat.last, lead, "last")
        dest = delayed(m, picked(turn.value, list(job.columns)[::-1]), lead, "dest")
        m.d.sync += self.o.valid.eq(valid)
        with m.If(valid):
            m.d.sync += [
                outgoing.data.eq(reduce(xor, words)),
                outgoing.last.eq(last),
                outgoing.dest.eq(dest),
            ]
        return m
