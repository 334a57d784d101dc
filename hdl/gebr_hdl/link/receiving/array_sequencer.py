"""A group's blocks span several arrays, and the solver works on one at a time."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.lookup import at_least
from ...common.modular import incremented
from ...common.registers import assigned
from ...solver.layouts import instruction_layout
from ...solver.program import Op
from ..parts.words import column_bits, stream_of


class ArraySequencer(wiring.Component):
    """Gives each pass of a solve once for each array of the group.

    Ports:
        i: in. Instructions, from the :class:`Sequencer`.
        o: out. The same, repeated, to the :class:`AddressGenerator`.
        start: in. The group's first row in RAM.
        arrays: in. How many arrays the group has.
        next_column: out. The column that is to be sent next. Its pass waits until that is taken.
        base: out, from the clock after an instruction is taken. The first row of its array.
        is_final: out, with ``base``. That array is the last.
    """

    _before_sending = "ANNOUNCE"

    def __init__(self, link: PacketLink, row_bits: int) -> None:
        self._link, instructions = link, stream.Signature(instruction_layout(link.code))
        super().__init__(
            {
                "i": In(instructions),
                "o": Out(instructions),
                "start": In(row_bits),
                "arrays": In(range(link.arrays + 1)),
                "next_column": Out(stream_of(column=column_bits(link))),
                "base": Out(row_bits),
                "is_final": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, instruction = Module(), self._link, self.i.payload
        following = Signal.like(self.base, reset_less=True)
        left = Signal.like(self.arrays, reset_less=True)
        is_last = Signal(reset_less=True)
        m.d.comb += assigned(self.o.payload, instruction, ends=instruction.ends & is_last)
        is_once = self._is_once(m)
        m.d.comb += self.next_column.payload.column.eq(instruction.dest)
        with m.FSM():
            with m.State("WAIT"):
                # Waits for an instruction and an idle address generator. The clock spent here lets
                # the last pass's writes land.
                m.d.sync += [following.eq(self.start), left.eq(self.arrays)]
                m.d.sync += is_last.eq(is_once | ~at_least(self.arrays, 2))
                with m.If(self.i.valid & self.o.ready & (instruction.op == Op.SEND)):
                    m.next = self._before_sending
                with m.Elif(self.i.valid & self.o.ready):
                    m.next = "ISSUE"
            self._add_announcing(m)
            with m.State("ISSUE"):
                # Offers the instruction once for each array.
                m.d.comb += [self.o.valid.eq(1), self.i.ready.eq(self.o.ready & is_last)]
                with m.If(self.o.ready):
                    m.d.sync += [self.base.eq(following), following.eq(following + link.p)]
                    m.d.sync += [self.is_final.eq(is_last), is_last.eq(left == 2)]
                    m.d.sync += left.eq(incremented(left, link.arrays + 1, -1))
                    with m.If(is_last):
                        m.next = "WAIT"
        return m

    def _is_once(self, m: Module) -> Any:
        """Whether the instruction is not repeated for each array."""
        return (self.i.payload.op == Op.TURN) | (self.i.payload.op == Op.REPORT)

    def _add_announcing(self, m: Module) -> None:
        with m.State("ANNOUNCE"):
            # A block cannot be stalled, so this waits until the column has a place to go.
            m.d.comb += self.next_column.valid.eq(1)
            with m.If(self.next_column.ready):
                m.next = "ISSUE"
