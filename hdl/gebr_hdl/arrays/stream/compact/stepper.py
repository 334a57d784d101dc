"""The order in which the compact engine visits a block."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, ValueLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.counter import Counter, add_counter
from ....common.lookup import picked
from ....common.modular import doubled
from ....common.named_values import NamedValues
from ....common.registers import assigned, delayed
from ....common.symbol_format import index_bits
from .layouts import PassKind, pass_layout, route_layout, step_layout


class Amount(NamedValues, shape=2):
    """How many rows a step moves on by."""

    ONE = 0
    COLUMN = 1
    DISTANCE = 2
    TWICE_DISTANCE = 3


class Stepper(wiring.Component):
    """Makes the steps that add a block to the syndromes, and those of each pass.

    All slots step together, and every pass brings them back to the rows at which they began. So a
    rotation lasts until the rows are rewound. If the layout leaves a row out, passes begin there.

    Ports:
        block: in. The ``id`` of a block that is waiting, and whether it ``is_first`` in its stripe.
            Its steps load ``rows`` rows. It is looked at only between blocks and passes.
        i: in. A pass. It is taken in the clock after its last step is made.
        loads, is_due: out. It waits for a beat of the block, and that is the block's last.
        has_beat: in. With ``loads``, makes that beat's step.
        may_send: in. While it is low, no step sends.
        step, route: out, ``latency`` clocks after they are made. See their layouts.
    """

    latency = 2

    def __init__(self, code: Code, beats: int, rows: int) -> None:
        self._code, self._beats, self._rows = code, beats, rows
        block = data.StructLayout({"id": index_bits(code.columns), "is_first": 1})
        super().__init__(
            {
                "block": In(stream.Signature(block, always_ready=True)),
                "i": In(stream.Signature(pass_layout(code))),
                "loads": Out(1),
                "is_due": Out(1),
                "has_beat": In(1),
                "may_send": In(1),
                "step": Out(step_layout(code, beats)),
                "route": Out(route_layout(code)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, one, block = Module(), self._code, self.i.payload, self.block.payload
        m.submodules.beat = beat = Counter(self._beats)
        step = Signal(self.step.shape(), name="next_step")
        amount = Signal(Amount, name="next_amount")
        span, delays = (Signal(code.r - 1, name=n, reset_less=True) for n in ("span", "delays"))
        in_block = Signal(reset_less=True)
        is_first = Signal(reset_less=True)
        opens_beat = Signal(reset_less=True)
        every, top = (1 << code.r) - 1, 1 << code.r - 1
        omits_row = code.stored_rows < code.n
        seed_rows = (code.p - 1) // 2
        has_block = delayed(m, self.block.valid, 1, "has_block", reset=True)
        route = Signal(self.route.shape(), reset_less=True)
        m.d.comb += self.route.eq(delayed(m, route, self.latency - 1, "route"))
        m.d.sync += assigned(
            route,
            one.route,
            writes=Mux(in_block, every, one.route.writes),
            clears=Mux(is_first, every, one.route.clears),
        )

        # A sweep visits every beat in order. It runs beside the state machine, so that the
        # handshakes reach only these few registers.
        eliminates = Signal()
        is_sending = Signal()
        loaded, sent = self.loads & self.has_beat, is_sending & self.may_send
        sweeps = loaded | sent | eliminates
        # The input's handshake comes late, so its beats have a counter of their own.
        arrived = add_counter(m, self._rows * self._beats, loaded, "arrived")
        is_last_row = Signal()
        is_seeding = Signal()
        is_in_division = Signal()
        moves_all = Signal()
        self._register(m, step, amount, Cat(sweeps & beat.last, moves_all))
        m.d.comb += [
            self.is_due.eq(arrived.last),
            beat.step.eq(sweeps),
            step.beat.eq(beat.value),
            step.loads.eq(self.loads),
            step.writes.eq(loaded | eliminates),
            step.sends.eq(sent),
            step.last.eq(beat.last & is_last_row),
        ]
        m.d.sync += [
            self.loads.eq(self.loads & ~(self.has_beat & self.is_due)),
            is_sending.eq(is_sending & ~(self.may_send & step.last)),
            eliminates.eq(eliminates & ~step.last),
            self.i.ready.eq((sent | eliminates) & step.last),
            opens_beat.eq(0),
        ]
        counts = (sent | eliminates) & beat.last | is_in_division
        self._count_rows(m, counts, is_last_row, is_seeding, is_sending)

        def move(slots: ValueLike, rows: Amount) -> None:
            m.d.comb += [step.moves.eq(slots), amount.eq(rows)]

        def move_all(condition: ValueLike, rows: Amount) -> None:
            m.d.comb += [moves_all.eq(condition), amount.eq(rows)]

        def start_loading() -> None:
            m.d.sync += self.loads.eq(1)
            m.next = "LOAD"

        def start_beat() -> None:
            m.d.sync += [opens_beat.eq(1), is_in_division.eq(1)]
            with m.If(one.is_seeded):
                m.d.sync += is_seeding.eq(1)
                if seed_rows == 1:
                    m.d.sync += is_last_row.eq(1)
                m.next = "SEED"
            with m.Else():
                m.next = "DIVIDE"

        with m.FSM(init="REWIND"):
            with m.State("REWIND"):
                # Takes a clock to undo all rotation.
                m.d.comb += step.rewinds.eq(1)
                m.next = "TO_ROW_0"
            with m.State("TO_ROW_0"):
                # Takes a clock to pass the omitted row.
                move_all(omits_row, Amount.ONE)
                m.next = "IDLE"
            with m.State("IDLE"):
                # Waits for a block or a pass. Slot l turns l times by a block's column, and the
                # top slot starts at once, since the input is waiting.
                move(Mux(has_block, top, 0), Amount.COLUMN)
                m.d.sync += [in_block.eq(has_block), is_first.eq(has_block & block.is_first)]
                m.d.sync += [span.eq(one.span), delays.eq(Mux(has_block, top - 1 >> 1, one.delays))]
                with m.If(has_block):
                    if code.r > 2:
                        m.next = "TURN_TO_BLOCK"
                    else:
                        start_loading()
                with m.Elif(self.i.valid):
                    m.next = "BEGIN"
            if code.r > 2:
                with m.State("TURN_TO_BLOCK"):
                    # Takes a clock for each further slope.
                    move(~Cat(delays, 0), Amount.COLUMN)
                    m.d.sync += delays.eq(delays >> 1)
                    with m.If(~delays[1]):
                        start_loading()
            with m.State("LOAD"):
                # Waits while each beat of the block is added to every slot, and then rewinds.
                with m.If(~self.loads):
                    m.d.comb += step.rewinds.eq(1)
                    m.next = "TO_ROW_0"
                    if self._rows < code.n:
                        with m.If(is_first):
                            m.d.comb += step.rewinds.eq(0)
                            m.next = "ZERO_ROW"
            if self._rows < code.n:
                with m.State("ZERO_ROW"):
                    # Writes Blaum-Roth's zero row. Only a stripe's first block needs to.
                    m.d.comb += [step.writes.eq(1), beat.step.eq(1)]
                    with m.If(beat.last):
                        m.next = "REWIND"
            with m.State("BEGIN"):
                # Takes a clock to start a pass.
                with m.Switch(one.kind):
                    with m.Case(PassKind.ROTATE):
                        m.d.comb += step.rewinds.eq(one.opens)
                        m.next = "ROTATE"
                    with m.Case(PassKind.ELIMINATE):
                        # The bus stays at zero, so that only the chain adds.
                        m.d.sync += eliminates.eq(1)
                        m.next = "FINISH"
                    with m.Case(PassKind.DIVIDE):
                        # Slot 1 adds the quotient a step before the bus has it, so the slot that
                        # it takes in must be a step ahead.
                        move(Cat(0, 0, one.from_slot_1), Amount.DISTANCE)
                        start_beat()
                    with m.Case(PassKind.SEND):
                        move_all(omits_row, Amount.ONE)
                        m.d.sync += is_sending.eq(1)
                        m.next = "FINISH"
            with m.State("ROTATE"):
                # Takes a clock for each bit of the span.
                move(Mux(span[0], ~Cat(delays, 0), 0), Amount.DISTANCE)
                m.d.sync += [span.eq(span >> 1), delays.eq(delays >> 1)]
                with m.If(~span[1:].any()):
                    m.d.sync += self.i.ready.eq(1)
                    m.next = "FINISH"
            with m.State("SEED"):
                # Sums every second row, in the division's order. That is the quotient's first.
                m.d.comb += step.sums.eq(~opens_beat)
                move_all(1, Amount.TWICE_DISTANCE)
                with m.If(is_last_row):
                    m.d.sync += is_seeding.eq(0)
                    m.next = "DIVIDE"
            with m.State("DIVIDE"):
                # Runs the recursion through one beat of every row. A seed leaves the rows one
                # step short of their start, and the last step makes that up.
                m.d.comb += [step.sums.eq(~opens_beat), step.writes.eq(1)]
                move_all(1, Amount.DISTANCE)
                with m.If(is_last_row):
                    m.d.comb += beat.step.eq(1)
                    with m.If(beat.last):
                        move_all(one.is_seeded, Amount.DISTANCE)
                        m.d.sync += [self.i.ready.eq(1), is_in_division.eq(0)]
                        m.next = "ALIGN"
                    with m.Else():
                        with m.If(one.is_seeded):
                            move_all(1, Amount.TWICE_DISTANCE)
                        start_beat()
            with m.State("ALIGN"):
                # Takes the division's very last step. The slots that were written a step before
                # the bus had the quotient stay behind, which brings them into line.
                move(~Cat(1, one.from_slot_1, Const(0, code.r)), Amount.DISTANCE)
                m.next = "IDLE"
            with m.State("FINISH"):
                # Waits for the pass to be taken.
                with m.If(self.i.ready):
                    m.next = "IDLE"
                    with m.If(one.ends):
                        m.next = "REWIND"
        return m

    def _count_rows(
        self, m: Module, counts: Value, is_last_row: Signal, is_seeding: Value, is_sending: Value
    ) -> None:
        """Every run of rows leaves the count at zero."""
        code = self._code
        done = Signal(index_bits(code.n))

        def comes_last(rows: int) -> Value:
            return done == rows - 2 if rows > 1 else Const(0)

        is_next = Mux(is_seeding, comes_last((code.p - 1) // 2), comes_last(code.n))
        if code.stored_rows < code.n:
            is_next = Mux(is_sending, comes_last(code.stored_rows), is_next)
        with m.If(counts):
            m.d.sync += [done.eq(Mux(is_last_row, 0, done + 1)), is_last_row.eq(is_next)]

    def _register(self, m: Module, step: data.View, amount: Value, moves_all: Value) -> None:
        """One clock decides on a step, and the next looks up its amount."""
        given, n = self.i.payload.distance, self._code.n
        distance = delayed(m, (given[:-1] + Mux(given[-1], n, 0))[: len(given) - 1], 1, "distance")
        twice = delayed(m, doubled(distance, n), 1, "twice")
        amounts = [Const(1, len(distance)), self.block.payload.id, distance, twice]
        chosen = picked(delayed(m, Value.cast(amount), 1, "choice"), amounts)
        m.d.comb += self.step.amount.eq(delayed(m, chosen, 1, "amount"))
        swept = delayed(m, moves_all, 1, "moves_all").any().replicate(self._code.r)
        moves = delayed(m, step.moves, 1, "moves") | swept
        m.d.comb += self.step.moves.eq(delayed(m, moves, 1, "all_moves"))
        for name in (name for name in step.shape().members if name not in ("amount", "moves")):
            # Only the fields that start an action have a reset.
            late = delayed(m, step[name], self.latency, name, reset=name in ("writes", "sends"))
            m.d.comb += self.step[name].eq(late)
