"""What has come of each open group."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.lookup import at_least, picked
from ...common.modular import incremented
from ...common.ram import Ram
from ...common.registers import delayed
from ...common.symbol_format import index_bits
from .layouts import classified_layout, code_fields, open_groups
from .plan import ReceiverPlan
from .session_tracker import is_just_behind

# Its tables are narrow, so up to here a block RAM would be mostly waste.
_LUT_RAM_GROUPS = 32


def entry_layout(link: PacketLink) -> data.StructLayout:
    """``k`` is 0 until a parity frame has told it."""
    columns = {"seen": link.k + link.r, "count": (link.k + link.r).bit_length()}
    return data.StructLayout(
        code_fields(link) | columns | {"is_open": 1, "is_done": 1, "is_skipped": 1}
    )


class GroupTable(wiring.Component):
    """An entry for each open group, and a working copy of one.

    Ports:
        group: in. The entry that ``loads`` and ``stores`` mean.
        frame: in. The frame that ``opens``, ``adds`` and the comparisons mean.
        loads: in. Reads the entry into the copy.
        opens: in. Empties the copy, for the frame's group.
        adds: in. Notes the frame in the copy.
        finishes: in. Marks the copy as solved.
        skips: in. Marks the copy as one that will not be repaired.
        clears: in. Empties the copy, for no group.
        stores: in. Writes the copy back.
        entry: out. The copy, from two clocks after ``loads``.
        is_late: out, three clocks after ``loads``. The copy is of a later group than the frame.
        is_other: out, likewise. The copy is not of the frame's group.
        is_seen: out, likewise. The copy has the frame's column.
        is_whole: out, a clock after a change. All the data has come.
        has_enough: out, likewise. k frames have come.
        erased: out, two clocks after a change. The columns that have not come.
    """

    def __init__(self, link: PacketLink, plan: ReceiverPlan) -> None:
        self._link = link
        super().__init__(
            {
                "group": In(index_bits(open_groups(link))),
                "frame": In(classified_layout(link, plan)),
                "loads": In(1),
                "opens": In(1),
                "adds": In(1),
                "finishes": In(1),
                "skips": In(1),
                "clears": In(1),
                "stores": In(1),
                "entry": Out(entry_layout(link)),
                "is_late": Out(1),
                "is_other": Out(1),
                "is_seen": Out(1),
                "is_whole": Out(1),
                "has_enough": Out(1),
                "erased": Out(link.k + link.r),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, frame, columns = Module(), self._link, self.frame, len(self.erased)
        entry, groups = Signal(entry_layout(link), name="copy", reset_less=True), open_groups(link)
        m.submodules.ram = ram = Ram(entry.shape().size, groups, lut_words=_LUT_RAM_GROUPS)
        m.d.comb += [
            ram.write_address.eq(self.group),
            ram.write_data.eq(entry),
            ram.write_enable.eq(self.stores),
            ram.read_address.eq(self.group),
            self.entry.eq(entry),
        ]
        with m.If(delayed(m, self.loads, ram.latency, "loads")):
            m.d.sync += entry.eq(ram.read_data)
        with m.If(self.adds):
            m.d.sync += entry.seen.eq(entry.seen | Cat(frame.column == j for j in range(columns)))
            m.d.sync += entry.count.eq(incremented(entry.count, 1 << len(entry.count)))
            with m.If(frame.is_parity):
                m.d.sync += [entry.k.eq(frame.k), entry.r.eq(frame.r)]
        with m.If(self.finishes):
            m.d.sync += entry.is_done.eq(1)
        with m.If(self.skips):
            m.d.sync += entry.is_skipped.eq(1)
        with m.If(self.opens | self.clears):
            m.d.sync += entry.is_skipped.eq(0)
            m.d.sync += [entry[name].eq(0) for name in ("seen", "count", "k", "r", "is_done")]
            m.d.sync += entry.is_open.eq(self.opens)

        lead = delayed(m, (frame.first - self._first_of_entry(m))[: link.tag_bits], 1, "lead")
        size = delayed(m, entry.k + entry.r, 1, "size")
        lacks = ~entry.seen[: link.k] & Cat(at_least(entry.k, j + 1) for j in range(link.k))
        m.d.sync += [
            self.is_late.eq(entry.is_open & is_just_behind(lead, link)),
            self.is_other.eq(~entry.is_open | lead.any()),
            self.is_seen.eq(picked(frame.column, list(entry.seen))),
            self.is_whole.eq(entry.k.any() & ~lacks.any()),
            self.has_enough.eq(entry.k.any() & (entry.count >= entry.k)),
            self.erased.eq(~entry.seen & Cat(at_least(size, j + 1) for j in range(columns))),
        ]
        return m

    def _first_of_entry(self, m: Module) -> Any:
        """The low bits of the number that begins the entry's round, a clock after ``group``."""
        groups = open_groups(self._link)
        m.submodules.firsts = ram = Ram(self._link.tag_bits, groups, lut_words=_LUT_RAM_GROUPS)
        m.d.comb += [
            ram.write_address.eq(self.group),
            ram.write_data.eq(self.frame.first),
            ram.write_enable.eq(self.opens),
            ram.read_address.eq(self.group),
        ]
        return ram.read_data
