"""A bank of slots for a bus so wide that its RAMs lie all over a chip."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal

from ..common.registers import copies, delayed
from ..common.update_ram import UpdateRam
from .program import Op
from .slot_bank import SlotBank

# The widest port of a block RAM. No bit meets another, so each such slice stays beside its RAMs.
_SLICE_BITS = 36


class WideBank(SlotBank):
    """It works as a :class:`SlotBank`, and each slice of the bus has its own copy of the controls.

    It never pauses, and sends only slot 0. After a DIVIDE, ``word`` is the row of the quotient that
    the target adds.
    """

    def elaborate(self, platform: Any) -> Module:
        m, storage, width = Module(), self._storage, len(self.data)
        m.d.comb += self.ready.eq(1)
        self._add_label(m)
        addressing, writes = (
            delayed(m, self._controls(m), storage.are_far, "addressing"),
            self._writes(m),
        )
        # Its user leaves a clock more between two visits to a word than a write takes to land.
        free, revisit = storage.free_registers, UpdateRam.latency + storage.free_registers + 1
        rams = [
            UpdateRam(width, storage.words, revisit, free_registers=free)
            for _ in range(storage.code.r)
        ]
        for l, ram in enumerate(rams):
            m.submodules[f"slot{l}"] = ram
            m.d.comb += [ram.address.eq(self._address(m, l)), ram.writes.eq(writes[l])]
            m.d.comb += ram.clears.eq(addressing.clears[l])

        slices = [slice(at, at + _SLICE_BITS) for at in range(0, width, _SLICE_BITS)]
        early = delayed(m, addressing, free, "early")
        reading = delayed(m, early, 1, "reading")
        loads = copies(m, platform, early.loads, len(slices), "loads")
        chosen = copies(m, platform, reading.chosen[:-1], len(slices), "chosen")
        chains = copies(m, platform, reading.chains[1:], len(slices), "chains")
        bus, sums = Signal(width, reset_less=True), []
        for at, bits in enumerate(slices):
            words = [ram.word[bits] for ram in rams]
            for l, ram in enumerate(rams):
                below = Mux(chains[at][l - 1], words[l - 1], 0) if l else 0
                m.d.comb += ram.update[bits].eq(words[l] ^ bus[bits] ^ below)
            # The top slot is never a target, so clearing its word can stand in for a gate.
            gated = (Mux(chosen[at][l], word, 0) for l, word in enumerate(words[:-1]))
            sums.append(Mux(loads[at], self.data[bits], reduce(xor, gated, bus[bits] ^ words[-1])))
        m.d.sync += bus.eq(Mux(reading.restarts, 0, Cat(sums)))
        sends = delayed(m, self.command.op == Op.SEND, storage.latency, "sends")
        m.d.comb += self.word.eq(delayed(m, Mux(sends, rams[0].word, bus), 1, "result"))
        return m
