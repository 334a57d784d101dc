"""The receiver's arithmetic on a wide bus, where rebuilt blocks leave through a buffer."""

from typing import Any, ClassVar

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...common.registers import assigned, delayed
from ...solver.program import Op
from ...solver.slot_bank import SlotBank
from ...solver.wide_bank import WideBank
from ..receiving.array_sequencer import ArraySequencer
from ..receiving.decoder_switch import DecoderSwitch
from ..receiving.fec_decoder import FecDecoder
from .column_scanner import WideColumnScanner
from .frame_ram import FrameRam
from .rebuilt_buffer import RebuiltBuffer


class WideArraySequencer(ArraySequencer):
    """An :class:`ArraySequencer` that sends only slot 0, and announces no column.

    Each other slot's last division has put its block in the decoder's buffer.
    """

    _before_sending = "ISSUE"

    def _is_once(self, m: Module) -> Any:
        # A report takes one clock, and can still end the solve.
        is_buffered = (self.i.payload.op == Op.SEND) & self.i.payload.source.any()
        with m.If(delayed(m, is_buffered, 1, "is_buffered")):
            m.d.comb += self.o.payload.op.eq(Op.REPORT)
        return super()._is_once(m) | is_buffered

    def _add_announcing(self, m: Module) -> None:
        """The buffer does that."""


class WideFecDecoder(FecDecoder):
    """A :class:`FecDecoder` that takes a solve while its blocks still wait in a buffer.

    Ports:
        is_sending: out. Columns may be added, but the next solve must wait until this falls.
    """

    data_lag, _free_registers = FrameRam.latency, 1
    _scanner, _array_sequencer, _bank = WideColumnScanner, WideArraySequencer, WideBank
    _more_ports: ClassVar = {"is_sending": Out(1)}

    def _add_output(
        self, m: Module, command: data.View, arrays: Signal, bank: SlotBank, announced: Any
    ) -> None:
        """Slot 0 is never rotated, so what a division adds to it is a column in its true rows."""
        m.submodules.buffer = buffer = RebuiltBuffer(self._link, self._symbol, bank.latency)
        wiring.connect(m, buffer.next_column, wiring.flipped(self.next_column))
        wiring.connect(m, buffer.o, wiring.flipped(self.o))
        row, step = command.rows[0], Signal(buffer.step.shape())
        is_result = (command.op == Op.SEND) | (command.op == Op.DIVIDE) & (command.target == 0)
        writes = is_result & (row != self._link.p - 1)
        m.d.comb += [
            *assigned(
                step, command, slot=command.source, row=row, column=command.dest, writes=writes
            ),
            buffer.step.eq(delayed(m, step, 1, "buffer_step", reset=True)),
            buffer.arrays.eq(arrays),
            buffer.data.eq(bank.word),
            self.is_sending.eq(~buffer.is_empty),
        ]


class WideDecoderSwitch(DecoderSwitch):
    """A :class:`DecoderSwitch` for decoders that have a buffer.

    Ports:
        is_sending: in. Each decoder's. With no interleave, one that is only sending takes the
            columns of its next round.
        is_data: in, with ``first``. The frame is a data frame, so it must also wait if it is of a
            round that is being solved. Both would be written to one place.
    """

    def _more_ports(self) -> dict[str, Any]:
        return {"is_sending": In(self._decoders), "is_data": In(1)}

    def _follow_solve(
        self, m: Module, at: int, solve: Any, has_solve: Value, ends: Value, is_checked: Value
    ) -> tuple[Value, Value]:
        """A solve stays in its queue until its blocks are checked, since it tells their round."""
        is_solved = Signal(name=f"is_solved{at}")
        is_done = delayed(m, is_solved & ~self.is_sending[at] & ~is_checked, 1, f"is_done{at}")
        m.d.comb += solve.ready.eq(is_solved & is_done)
        m.d.sync += is_solved.eq(Mux(is_solved, ~is_done, solve.valid & ends))
        return solve.valid & ~is_solved, ~has_solve | is_solved & (self._link.interleave == 1)

    def _collisions(self, m: Module, at: int, lead: Value) -> list[Value]:
        if self._link.interleave > 1:
            return []
        return [self.is_busy[at] & delayed(m, self.is_data, 1, f"is_data{at}") & (lead == 0)]
