"""The order in which the compact engine visits a block."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, ValueLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.counter import Counter
from ....common.modular import doubled
from ....common.registers import assigned
from ....common.symbol_format import index_bits
from .layouts import PassKind, pass_layout, route_layout, step_layout


class Stepper(wiring.Component):
    """Makes the steps that add a block to the syndromes, and those of each pass.

    All slots step together, and every pass brings them back to the rows at which they began. So a
    rotation lasts until the rows are rewound. If the layout leaves a row out, passes begin there.

    Ports:
        block: in. The ``id`` of a block that is waiting, and whether it ``is_first`` in its stripe.
            Its steps load ``rows`` rows. It is looked at only between blocks and passes.
        i: in. A pass. It is taken in the clock after its last step is made.
        step, route: out. See their layouts.
    """

    def __init__(self, code: Code, beats: int, rows: int) -> None:
        self._code, self._beats, self._rows = code, beats, rows
        block = data.StructLayout({"id": index_bits(code.columns), "is_first": 1})
        super().__init__(
            {
                "block": In(stream.Signature(block, always_ready=True)),
                "i": In(stream.Signature(pass_layout(code))),
                "step": Out(step_layout(code, beats)),
                "route": Out(route_layout(code)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, one, block = Module(), self._code, self.i.payload, self.block.payload
        m.submodules.beat = beat = Counter(self._beats)
        step = Signal(self.step.shape(), name="next_step")
        self._register(m, step)
        span, delays = (Signal(code.r - 1, name=n, reset_less=True) for n in ("span", "delays"))
        in_block = Signal(reset_less=True)
        is_first = Signal(reset_less=True)
        opens_beat = Signal(reset_less=True)
        rows_done = Signal(index_bits(code.n), reset_less=True)
        is_last_row = Signal(reset_less=True)
        every, top = (1 << code.r) - 1, 1 << code.r - 1
        omits_row = code.stored_rows < code.n
        seed_rows = (code.p - 1) // 2
        m.d.comb += [step.beat.eq(beat.value), step.amount.eq(1)]
        m.d.comb += assigned(
            self.route,
            one.route,
            writes=Mux(in_block, every, one.route.writes),
            clears=Mux(is_first, every, one.route.clears),
        )
        m.d.sync += opens_beat.eq(0)

        def move(slots: ValueLike, amount: ValueLike) -> None:
            m.d.comb += [step.moves.eq(slots), step.amount.eq(amount)]

        def start_rows(is_one_row: ValueLike = 0) -> None:
            m.d.sync += [rows_done.eq(0), is_last_row.eq(is_one_row)]

        def next_row(rows: int) -> None:
            m.d.sync += [rows_done.eq(rows_done + 1), is_last_row.eq(rows_done == rows - 2)]

        def sweep(rows: int) -> Value:
            """Visit every beat of ``rows`` rows in order. Returns whether this is the last."""
            m.d.comb += beat.step.eq(1)
            with m.If(beat.last):
                move(every, 1)
                next_row(rows)
            m.d.comb += step.last.eq(beat.last & is_last_row)
            return step.last

        def start_beat() -> None:
            m.d.sync += opens_beat.eq(1)
            start_rows(one.is_seeded & (seed_rows == 1))
            with m.If(one.is_seeded):
                m.next = "SEED"
            with m.Else():
                m.next = "DIVIDE"

        with m.FSM(init="REWIND"):
            with m.State("REWIND"):
                # Takes a clock to undo all rotation.
                m.d.comb += step.rewinds.eq(1)
                m.next = "TO_ROW_0"
            with m.State("TO_ROW_0"):
                # Waits a clock for a block's last beat to be taken, and passes the omitted row.
                move(every * omits_row, 1)
                m.next = "IDLE"
            with m.State("IDLE"):
                # Waits for a block or a pass. Slot l turns l times by a block's column, and the
                # top slot starts at once, since the input is waiting.
                start_rows()
                m.d.sync += [in_block.eq(0), is_first.eq(0)]
                m.d.sync += [span.eq(one.span), delays.eq(one.delays)]
                with m.If(self.i.valid):
                    with m.Switch(one.kind):
                        with m.Case(PassKind.ROTATE):
                            m.d.comb += step.rewinds.eq(one.opens)
                            m.next = "ROTATE"
                        with m.Case(PassKind.ELIMINATE):
                            m.next = "ELIMINATE"
                        with m.Case(PassKind.DIVIDE):
                            # Slot 1 adds the quotient a step before the bus has it, so the
                            # slot that it takes in must be a step ahead.
                            move(Cat(0, 0, one.from_slot_1), one.distance)
                            start_beat()
                        with m.Case(PassKind.SEND):
                            move(every * omits_row, 1)
                            m.next = "SEND"
                with m.Else():
                    move(Mux(self.block.valid, top, 0), block.id)
                    m.d.sync += [in_block.eq(1), is_first.eq(self.block.valid & block.is_first)]
                    m.d.sync += delays.eq(top - 1 >> 1)
                    with m.If(self.block.valid):
                        m.next = "TURN_TO_BLOCK" if code.r > 2 else "LOAD"
            if code.r > 2:
                with m.State("TURN_TO_BLOCK"):
                    # Takes a clock for each further slope.
                    move(~Cat(delays, 0), self.step.amount)
                    m.d.sync += delays.eq(delays >> 1)
                    with m.If(~delays[1]):
                        m.next = "LOAD"
            with m.State("LOAD"):
                # Adds each beat of the block to every slot.
                m.d.comb += [step.loads.eq(1), step.writes.eq(1)]
                with m.If(sweep(self._rows)):
                    m.next = "REWIND"
                    if self._rows < code.n:
                        with m.If(is_first):
                            m.next = "ZERO_ROW"
            if self._rows < code.n:
                with m.State("ZERO_ROW"):
                    # Writes Blaum-Roth's zero row. Only a stripe's first block needs to.
                    m.d.comb += [step.writes.eq(1), beat.step.eq(1)]
                    with m.If(beat.last):
                        m.next = "REWIND"
            with m.State("ROTATE"):
                # Takes a clock for each bit of the span, and one to take the pass.
                move(Mux(span[0], ~Cat(delays, 0), 0), one.distance)
                m.d.sync += [span.eq(span >> 1), delays.eq(delays >> 1)]
                with m.If(~span[1:].any()):
                    m.next = "DONE"
            with m.State("ELIMINATE"):
                # Visits every beat with the bus at zero, so that only the chain adds.
                m.d.comb += step.writes.eq(1)
                with m.If(sweep(code.n)):
                    m.next = "DONE"
            with m.State("SEED"):
                # Sums every second row, in the division's order. That is the quotient's first.
                m.d.comb += step.sums.eq(~opens_beat)
                move(every, doubled(one.distance, code.n))
                next_row(seed_rows)
                with m.If(is_last_row):
                    start_rows()
                    m.next = "DIVIDE"
            with m.State("DIVIDE"):
                # Runs the recursion through one beat of every row. A seed leaves the rows one
                # step short of their start, and the last step makes that up.
                m.d.comb += [step.sums.eq(~opens_beat), step.writes.eq(1)]
                move(every, one.distance)
                next_row(code.n)
                with m.If(is_last_row):
                    m.d.comb += beat.step.eq(1)
                    with m.If(beat.last):
                        move(Mux(one.is_seeded, every, 0), one.distance)
                        m.next = "ALIGN"
                    with m.Else():
                        with m.If(one.is_seeded):
                            move(every, doubled(one.distance, code.n))
                        start_beat()
            with m.State("ALIGN"):
                # Takes the division's very last step. The slots that were written a step before
                # the bus had the quotient stay behind, which brings them into line.
                move(~Cat(1, one.from_slot_1, Const(0, code.r)), one.distance)
                m.d.comb += self.i.ready.eq(1)
                m.next = "IDLE"
            with m.State("SEND"):
                # Visits the stored rows in order.
                m.d.comb += step.sends.eq(1)
                with m.If(sweep(code.stored_rows)):
                    m.next = "DONE"
            with m.State("DONE"):
                # Takes the pass. The clock lets its last write land before the next one reads.
                m.d.comb += self.i.ready.eq(1)
                with m.If((one.kind == PassKind.SEND) & one.ends):
                    m.next = "REWIND"
                with m.Else():
                    m.next = "IDLE"
        return m

    def _register(self, m: Module, step: data.View) -> None:
        """Only the fields that start an action have a reset."""
        for name in step.shape().members:
            starts_action = name in ("loads", "writes", "sends")
            register = Signal(len(step[name]), name=name, reset_less=not starts_action)
            m.d.sync += register.eq(step[name])
            m.d.comb += self.step[name].eq(register)
