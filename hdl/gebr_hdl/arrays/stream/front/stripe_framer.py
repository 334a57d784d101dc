"""Group blocks into stripes."""

from enum import Enum, auto
from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.counter import Counter
from ....common.lookup import at_least
from ....common.population import PopulationCount
from ....common.registers import assigned, extended
from ....common.run_time_code import columns_in_use


class Framing(Enum):
    """What ends a stripe."""

    MASK = auto()  # as many blocks as the mask in `user` has survivors, or a mask of all ones
    FLAG = auto()  # a block with `user` set
    WHOLE = auto()  # k + r blocks


class StripeFramer(wiring.Component):
    """Marks where each stripe starts and ends.

    Ports:
        i: blocks, from :class:`BlockInput`.
        o: the same, with no latency. ``is_first`` marks a stripe's first block, and ``ends`` its
            last beat. With ``Framing.WHOLE``, ``is_final`` marks all of its last block.

    A block takes ``block_clocks``. A mask takes time to count, so the first of a stripe takes
    ``first_block_clocks``, which is more if blocks are very short.
    """

    def __init__(
        self, code: Code, layout: data.StructLayout, framing: Framing, block_clocks: int
    ) -> None:
        self._code, self._framing = code, framing
        self._block_clocks = self.first_block_clocks = block_clocks
        if framing is Framing.MASK:
            self._survivors = PopulationCount(code.columns)
            # The mask is registered before the count, and the decision after it.
            self._count_clocks = self._survivors.latency + 1
            # One more clock in each of OPEN and COLLECT.
            self.first_block_clocks = max(block_clocks, self._count_clocks + 2)
        self.layout = extended(layout, is_first=1, is_final=1, ends=1)
        super().__init__(
            {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(self.layout))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o, beat = Module(), self.i, self.o, self.i.payload
        is_first = Signal(init=1)
        is_final = Signal()
        waits = Signal()
        block_ends = i.valid & i.ready & beat.last
        with m.If(block_ends):
            m.d.sync += is_first.eq(is_final)
        if self._framing is Framing.MASK:
            self._count_down(m, is_final, waits, block_ends)
        elif self._framing is Framing.FLAG:
            m.d.comb += is_final.eq(beat.user)
        else:
            m.submodules.blocks = blocks = Counter(self._code.columns)
            m.d.comb += [blocks.step.eq(block_ends), is_final.eq(blocks.last)]
        m.d.comb += [o.valid.eq(i.valid & ~waits), i.ready.eq(o.ready & ~waits)]
        marks = {"is_first": is_first, "is_final": is_final, "ends": is_final & beat.last}
        m.d.comb += assigned(o.payload, beat, **marks)
        return m

    def _count_down(self, m: Module, is_final: Signal, waits: Signal, block_ends: Value) -> None:
        code, i, beat = self._code, self.i, self.i.payload
        m.submodules.survivors = survivors = self._survivors
        m.submodules.counting = counting = Counter(self._count_clocks)
        present = Signal(code.columns, reset_less=True)
        blocks_left = Signal.like(survivors.count, reset_less=True)
        m.d.comb += survivors.bits.eq(present)
        with m.FSM():
            with m.State("OPEN"):
                # Waits for a stripe's first beat, which brings its mask.
                m.d.sync += present.eq(~beat.user & columns_in_use(code, beat))
                with m.If(i.valid & i.ready):
                    m.next = "COUNT"
            with m.State("COUNT"):
                # Waits for the survivors to be counted.
                m.d.comb += counting.step.eq(1)
                if self.first_block_clocks > self._block_clocks:
                    m.d.comb += waits.eq(beat.last)
                with m.If(counting.last):
                    m.d.sync += blocks_left.eq(survivors.count)
                    m.d.sync += is_final.eq(~at_least(survivors.count, 2))
                    m.next = "COLLECT"
            with m.State("COLLECT"):
                # Counts blocks down to the stripe's last. A mask of all ones ends it early.
                with m.If(block_ends):
                    m.d.sync += [blocks_left.eq(blocks_left - 1), is_final.eq(blocks_left == 2)]
                    with m.If(is_final):
                        m.next = "OPEN"
                with m.If(i.valid & beat.opens & beat.user.all()):
                    m.d.sync += is_final.eq(1)
