"""A link that loses blocks on purpose."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.counter import add_counter
from gebr_hdl.common.lookup import picked
from gebr_ref import Code


class LossyLink(wiring.Component):
    """Splits each stripe into the columns that survive and those that are lost.

    Ports:
        i: in. Whole stripes, as bytes.
        mask: in. Bit j: column j is lost.
        kept: out. The other columns, from registers.
        lost: out. The lost columns, likewise.
        stripe_ends: out. ``mask`` may change now.
    """

    def __init__(self, code: Code, kept: Any, lost: Any) -> None:
        self._code = code
        super().__init__(
            {
                "i": In(stream.Signature(8)),
                "mask": In(code.columns),
                "kept": Out(stream.Signature(kept)),
                "lost": Out(stream.Signature(lost)),
                "stripe_ends": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        taken = self.i.valid & self.i.ready
        byte = add_counter(m, self._code.block_bits // 8, taken, "link_byte")
        column = add_counter(m, self._code.columns, byte.wraps, "link_column")
        is_lost = picked(column.value, list(self.mask))
        beat = Cat(self.i.payload, byte.last, column.value)
        outputs = ((self.kept, ~is_lost, Cat(beat, self.mask)), (self.lost, is_lost, beat))
        has_room = [o.ready | ~o.valid for o, _, _ in outputs]
        m.d.comb += [self.i.ready.eq(Cat(has_room).all()), self.stripe_ends.eq(column.wraps)]
        for (o, goes_here, payload), room in zip(outputs, has_room, strict=True):
            with m.If(room):
                m.d.sync += [o.valid.eq(taken & goes_here), o.payload.eq(payload)]
        return m
