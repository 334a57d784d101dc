"""Group blocks into stripes, read the erasure mask, and catch traffic that breaks the rules."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from gebr_ref import Code

from .intake import BlockIntake
from .parts import delayed, incremented, picked, sticky

# From a stripe's first beat until its mask is read, beyond one clock per column.
SCAN_CLOCKS = 3


class StripeFraming:
    """A stripe ends after as many blocks as its first mask has survivors.

    A block whose mask is all ones ends it early. The last block waits for ``free``, which the
    owner drops on ``ends``. The erased columns hold in that clock; ``bad`` holds two later.
    """

    def __init__(
        self,
        m: Module,
        code: Code,
        intake: BlockIntake,
        column: Value,
        mask: Value,
        free: Value,
        fewest: int,
    ) -> None:
        self.ends = Signal(name="stripe_ends")
        self.is_first_block, is_fresh = Signal(init=1), Signal(init=1)
        self._accounted = Signal(range(code.columns + 2), name="accounted")
        self._scanned = Signal(name="scanned")
        self.column = delayed(m, column, 1, "column", intake.taken & intake.between_blocks)
        self._opens = is_fresh & intake.opens_block
        beat_mask = delayed(m, mask, 1, "beat_mask", intake.taken)
        self._mask = delayed(m, beat_mask, 1, "stripe_mask", is_fresh)
        self._scan(m, code)

        aborts = delayed(m, mask.all(), 1, "aborts", intake.taken & intake.between_blocks)
        is_last, is_next_last = Signal(), Signal(init=code.columns == 2)
        self.is_last_block = is_last
        closing, owed = Signal(), Signal()
        ends_here = is_last | aborts
        retires = closing & self._scanned & (free | ~ends_here)
        m.d.comb += [closing.eq(intake.closes_block | owed), self.ends.eq(retires & ends_here)]
        m.d.sync += [owed.eq(closing & ~retires), is_fresh.eq(self.ends | is_fresh & ~intake.valid)]
        with m.If(retires):
            m.d.sync += self.is_first_block.eq(ends_here)
        with m.If(self.ends):
            m.d.sync += [self._accounted.eq(0), self._scanned.eq(0), is_last.eq(0)]
            m.d.sync += is_next_last.eq(code.columns == 2)
        with m.Elif(retires | self._found):
            m.d.sync += self._accounted.eq(incremented(self._accounted, code.columns + 2))
            m.d.sync += is_last.eq(is_last | is_next_last)
            m.d.sync += is_next_last.eq(
                self._accounted == code.columns - 3 if code.columns > 2 else 0
            )

        # Where one block can make a good stripe, even a first block must wait for `free`.
        starts_freely = Const(fewest > 1, 1)
        calm = delayed(m, ~intake.block_ends & ~closing, 1, "calm", reset=True)
        may_follow = Mux(ends_here, free & starts_freely, free | ~is_next_last)
        in_block = ~intake.block_ends & ~intake.between_blocks
        m.d.sync += intake.chain.eq(calm & in_block & self._scanned & may_follow)
        m.d.comb += intake.allow.eq(calm & (free | Mux(is_fresh, starts_freely, ~is_last)))

        is_new = delayed(m, mask != beat_mask, 1, "mask_is_new")
        moved = delayed(m, (column != self.column) & ~intake.between_blocks, 1, "column_moved")
        changed = is_new & ~is_fresh | moved
        fault = delayed(m, intake.wrong_length | intake.from_port & changed, 1, "fault", reset=True)
        self.settled = delayed(m, self.ends, 2, "stripe_settled", reset=True)
        unwelcome = self._unwelcome(m, retires)
        self.bad = sticky(m, fault | unwelcome, self.settled, "bad_framing")
        self._evidence = (intake.from_port, is_new, changed, unwelcome)

    def out_of_step(self, m: Module) -> Value:
        """Whether the stripe may be parts of two. It holds when ``bad`` does.

        A wrong column or mask can mean a block too many or too few, which shifts every later
        stripe. Only a new mask that arrives just as a stripe opens shows that they line up again.
        """
        from_port, is_new, changed, unwelcome = self._evidence
        opens = delayed(m, self._opens, 1, "stripe_opened", reset=True)
        is_new = delayed(m, is_new, 1, "mask_was_new")
        disorder = delayed(m, from_port & changed, 1, "disorder", reset=True) | unwelcome
        in_doubt = sticky(m, disorder, opens & is_new, "in_doubt")
        return sticky(m, opens & ~is_new & in_doubt, self.settled, "out_of_step")

    def _scan(self, m: Module, code: Code) -> None:
        """Walk the mask from the top. Slot 0 gets the highest erased column; the rest rise."""
        # `number` counts down, and reaches each column just as its bit has been looked up.
        scanning, number = Signal(), Signal(range(code.columns), name="scan_column")
        with m.If(scanning):
            m.d.sync += number.eq(incremented(number, code.columns, -1))
        finishes = scanning & (number == 1)
        m.d.sync += scanning.eq(self._opens | scanning & ~finishes)
        is_erased = picked(number, [self._mask[-1], *self._mask[:-1]])
        self._found = delayed(m, scanning & is_erased, 1, "found", reset=True)
        self._scanning, self._number = delayed(m, scanning, 1, "was_scanning", reset=True), number
        with m.If(delayed(m, finishes, 1, "scan_ends", reset=True)):
            m.d.sync += self._scanned.eq(1)
        self.slots = [Signal(len(number), name=f"slot{t}", reset_less=True) for t in range(code.r)]
        self.used = Signal(code.r + 1, name="used")
        with m.If(self.ends):
            m.d.sync += self.used.eq(0)
        with m.Elif(self._found):
            m.d.sync += self.used.eq(Cat(1, self.used))
        with m.If(self._found & ~self.used[0]):
            m.d.sync += self.slots[0].eq(number)
        with m.If(self._found):
            m.d.sync += map(Signal.eq, self.slots[1:], [number, *self.slots[1:]])

    def _unwelcome(self, m: Module, retires: Value) -> Value:
        """A clock after a block: whether its column is erased, repeated or out of range."""
        # The scan copies the mask into a small RAM, and then each block bars its own column.
        depth = 1 << len(self.column)
        m.submodules["barred"] = barred = Memory(shape=1, depth=depth, init=[1] * depth)
        write, read = barred.write_port(), barred.read_port(domain="comb")
        m.d.comb += [
            write.addr.eq(Mux(self._scanning, self._number, self.column)),
            write.data.eq(self._found | ~self._scanning),
            write.en.eq(self._scanning | retires),
            read.addr.eq(self.column),
        ]
        return delayed(m, retires & read.data, 1, "unwelcome", reset=True)
