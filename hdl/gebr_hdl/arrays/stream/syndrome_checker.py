"""The checker's arithmetic."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ...common.registers import delayed, held, partial_ors, payload_register
from ...common.symbol_format import SymbolFormat
from ...common.update_ram import UpdateRam
from .front.front_end import FrontEnd


class SyndromeChecker(wiring.Component):
    """Sums a stripe along each slope, and tests the sums as its last block goes in.

    Ports:
        i: stripes, from :class:`ErasureTracker`.
        verdict: that block's verdict on each.
        o: the checker's result, ``latency`` clocks after a stripe's last beat. The last block of
            the next stripe waits until then.
    """

    # The RAM, the two halves of a wide OR, and the result's register.
    latency = UpdateRam.latency + 3

    def __init__(
        self, code: Code, symbol: SymbolFormat, front: FrontEnd, result: data.StructLayout
    ) -> None:
        self._code, self._symbol = code, symbol
        inputs = {"i": front.beat_layout, "verdict": front.verdict_layout}
        ports = {name: In(stream.Signature(layout)) for name, layout in inputs.items()}
        super().__init__(ports | {"o": Out(stream.Signature(result))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, verdict = Module(), self.i, self.o, self.verdict
        taken = i.valid & i.ready
        is_odd = Signal()
        parts = delayed(m, partial_ors(self._sums(m)), 1, "odd_parts")
        marks = Cat(taken & i.payload.is_final, taken & i.payload.ends)
        is_tested, is_complete = delayed(m, marks, UpdateRam.latency + 1, "marks", reset=True)
        m.d.sync += is_odd.eq(is_odd | is_tested & parts.any())

        outgoing, is_bad, local = (
            payload_register(m, o),
            verdict.payload.is_bad,
            verdict.payload.odd,
        )
        with m.If(o.ready):
            m.d.sync += o.valid.eq(0)
        with m.FSM() as fsm:
            with m.State("SUM"):
                # Waits for the stripe's last beat.
                with m.If(taken & i.payload.ends):
                    m.next = "SETTLE"
            with m.State("SETTLE"):
                # Waits for that beat's sums to pass the RAM and the wide OR.
                with m.If(is_complete):
                    m.next = "REPORT"
            with m.State("REPORT"):
                # Waits for the erasure tracker's verdict and a free output.
                m.d.comb += verdict.ready.eq(~o.valid)
                with m.If(verdict.valid & verdict.ready):
                    m.d.sync += [
                        o.valid.eq(1),
                        outgoing.data.eq(Mux(is_bad, 0, local)),
                        outgoing.user.eq(Cat(is_bad | is_odd | local.any(), 0, is_bad)),
                        is_odd.eq(0),
                    ]
                    m.next = "SUM"
        m.d.comb += i.ready.eq(fsm.ongoing("SUM") | ~i.payload.is_final)
        return m

    def _sums(self, m: Module) -> Any:
        """Each slope's sum so far, ``UpdateRam.latency`` clocks after a beat."""
        code, symbol, beat = self._code, self._symbol, self.i.payload
        arrived = delayed(m, beat.data, UpdateRam.latency, "data")
        # A block RAM clears only a run of visits, which a gap in the input must not break.
        is_first = held(m, beat.is_first, self.i.valid, "is_first")
        sums = []
        for l, row in enumerate(beat.rows):
            ram = UpdateRam(symbol.width, symbol.words(code.n), revisit=symbol.beats)
            m.submodules[f"slope{l}"] = ram
            m.d.comb += [
                ram.address.eq(symbol.address(row, beat.beat)),
                ram.writes.eq(self.i.valid & self.i.ready),
                ram.clears.eq(is_first),
                ram.update.eq(ram.word ^ arrived),
            ]
            sums.append(ram.update)
        return Cat(sums)
