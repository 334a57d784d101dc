from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal

from gebr_ref import Code

from ..component import Timing
from ..core import Core
from .base import BAD_FRAMING, StreamCore, block_fields, shape_of
from .decoder_timing import stripe_intake
from .framing import StripeFraming
from .intake import BlockIntake
from .parts import any_bit, delayed, sticky
from .syndromes import accumulate

_VERDICT_CLOCKS = 6


class StreamChecker(StreamCore):
    """All k + r blocks of a stripe in on ``i``, in any order; one verdict out on ``o``.

    Bit j of ``o.payload.data`` is set when column j fails its local parity.
    """

    def __init__(self, code: Code, *, data_width: int | None = None) -> None:
        core = Core("checker", code, arch="stream", data_width=data_width)
        shape = shape_of(core)
        retired, start = stripe_intake(code, shape, code.columns, 0, 0)
        timing = Timing(
            latency=retired + _VERDICT_CLOCKS,
            clocks_per_stripe=start,
            input_beats=code.columns * code.stored_rows * shape.beats,
        )
        verdict = {
            "data": (code.columns, "bit j: column j fails its local parity"),
            "user": (3, f"bit 0: not a codeword; {BAD_FRAMING}"),
        }
        super().__init__(core, timing, i=block_fields(core, "id"), o=verdict)

    def elaborate(self, platform: Any) -> Module:
        m, code, shape, column = Module(), self._code, self._shape, self.i.payload.id
        free = Signal(init=1)
        rows = code.stored_rows
        intake = BlockIntake(m, self.i, shape, rows, code.n - rows, code.tau)
        framing = StripeFraming(m, code, intake, column, Const(0, code.columns), free, fewest=2)
        running = accumulate(m, code, shape, intake, column, framing.is_first_block, True)

        # Both kinds of fault are collected in stage 5.
        is_complete = running.valid & delayed(m, framing.is_last_block, 2, "is_complete")
        odd_line = any_bit(m, Cat(running.sums), is_complete, "odd_line")
        at_fault = delayed(m, framing.column, 3, "faulty_column")
        local = Cat(running.local_fault & (at_fault == j) for j in range(code.columns))
        reports = delayed(m, framing.settled, 3, "reports", reset=True)
        failing = sticky(m, delayed(m, local, 1, "local", reset=True), reports, "failing")
        odd = sticky(m, odd_line, reports, "odd")
        bad = delayed(m, framing.bad, 1, "was_bad", framing.settled)
        with m.If(self.o.valid):
            m.d.sync += self.o.valid.eq(~self.o.ready)
        with m.Elif(reports):
            m.d.sync += [
                self.o.valid.eq(1),
                self.o.payload.data.eq(failing & ~bad.replicate(code.columns)),
                self.o.payload.user.eq(Cat(bad | odd | failing.any(), 0, bad)),
            ]
        m.d.sync += free.eq(self.o.valid & self.o.ready | free & ~framing.ends)
        return m
