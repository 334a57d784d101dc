"""Lay a block over the arrays of its group."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.counter import BeatCounter
from ...common.lookup import at_least, lookup, picked
from ...common.modular import incremented
from ...common.registers import delayed
from ...common.symbol_format import SymbolFormat, index_bits
from .words import block_stream, column_bits, stream_of


def scan_fields(link: PacketLink, groups: int) -> dict[str, int]:
    return {"group": index_bits(groups), "column": column_bits(link), "opens": 1, "has_block": 1}


class ColumnScanner(wiring.Component):
    """Steps through a column of a group's arrays, with zeros after the block and local parity.

    Each of ``groups`` has a page of p rows for each array, and remembers how many are in use. A
    scan ends with the block's last array. If it ``fills``, it goes on to the last in use.

    Ports:
        job: in. A column. One that ``opens`` its group finds no array in use. Without ``has_block``
            it is all zeros, and is not scanned at all unless it ``fills``.
        i: in. The job's block. Its data comes ``lag`` clocks after each handshake.
        may_step: in. While it is low, the scan waits.
        steps: out. ``step`` holds a beat. Scans are ``gap`` clocks apart.
        step: out. Slope l of the beat lies in row ``base + rows[l]``. ``is_first`` says that the
            array was not in use.
        data: out. That beat's data, ``lag + data_delay`` clocks later.
        used: out. The group's arrays in use, from two clocks after its job was taken.
    """

    gap = 2
    data_delay = 2

    def __init__(
        self, link: PacketLink, symbol: SymbolFormat, groups: int, *, fills: bool, lag: int = 0
    ) -> None:
        self._lag = lag
        self._link, self._symbol, self._groups, self._fills = link, symbol, groups, fills
        self.pages = groups * link.arrays
        places = {
            "base": index_bits(self.pages * link.p),
            "rows": data.ArrayLayout(index_bits(link.p), link.r),
            "beat": index_bits(symbol.beats),
        }
        flags = {"is_first": 1, "is_local": 1, "ends_block": 1}
        super().__init__(
            {
                "job": In(stream_of(**scan_fields(link, groups))),
                "i": In(block_stream(symbol)),
                "may_step": In(1),
                "steps": Out(1),
                "step": Out(data.StructLayout(places | flags)),
                "data": Out(symbol.width),
                "used": Out(range(link.arrays + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, i, step, p = Module(), self._link, self.i, self.step, self._link.p
        windows = {"is_local": range(p - 1, p), "is_last_stored": range(p - 2, p - 1)}
        m.submodules.at = at = BeatCounter(self._symbol, p, **windows)
        job = Signal(self.job.payload.shape(), reset_less=True)
        in_use = [
            Signal.like(self.used, name=f"in_use{group}", reset_less=True)
            for group in range(self._groups)
        ]
        # How many arrays in use are left, with the present one.
        left = Signal.like(self.used, reset_less=True)
        takes_data = Signal()
        has_more = Signal(reset_less=True)
        is_first_array = Signal(reset_less=True)
        base = Signal.like(step.base, reset_less=True)
        turned = [Signal.like(at.row, name=f"row{l}", reset_less=True) for l in range(1, link.r)]
        is_last_array = ~at_least(left, 2) if self._fills else 1
        m.d.comb += [
            at.step.eq(self.steps),
            step.beat.eq(at.beat),
            step.rows.eq(Cat(at.row, *turned)),
            step.base.eq(base),
            step.is_local.eq(at.is_local),
            step.is_first.eq(left == 0),
            step.ends_block.eq(at.ends_row & at.is_last_stored & is_last_array),
            i.ready.eq(takes_data & self.may_step),
        ]
        with m.If(self.steps & at.ends_row):
            m.d.sync += [row.eq(incremented(row, p)) for row in turned]
        # An array ends with its local parity, which does not wait for the input.
        ends_array = self.may_step & at.last
        with m.If(ends_array):
            m.d.sync += [base.eq(base + p), is_first_array.eq(0)]
            with m.If(step.is_first):
                m.d.sync += self.used.eq(incremented(self.used, link.arrays + 1))
            with m.Else():
                m.d.sync += left.eq(incremented(left, link.arrays + 1, -1))

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a job, and saves how many arrays the last job's group has in use.
                m.d.comb += self.job.ready.eq(1)
                for group, count in enumerate(in_use):
                    with m.If(job.group == group):
                        m.d.sync += count.eq(self.used)
                with m.If(self.job.valid):
                    m.d.sync += job.eq(self.job.payload)
                    m.next = "LOAD"
            with m.State("LOAD"):
                # Looks up the group's pages, and the row at which each slope starts.
                used = Mux(job.opens, 0, picked(job.group, in_use))
                bases = [group * link.arrays * p for group in range(self._groups)]
                m.d.sync += [self.used.eq(used), left.eq(used), is_first_array.eq(1)]
                m.d.sync += [base.eq(lookup(job.group, bases)), has_more.eq(0)]
                for l, row in enumerate(turned, 1):
                    m.d.sync += row.eq(
                        lookup(job.column, [l * j % p for j in range(link.k + link.r)])
                    )
                with m.If(job.has_block):
                    m.next = "BLOCK"
                with m.Else():
                    m.next = "ZEROS" if self._fills else "IDLE"
            with m.State("BLOCK"):
                # Waits for the block's last beat, or for the last that the array stores.
                m.d.comb += [takes_data.eq(1), self.steps.eq(self.may_step & i.valid)]
                m.d.sync += has_more.eq(~i.payload.last)
                is_full = at.ends_row & at.is_last_stored
                with m.If(self.may_step & i.valid & (i.payload.last | is_full)):
                    m.next = "ZEROS"
            with m.State("ZEROS"):
                # Waits for the array's end; after the block, for that of the last array.
                m.d.comb += self.steps.eq(self.may_step)
                with m.If(ends_array & has_more):
                    m.next = "BLOCK"
                with m.Elif(ends_array & is_last_array):
                    self._end_scan(m, is_first_array)
            self._add_states(m)
        self._add_local_parity(m, takes_data)
        return m

    def _end_scan(self, m: Module, is_single: Signal) -> None:
        m.next = "IDLE"

    def _add_states(self, m: Module) -> None:
        """Those that ``_end_scan`` leads to."""

    def _add_local_parity(self, m: Module, takes_data: Signal) -> None:
        width = self._symbol.width
        takes_data = delayed(m, takes_data, self._lag, "takes_data")
        word = delayed(m, Mux(takes_data, self.i.payload.data, 0), 1, "word")
        is_local = delayed(m, self.step.is_local, self._lag + 1, "is_local")
        # The sum of the array's rows so far. It turns, to bring each beat of it to the bottom.
        total = Signal(width * self._symbol.beats)
        with m.If(delayed(m, self.steps, self._lag + 1, "has_stepped", reset=True)):
            m.d.sync += total.eq(Cat(total[width:], Mux(is_local, 0, total[:width] ^ word)))
        m.d.comb += self.data.eq(delayed(m, Mux(is_local, total[:width], word), 1, "data"))
