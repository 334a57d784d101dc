"""The input side of every core that takes whole blocks."""

from amaranth.hdl import Const, Module, Mux, Signal
from amaranth.lib import stream

from .parts import delayed
from .ram import Shape
from .rows import Position


class BlockIntake:
    """Takes blocks of ``rows`` rows, and follows each with ``extra`` rows of zeros.

    A block ends at ``last``, whatever its length. The owner drives ``chain``, which lets the next
    block follow with no gap, and ``allow``, which lets it start after one.
    """

    def __init__(
        self, m: Module, i: stream.Interface, shape: Shape, rows: int, extra: int, tau: int
    ) -> None:
        self.chain, self.allow = Signal(), Signal()
        self.between_blocks = Signal(init=1)
        self.taken = i.valid & i.ready
        self.step, self.block_ends, cut_off = Signal(), Signal(), Signal()
        self.at = at = Position(m, shape, rows + extra, tau, self.step, cut_off)
        self.is_extra = at.row.between(rows, rows + extra, "is_extra")
        is_due = at.beat.last & at.row.between(rows - 1, rows, "is_due")
        wrong_length = self.taken & (i.payload.last ^ is_due)
        extends = self.taken & i.payload.last & is_due & Const(extra > 0, 1)
        m.d.comb += [
            self.step.eq(self.taken | self.is_extra),
            cut_off.eq(~self.is_extra & (i.payload.last ^ is_due)),
            self.block_ends.eq(self.taken & i.payload.last & ~extends | self.is_extra & at.last),
        ]
        with m.If(self.step):
            m.d.sync += self.between_blocks.eq(self.block_ends)
        with m.If(self.block_ends):
            m.d.sync += i.ready.eq(self.chain)
        with m.Else():
            m.d.sync += i.ready.eq(Mux(i.ready, ~extends, self.between_blocks & self.allow))

        # Stage 1.
        self.valid = delayed(m, self.step, 1, "valid", reset=True)
        self.from_port = delayed(m, self.taken, 1, "from_port", reset=True)
        self.opens_block = delayed(m, self.taken & self.between_blocks, 1, "opens", reset=True)
        self.closes_block = delayed(m, self.block_ends, 1, "closes", reset=True)
        self.wrong_length = delayed(m, wrong_length, 1, "wrong_length", reset=True)
        self.beat = delayed(m, at.beat.value, 1, "beat")
        self.data = delayed(m, Mux(self.is_extra, 0, i.payload.data), 1, "data")
