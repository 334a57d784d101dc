"""Note which columns of a stripe came, and catch traffic that breaks the rules."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.lookup import picked
from ....common.registers import payload_register
from ....common.run_time_code import code_size, columns_in_use
from .stripe_framer import Framing


class ErasureTracker(wiring.Component):
    """Gives a verdict on each stripe.

    Ports:
        i: stripes, from :class:`StripeFramer`.
        o: the same, with no latency. A stripe's last beat waits until the verdict before is taken.
        verdict: one beat a stripe, ``latency`` clocks after its last. ``erased`` has the columns in
            its first mask, or those that did not come; ``odd`` those that fail their local parity.
            ``is_bad`` is bad framing, and ``k`` and ``r`` are its code.
    """

    latency = 2

    def __init__(self, code: Code, layout: data.StructLayout, framing: Framing) -> None:
        self._code, self._framing = code, framing
        self.layout = layout
        sizes = {"k": code.k.bit_length(), "r": code.r.bit_length()}
        self.verdict_layout = data.StructLayout(
            {"erased": code.columns, "odd": code.columns, "is_bad": 1} | sizes
        )
        beats, verdicts = stream.Signature(layout), stream.Signature(self.verdict_layout)
        super().__init__({"i": In(beats), "o": Out(beats), "verdict": Out(verdicts)})

    def elaborate(self, platform: Any) -> Module:
        m, code, i, o, beat = Module(), self._code, self.i, self.o, self.i.payload
        waits, taken = beat.ends & self.verdict.valid, i.valid & i.ready
        m.d.comb += [o.valid.eq(i.valid & ~waits), i.ready.eq(o.ready & ~waits)]
        m.d.comb += o.payload.eq(beat)

        # A block is checked in the clock after its last beat, from this copy of that beat.
        is_checked = Signal()
        is_opening = Signal(init=1)
        block = Signal(data.StructLayout(self._noted_fields()), reset_less=True)
        m.d.sync += is_checked.eq(taken & beat.last)
        m.d.sync += [block[name].eq(beat[name]) for name in self._noted_fields()]
        is_this_column = Cat(block.id == j for j in range(code.columns))
        expected, mask = (
            Signal(code.columns, name=n, reset_less=True) for n in ("expected", "mask")
        )
        k, r = (Signal.like(self.verdict.payload[n], name=n, reset_less=True) for n in "kr")
        beyond = [0] * ((1 << len(block.id)) - code.columns)
        is_out_of_order = block.id_moved | ~picked(block.id, [*expected, *beyond])
        is_bad = self._is_bad(m, block, is_checked, is_out_of_order)
        odd = self._odd_columns(m, block, is_checked, is_this_column)

        outgoing = payload_register(m, self.verdict)
        with m.If(is_checked):
            m.d.sync += expected.eq(expected & ~is_this_column)
        with m.FSM():
            with m.State("COLLECT"):
                # Keeps the verdict up to date until the stripe's last block is checked.
                m.d.sync += [
                    outgoing.erased.eq(
                        mask if self._framing is Framing.MASK else expected & ~is_this_column
                    ),
                    outgoing.odd.eq(odd),
                    outgoing.is_bad.eq(is_bad),
                    outgoing.k.eq(k),
                    outgoing.r.eq(r),
                ]
                with m.If(is_checked & block.ends):
                    m.next = "REPORT"
            with m.State("REPORT"):
                # Waits for the verdict to be taken.
                m.d.comb += self.verdict.valid.eq(1)
                with m.If(self.verdict.ready):
                    m.next = "COLLECT"

        # This comes last so that it wins: a stripe may open while the one before is checked.
        with m.If(is_opening):
            erased = beat.user if self._framing is Framing.MASK else 0
            in_use = Signal(code.columns)
            m.d.comb += in_use.eq(columns_in_use(code, beat))
            m.d.sync += [expected.eq(in_use & ~erased), mask.eq(in_use & erased)]
            m.d.sync += map(Signal.eq, (k, r), code_size(code, beat))
        with m.If(taken):
            m.d.sync += is_opening.eq(beat.ends)
        return m

    def _noted_fields(self) -> dict[str, Any]:
        noted = ("id", "is_first", "ends", "wrong_length", "bad_settings", "id_moved")
        noted += ("user_moved", "user_is_new") * (self._framing is Framing.MASK)  # type: ignore[assignment]
        return {name: self.layout.members[name] for name in noted}

    def _is_bad(
        self, m: Module, block: data.View, is_checked: Value, is_out_of_order: Value
    ) -> Value:
        """Whether the stripe is bad so far, counting the block that is being checked."""
        was_faulty = Signal()
        was_out_of_step = Signal()
        is_faulty = was_faulty & ~block.is_first | block.wrong_length
        is_faulty |= block.is_first & block.bad_settings
        in_step = block.is_first
        if self._framing is Framing.MASK:
            # A wrong column or mask can mean a block too many or too few, which shifts every later
            # stripe. Only a new mask that comes as a stripe opens shows that they line up again.
            is_out_of_order |= block.user_moved | block.user_is_new & ~block.is_first
            in_step &= block.user_is_new
        is_out_of_step = was_out_of_step & ~in_step | is_out_of_order
        with m.If(is_checked):
            m.d.sync += [was_faulty.eq(is_faulty), was_out_of_step.eq(is_out_of_step)]
        return is_faulty | is_out_of_step

    def _odd_columns(self, m: Module, block: data.View, is_checked: Value, column: Value) -> Any:
        """Those that fail their local parity so far, counting the block that is being checked."""
        if "odd" not in self.layout.members:
            return 0
        is_odd = Signal()
        earlier = Signal(len(column))
        m.d.sync += is_odd.eq(is_odd & ~is_checked | self.i.valid & self.i.payload.odd.any())
        columns = earlier | column & is_odd.replicate(len(column))
        with m.If(is_checked):
            m.d.sync += earlier.eq(Mux(block.ends, 0, columns))
        return columns
