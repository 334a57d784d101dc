from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...lookup import at_least
from ...stream.parts.modular import incremented
from ...stream.parts.registers import assigned
from ...stream.solver.layouts import order_layout
from ...stream.solver.program import Op
from ..parts.words import column_bits, stream_of


class Repeater(wiring.Component):
    """Gives each pass of a solve once for each array of the group.

    Ports:
        i, o: orders, from the :class:`Sequencer` and to the :class:`Walker`. A pass begins only
            a clock after the walker fell idle, so that the writes of the last have landed.
        start, arrays: in. The group's first row, and how many arrays it has.
        claim: the column that is to be sent next. Its pass waits until that is taken.
        base, is_final: out, from the clock after an order is taken. The first row of its array,
            and whether that is the last.
    """

    def __init__(self, link: PacketLink, row_bits: int) -> None:
        self._link, orders = link, stream.Signature(order_layout(link.code))
        super().__init__(
            {
                "i": In(orders),
                "o": Out(orders),
                "start": In(row_bits),
                "arrays": In(range(link.arrays + 1)),
                "claim": Out(stream_of(column=column_bits(link))),
                "base": Out(row_bits),
                "is_final": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, order = Module(), self._link, self.i.payload
        following = Signal.like(self.base, reset_less=True)
        left = Signal.like(self.arrays, reset_less=True)
        is_last = Signal(reset_less=True)
        m.d.comb += assigned(self.o.payload, order, ends=order.ends & is_last)
        m.d.comb += self.claim.payload.column.eq(order.dest)
        with m.FSM():
            with m.State("WAIT"):
                is_once = (order.op == Op.TURN) | (order.op == Op.REPORT)
                m.d.sync += [following.eq(self.start), left.eq(self.arrays)]
                m.d.sync += is_last.eq(is_once | ~at_least(self.arrays, 2))
                with m.If(self.i.valid & self.o.ready & (order.op == Op.SEND)):
                    m.next = "CLAIM"
                with m.Elif(self.i.valid & self.o.ready):
                    m.next = "ISSUE"
            with m.State("CLAIM"):
                m.d.comb += self.claim.valid.eq(1)
                with m.If(self.claim.ready):
                    m.next = "ISSUE"
            with m.State("ISSUE"):
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready & is_last)]
                with m.If(self.o.ready):
                    m.d.sync += [self.base.eq(following), following.eq(following + link.p)]
                    m.d.sync += [self.is_final.eq(is_last), is_last.eq(left == 2)]
                    m.d.sync += left.eq(incremented(left, link.arrays + 1, -1))
                    with m.If(is_last):
                        m.next = "WAIT"
        return m
