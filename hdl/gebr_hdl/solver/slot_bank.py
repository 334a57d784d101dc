"""A RAM for each slot. It serves any symbol size, with the fewest LUTs."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data

from ..common.registers import assigned, delayed
from ..common.update_ram import UpdateRam
from .bank import Bank
from .program import Op


class SlotBank(Bank):
    """RAM l is written back with ``word[l] ^ bus``, and with ``word[l - 1]`` too if it ``chains``.

    ``bus`` holds the arriving beat, or a running sum of the ``chosen`` words. Those are also what
    is sent. Every step takes one clock. :class:`Bank` gives the ports.
    """

    def elaborate(self, platform: Any) -> Module:
        m, storage = Module(), self._storage
        symbol, r = storage.symbol, storage.code.r
        m.d.comb += self.ready.eq(~self.pauses)
        self._add_label(m)

        addressing = delayed(m, self._controls(m), storage.are_far, "addressing")
        reading = delayed(m, addressing, UpdateRam.latency - 1, "reading")
        summing, loads_next = delayed(m, reading, 1, "summing"), addressing.loads
        writes = self._writes(m)
        revisit = symbol.beats + UpdateRam.latency * storage.has_gaps
        rams = [UpdateRam(symbol.width, storage.words, revisit) for _ in range(r)]
        bus = Signal(symbol.width, reset_less=True)
        for l, ram in enumerate(rams):
            m.submodules[f"slot{l}"] = ram
            below = rams[l - 1].word & summing.chains[l].replicate(symbol.width) if l else 0
            m.d.comb += [
                ram.address.eq(self._address(m, l)),
                ram.writes.eq(writes[l]),
                ram.clears.eq(addressing.clears[l]),
                ram.update.eq(ram.word ^ bus ^ below),
            ]
        # The top slot is never a target, so clearing its word can stand in for a gate.
        gated = [ram.word & summing.chosen[l].replicate(symbol.width) for l, ram in enumerate(rams)]
        m.d.comb += self.word.eq(reduce(xor, gated[:-1], rams[-1].word))
        # A step that paused has read its words, but they are summed only when it is made again.
        with m.If(delayed(m, ~reading.holds | loads_next, 1, "sums")):
            summed = Mux(reading.loads, self.data, bus ^ self.word)
            m.d.sync += bus.eq(Mux(reading.restarts, 0, summed))
        return m

    def _add_label(self, m: Module) -> None:
        label = Signal(self.label.shape())
        m.d.comb += assigned(label, self.command)
        with m.If(self.pauses):
            m.d.comb += [label.op.eq(Op.NONE), label.ends.eq(0)]
        m.d.comb += self.label.eq(delayed(m, label, self.latency, "label", reset=True))

    def _writes(self, m: Module) -> Any:
        """A bit for each slot, with its address."""
        written = Signal(self._storage.code.r)
        solved = Mux(self.pauses, 0, self._written())
        m.d.comb += written.eq(self.beat_valid.replicate(len(written)) | solved)
        return delayed(m, written, self._storage.are_far, "writes", reset=True)

    def _address(self, m: Module, l: int) -> Any:
        symbol = self._storage.symbol
        sources = (symbol.address(step.rows[l], step.beat) for step in (self.beat, self.command))
        return delayed(m, Mux(self.accumulates, *sources), self._storage.are_far, f"address{l}")

    def _slot(self, number: Any) -> Any:
        return Cat(number == l for l in range(self._storage.code.r))

    def _above_source(self) -> Any:
        source = self._slot(self.command.source)
        return Cat(source[:l].any() for l in range(len(source)))

    def _written(self) -> Any:
        command = self.command
        divided = self._slot(command.source) | self._slot(command.target)
        added = Mux(command.op == Op.ADD, self._above_source(), 0)
        return Mux(command.op == Op.DIVIDE, divided, added)

    def _controls(self, m: Module) -> data.View:
        command, r = self.command, self._storage.code.r
        slots = {"clears": r, "chains": r, "chosen": r}
        controls = Signal(data.StructLayout(slots | {"loads": 1, "restarts": 1, "holds": 1}))
        source, is_add = self._slot(command.source), command.op == Op.ADD
        m.d.comb += controls.chosen.eq(source | Mux(command.is_fused, source >> 1, 0))
        with m.If(self.accumulates):
            m.d.comb += [controls.loads.eq(1), controls.clears.eq(self.beat.is_first.replicate(r))]
        with m.Else():
            m.d.comb += [
                controls.restarts.eq(command.restarts),
                controls.holds.eq(self.pauses),
                controls.chains.eq(Mux(is_add, -1, Mux(command.is_fused, source, 0))),
                controls.clears[-1].eq(~is_add & ~source[-1]),
            ]
        return controls
