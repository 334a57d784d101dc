"""Notice a sender that has restarted with the same session."""

from functools import reduce
from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.lookup import picked
from ...common.ram import Ram
from ...common.registers import delayed
from ...common.symbol_format import index_bits
from .layouts import frame_layout
from .plan import ReceiverPlan

REMEMBERED_FRAMES = 32
_SLOT_BITS = index_bits(REMEMBERED_FRAMES)
# Of a number, above its slot. Two frames are mistaken for one only if they are 2^21 apart.
TAG_BITS = 16


class CheckHistory(wiring.Component):
    """Keeps a digest of the frame check of each of the latest data frames, by its number.

    Ports:
        frame: in. Read while ``loads`` is high.
        loads: in.
        conflicts: out, three clocks after the last of those. A data frame with that number had
            another check.
        stores: in, from a clock later, and not with ``loads``. Notes the frame, unless a later
            one has its slot.
        clears: in, with that. Forgets all other frames.
    """

    def __init__(self, link: PacketLink, plan: ReceiverPlan) -> None:
        self._link = link
        super().__init__(
            {
                "frame": In(frame_layout(link, plan)),
                "loads": In(1),
                "conflicts": Out(1),
                "stores": In(1),
                "clears": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, arriving = Module(), self._link, self.frame
        layout = data.StructLayout({"tag": TAG_BITS, "digest": len(arriving.digest)})
        m.submodules.ram = ram = Ram(layout.size, REMEMBERED_FRAMES, lut_words=REMEMBERED_FRAMES)
        # Shifts and adds, so that no tool spends a multiplier on it.
        shifted = [arriving.column << b for b in range(5) if link.interleave >> b & 1]
        in_round = reduce(add, shifted, arriving.lane)
        frame = Signal(arriving.shape(), name="last_frame", reset_less=True)
        offset = Signal(len(in_round), reset_less=True)
        slot = Signal(_SLOT_BITS, reset_less=True)
        with m.If(self.loads):
            m.d.sync += [
                frame.eq(arriving),
                offset.eq(in_round),
                slot.eq(arriving.first + in_round),
            ]

        # A bit for each slot, since a RAM could not be cleared between two frames.
        is_filled = Signal(REMEMBERED_FRAMES)
        has_entry = delayed(m, picked(slot, list(is_filled)), 1, "has_entry")
        tag = delayed(m, (frame.first + offset)[_SLOT_BITS:][:TAG_BITS], 1, "tag")
        entry = layout(ram.read_data)
        is_known = delayed(m, has_entry & ~frame.is_parity & (entry.tag == tag), 1, "is_known")
        differs = delayed(m, entry.digest != frame.digest, 1, "differs")
        m.d.comb += self.conflicts.eq(is_known & differs)

        # A frame that is stored is at most the link's reach and a round behind any other.
        lead = delayed(m, (tag - entry.tag)[:TAG_BITS], 1, "lead")
        is_behind = lead[max(link.reach.bit_length() - _SLOT_BITS, 0) :].all()
        is_older = delayed(m, has_entry & is_behind, 1, "is_older")
        writes = self.stores & ~frame.is_parity & (self.clears | ~is_older)
        writes = delayed(m, writes, 1, "writes", reset=True)
        m.d.comb += [
            ram.read_address.eq(slot),
            ram.write_address.eq(slot),
            ram.write_data.eq(Cat(tag, frame.digest)),
            ram.write_enable.eq(writes),
        ]
        with m.If(self.clears):
            m.d.sync += is_filled.eq(0)
        for at, bit in enumerate(is_filled):
            with m.If(writes & (slot == at)):
                m.d.sync += bit.eq(1)
        return m
