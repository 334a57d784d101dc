"""The RAMs and arithmetic of the three stream decoders that have r RAMs."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from gebr_hdl.common.lookup import lookup, one_hot_choice
from gebr_hdl.common.registers import delayed
from gebr_hdl.common.update_ram import UpdateRam

from .arithmetic import accumulated, scaled, weighted
from .in_place import InPlaceEngine


def _rams(m: Module, engine: InPlaceEngine) -> list[UpdateRam]:
    width, beats = engine.symbol
    rams = [UpdateRam(width, beats, revisit=beats) for _ in range(engine.code.r)]
    for l, ram in enumerate(rams):
        m.submodules[f"slot{l}"] = ram
    return rams


class MaskFirst(InPlaceEngine):
    """Slot 0 needs no multiplier: it sums the survivors, and the other slots as it is sent."""

    latency = UpdateRam.latency

    def datapath(self, m: Module) -> Value:
        beat, sweep, rams = self.i.payload, self.sweep, _rams(m, self)
        factor = delayed(m, beat.data, 1, "factor")
        words = [ram.word for ram in rams]
        updates = [
            words[0] ^ delayed(m, factor, 1, "unweighted"),
            *accumulated(m, self.field, factor, beat.coefficients, words[1:]),
        ]
        used = delayed(m, self.job.payload.solves, 1, "used")
        for l, (ram, update) in enumerate(zip(rams, updates, strict=True)):
            is_sent = sweep.source[l] | sweep.source[0] & used[l]
            m.d.comb += [
                ram.address.eq(Mux(self.accumulates, beat.beat, sweep.address)),
                ram.writes.eq(self.adds_beat),
                ram.clears.eq(Mux(self.accumulates, beat.is_first, ~is_sent)),
                ram.update.eq(update),
            ]
        return reduce(xor, words)


class _Solving(InPlaceEngine):
    """Sums the syndromes, which need no mask. A pass reads its source ahead of its targets."""

    latency = 2 * UpdateRam.latency

    def _slots(self, m: Module) -> tuple[list[UpdateRam], Value, Any]:
        """The RAMs, the register that the multipliers read, and the sweep a clock before that."""
        beat, sweep, rams = self.i.payload, self.sweep, _rams(m, self)
        late = delayed(m, sweep, UpdateRam.latency, "sweep", reset=True)
        address = Signal.like(sweep.address)
        m.d.comb += address.eq(Mux(self.accumulates, beat.beat, late.address))
        for l, ram in enumerate(rams):
            m.d.comb += [
                ram.address.eq(Mux(sweep.source[l], sweep.address, address)),
                ram.writes.eq(self.adds_beat | late.targets[l]),
                ram.clears.eq(self.accumulates & beat.is_first),
            ]
        words = [beat.data, *(ram.word for ram in rams)]
        factor = delayed(m, one_hot_choice(Cat(self.accumulates, late.source), words), 1, "factor")
        return rams, factor, late


class MaskLast(_Solving):
    """Blocks come in any order, so each slope but the first needs a multiplier. They also solve."""

    def datapath(self, m: Module) -> Value:
        code, (rams, factor, _) = self.code, self._slots(m)
        slopes = self.field.powers(code.columns, code.r)[1:]
        # The last entry is for no column. It gives each table the width of an element.
        powers = Cat(lookup(self.i.payload.id, [*row, 1 << self.field.bits - 1]) for row in slopes)
        weights = Mux(self.accumulates, powers, self.coefficients.as_value())
        words, bits = [ram.word for ram in rams], self.field.bits
        (sent,) = weighted(m, self.field, factor, weights[-bits:])
        is_data = delayed(m, self.accumulates, UpdateRam.latency, "is_data")
        updates = [
            words[0] ^ Mux(is_data, delayed(m, factor, 1, "unweighted"), sent),
            *accumulated(m, self.field, factor, weights[:-bits], words[1:-1]),
            words[-1] ^ sent,
        ]
        m.d.comb += [ram.update.eq(update) for ram, update in zip(rams, updates, strict=True)]
        return sent


class InOrder(_Solving):
    """Horner's rule sums the syndromes with constant multipliers. One general multiplier solves."""

    is_in_order = True

    def datapath(self, m: Module) -> Value:
        rams, factor, late = self._slots(m)
        (term,) = weighted(
            m, self.field, factor, Mux(self.accumulates, 1, self.coefficients.as_value())
        )
        steps = delayed(m, self.accumulates | late.is_gap, UpdateRam.latency, "steps")
        for l, ram in enumerate(rams):
            m.d.comb += ram.update.eq(
                Mux(steps, scaled(self.field, ram.word, self.field.power(-l)), ram.word) ^ term
            )
        return term
