"""The control of the stream decoders that have r RAMs, and pause while they send or solve."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In

from gebr_hdl.arrays.stream.engine import engine_ports
from gebr_hdl.common.counter import Counter
from gebr_hdl.common.fifo import Fifo
from gebr_hdl.common.lookup import lookup, picked
from gebr_hdl.common.registers import delayed
from gebr_hdl.common.symbol_format import SymbolFormat, index_bits
from gebr_hdl.solver.layouts import erasures_layout
from gebr_ref import Code
from gebr_sim.traffic.cases import BAD_FRAMING

from .coefficients import CoefficientEngine
from .field import GaloisField
from .passes import SolvePass


class InPlaceEngine(wiring.Component):
    """It follows a :class:`StripeScanner`. A subclass brings the RAMs and the arithmetic.

    ``sweep`` steps through each pass. What it sends is made ``latency`` clocks later. With
    ``is_in_order``, each column that is skipped gets a block time, in which ``is_gap`` is high.
    """

    latency: int
    is_in_order = False

    def __init__(
        self,
        field: GaloisField,
        code: Code,
        symbol: SymbolFormat,
        beat: data.StructLayout,
        block: data.StructLayout,
        passes: Sequence[SolvePass],
    ) -> None:
        self.field, self.code, self.symbol, self._passes = field, code, symbol, passes
        formulas = [one.formula for one in passes]
        self._engine = CoefficientEngine(field, code, formulas, offset=0) if formulas[0] else None
        slots = {"source": code.r, "targets": code.r}
        flags = {"sends": 1, "last": 1, "is_gap": 1}
        numbers = {"address": index_bits(symbol.beats), "dest": index_bits(code.columns)}
        self.sweep = Signal(data.StructLayout(slots | flags | numbers), name="sweep")
        self.accumulates = Signal()
        self.coefficients = Signal(data.ArrayLayout(field.bits, len(formulas[0])), reset_less=True)
        self.adds_beat = Signal()
        jobs = In(stream.Signature(erasures_layout(code)))
        super().__init__(engine_ports(code, beat, block) | {"job": jobs})

    def datapath(self, m: Module) -> Value:
        """Returns the word to send."""
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        m, sweep, lag = Module(), self.sweep, self.latency
        with m.If(self.status.ready):
            m.d.sync += self.status.valid.eq(0)
        # As in gebr's engines, nothing stalls inside, and a FIFO is at the end.
        m.submodules.fifo = fifo = Fifo(self.o.payload.shape(), lag + 1, starts_at_zero=True)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        m.d.comb += [
            fifo.beat.data.eq(self.datapath(m)),
            fifo.beat.last.eq(delayed(m, sweep.last, lag, "last")),
            fifo.beat.dest.eq(delayed(m, sweep.dest, lag, "dest")),
            fifo.pushes.eq(delayed(m, sweep.sends, lag, "sends", reset=True)),
        ]
        if self._engine:
            m.submodules.engine = self._engine
        self._control(m, fifo.has_room)
        return m

    def _control(self, m: Module, has_room: Value) -> None:
        i, job, status, sweep, engine = self.i, self.job, self.status, self.sweep, self._engine
        m.submodules.beat = beat = Counter(self.symbol.beats)
        m.submodules.turn = turn = Counter(len(self._passes))
        m.submodules.pause = pause = Counter(self.latency)
        origin = Signal.like(i.payload.id, reset_less=True)
        is_disordered = Signal()
        is_asked = Signal()
        used = Mux(is_disordered, 0, job.payload.solves)

        def now(values: list[int], name: str) -> Value:
            return delayed(m, lookup(turn.value, values), 1, name)

        source = now([1 << one.source for one in self._passes], "source")
        targets = now([one.targets for one in self._passes], "targets")
        sends = now([one.sends for one in self._passes], "is_sent")
        is_needed = (now([1 << one.needs for one in self._passes], "needs") & used).any()
        slot = now([one.source for one in self._passes], "slot")
        m.d.sync += [sweep.eq(0), sweep.address.eq(beat.value)]
        m.d.sync += sweep.dest.eq(picked(slot, list(job.payload.columns)))
        if engine:
            m.d.comb += [
                engine.i.valid.eq(is_asked),
                engine.i.payload.used.eq(used),
                engine.i.payload.columns.eq(
                    Cat(job.payload.columns, origin if self.is_in_order else 0)
                ),
            ]
            with m.If(engine.i.ready):
                m.d.sync += is_asked.eq(0)

        def next_pass() -> None:
            m.d.comb += turn.step.eq(1)
            with m.If(turn.last):
                m.next = "DRAIN"
            with m.Else():
                m.next = "FETCH"

        with m.FSM() as fsm:
            with m.State("ACCUMULATE"):
                # Sums the syndromes until the stripe ends.
                m.d.comb += [i.ready.eq(1), self.accumulates.eq(1)]
                m.d.comb += self.adds_beat.eq(i.valid & ~i.payload.ends)
                with m.If(i.valid & i.payload.ends):
                    m.next = "REPORT"
                if self.is_in_order:
                    with m.If(self.adds_beat & i.payload.last):
                        m.d.sync += origin.eq(i.payload.id)
                        m.next = "LOOK"
            if self.is_in_order:
                with m.State("LOOK"), m.If(i.valid):
                    # Waits for the next block, to see whether a column is skipped before it.
                    m.next = "ACCUMULATE"
                    with m.If(~i.payload.ends):
                        wraps = origin == self.code.columns - 1
                        m.d.sync += [origin.eq(origin + 1), is_disordered.eq(is_disordered | wraps)]
                        with m.If(i.payload.id != (origin + 1)[: len(origin)]):
                            m.next = "GAP"
                with m.State("GAP"):
                    # Takes a block time for a skipped column.
                    m.d.comb += beat.step.eq(1)
                    m.d.sync += [sweep.is_gap.eq(1), sweep.targets.eq(-1)]
                    with m.If(beat.last):
                        m.next = "SETTLE"
                with m.State("SETTLE"):
                    # Waits for its writes to land.
                    m.d.comb += pause.step.eq(1)
                    with m.If(pause.last):
                        m.next = "LOOK"
            with m.State("REPORT"), m.If(job.valid & ~status.valid):
                # Waits for the job and a free status output.
                m.next = "FETCH"
            with m.State("FETCH"):
                # Waits a clock while the pass is looked up.
                m.next = "CHOOSE"
            with m.State("CHOOSE"), m.If(engine.o.valid if engine else 1):
                # Waits for the pass's coefficients, and skips it if it is not needed.
                if engine:
                    m.d.comb += engine.o.ready.eq(1)
                    m.d.sync += self.coefficients.eq(engine.o.payload)
                with m.If(is_needed):
                    m.next = "SWEEP"
                with m.Else():
                    next_pass()
            with m.State("SWEEP"), m.If(has_room):
                # Visits every beat of the block.
                m.d.comb += beat.step.eq(1)
                m.d.sync += [sweep.source.eq(source), sweep.targets.eq(targets)]
                m.d.sync += [sweep.sends.eq(sends), sweep.last.eq(beat.last)]
                with m.If(beat.last):
                    if engine:
                        m.next = "LAND"
                    else:
                        next_pass()
            if engine:
                with m.State("LAND"):
                    # Waits for the pass's writes to land.
                    m.d.comb += pause.step.eq(1)
                    with m.If(pause.last):
                        next_pass()
            with m.State("DRAIN"):
                # Waits for the last word to leave.
                m.d.comb += pause.step.eq(1)
                with m.If(pause.last):
                    m.next = "CLEAR"
            with m.State("CLEAR"):
                # Takes the job.
                m.d.comb += job.ready.eq(1)
                m.d.sync += is_disordered.eq(0)
                m.next = "ACCUMULATE"
        with m.If(fsm.ongoing("REPORT") & job.valid & ~status.valid):
            flags = job.payload.status | Mux(is_disordered, BAD_FRAMING, 0)
            m.d.sync += [status.valid.eq(1), status.payload.data.eq(flags), is_asked.eq(1)]
