"""Frame stripes and list their erased columns, with little logic for each column."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.bit_ram import BitRam
from ....common.counter import Counter
from ....common.lookup import at_least, picked
from ....common.registers import assigned, delayed, extended, partial_ors
from ....common.symbol_format import index_bits
from ....solver.layouts import erasures_layout
from .stripe_framer import Framing

# One clock has time to choose among 2 ** this many bits.
_PICK_BITS = 3


def _look_up_clocks(code: Code, has_mask: bool) -> int:
    """From a column's number to whether it is erased."""
    return -(-index_bits(code.columns) // _PICK_BITS) if has_mask else BitRam.latency


class StripeScanner(wiring.Component):
    """Does the work of the framer, the erasure tracker and the locator, a column a clock.

    The columns that may still come are bits in a RAM. A mask is scanned into it while the stripe's
    first block passes. With a late mask it is scanned when the stripe has ended.

    Ports:
        i: in. Blocks, each ending at ``last``. If a :class:`BlockInput` made them, its findings
            count as bad framing too.
        o: out. The same, with no latency; ``is_first`` marks a stripe's first block. After each
            stripe comes one more beat, which ``ends`` it and has nothing else.
        job: out. Offered after that beat; the next stripe waits until it is taken. Slot 0 has the
            highest column. A stripe that is bad, or has too many erasures, solves none. With
            ``data_only``, no parity column is solved.
        is_listed: out. With a mask, ``job`` has its columns, though it is not yet offered.
    """

    def __init__(
        self, code: Code, layout: data.StructLayout, framing: Framing, data_only: bool
    ) -> None:
        self._code, self._has_mask, self._data_only = code, framing is Framing.MASK, data_only
        self.layout = extended(layout, is_first=1, ends=1)
        super().__init__(
            {
                "i": In(stream.Signature(layout)),
                "o": Out(stream.Signature(self.layout)),
                "job": Out(stream.Signature(erasures_layout(code))),
                "is_listed": Out(1),
            }
        )

    @staticmethod
    def scan_clocks(code: Code, framing: Framing) -> int:
        """From the clock that starts a scan to the first in which it is seen to be over."""
        return code.columns + 2 + _look_up_clocks(code, framing is Framing.MASK)

    def elaborate(self, platform: Any) -> Module:
        m, code, i, o, beat = Module(), self._code, self.i, self.o, self.i.payload
        m.submodules.expected = expected = BitRam(code.columns)
        is_first = Signal(init=1)
        # Both are registers, since the input's handshake goes through them.
        passes = Signal(init=1)
        ends = Signal()
        opens_block = Signal()
        offered, block_ends = i.valid & passes, i.valid & i.ready & beat.last
        m.d.comb += [i.ready.eq(o.ready & passes), o.valid.eq(offered | ends)]
        m.d.comb += assigned(o.payload, beat, is_first=is_first, ends=ends)

        column = Signal.like(beat.id, reset_less=True)
        is_in_range = delayed(m, ~at_least(column, code.columns), 1, "is_in_range")
        is_expected = delayed(m, is_in_range, 1, "was_in_range") & expected.read_data
        is_checked = Signal()
        m.d.comb += [expected.read_address.eq(column), expected.write_address.eq(column)]
        m.d.comb += expected.write_enable.eq(is_checked & is_in_range)
        starts_scan = Signal()
        is_scanning, survives, erased, wanted = self._scan(m, expected, starts_scan)

        user = Signal.like(beat.user, reset_less=True)
        with m.If(offered):
            m.d.sync += user.eq(beat.user)
        is_faulty, is_out_of_step = self._faults(m, column, opens_block, is_first, offered, user)
        with m.If(delayed(m, is_checked, 1, "was_checked", reset=True) & ~is_expected):
            m.d.sync += is_out_of_step.eq(1)
        is_bad, job = is_faulty | is_out_of_step, self.job.payload
        m.d.comb += [
            job.status.eq(delayed(m, Cat(erased[-1], 0, is_bad), 1, "status")),
            job.solves.eq(delayed(m, Mux(is_bad | erased[-1], 0, wanted), 1, "solves")),
        ]

        is_final = Signal(reset_less=True)
        if self._has_mask:
            is_marker = ~delayed(m, partial_ors(~user), 1, "survivors").any() & ~is_first
            self._count_blocks(m, is_final, starts_scan, survives, is_checked, is_marker)
            ends_stripe = is_final
        else:
            with m.If(passes):
                m.d.sync += is_final.eq(beat.user)
            ends_stripe = Mux(passes, beat.user, is_final)
        with m.If(block_ends):
            m.d.sync += passes.eq(0)

        with m.FSM():
            with m.State("OPEN"):
                # Waits for a block's first beat, which names its column.
                m.d.comb += opens_block.eq(1)
                m.d.sync += column.eq(beat.id)
                if self._has_mask:
                    m.d.comb += starts_scan.eq(i.valid & is_first)
                with m.If(i.valid):
                    m.next = "LOOK_UP"
            with m.State("LOOK_UP"):
                # Waits for the RAM to be filled, and reads the column's bit.
                with m.If(~is_scanning):
                    m.next = "CHECK"
            with m.State("CHECK"):
                # Notes a column that was not expected, and expects this one no more.
                m.d.comb += [is_checked.eq(1), self.is_listed.eq(1)]
                m.next = "PASS"
            with m.State("PASS"):
                # Waits for the block's last beat, unless that has gone already.
                m.d.comb += self.is_listed.eq(1)
                with m.If(~passes | block_ends):
                    m.d.sync += [passes.eq(~ends_stripe), ends.eq(ends_stripe)]
                    m.d.sync += is_first.eq(ends_stripe)
                    with m.If(ends_stripe):
                        m.next = "END"
                    with m.Else():
                        m.next = "OPEN"
            with m.State("END"):
                # Waits for the beat that ends the stripe to be taken.
                with m.If(o.ready):
                    m.d.sync += ends.eq(0)
                    if not self._has_mask:
                        m.d.comb += starts_scan.eq(1)
                    m.next = "OFFER" if self._has_mask else "LIST"
            if not self._has_mask:
                with m.State("LIST"):
                    # Waits while the columns that did not come are listed.
                    with m.If(~is_scanning):
                        m.next = "OFFER"
            with m.State("OFFER"):
                # Waits for the job to be taken.
                m.d.comb += self.job.valid.eq(1)
                with m.If(self.job.ready):
                    m.d.sync += [is_faulty.eq(0), passes.eq(1)]
                    if not self._has_mask:
                        m.d.sync += is_out_of_step.eq(0)
                    m.next = "OPEN"
        return m

    def _scan(
        self, m: Module, expected: BitRam, starts: Value
    ) -> tuple[Value, Value, Value, Value]:
        """List the erased columns, and fill the RAM with those to expect.

        Returns whether the scan is under way, whether it has just met a survivor, and two masks of
        slots: those that hold a column, with one more for too many, and those that are wanted.
        """
        code, job = self._code, self.job.payload
        m.submodules.scanned = scanned = Counter(code.columns)
        # With a late mask, a scan after the reset fills the RAM for the first stripe.
        runs = Signal(init=not self._has_mask)
        m.d.comb += scanned.step.eq(runs)
        m.d.sync += runs.eq(starts | runs & ~scanned.last)
        clocks = _look_up_clocks(code, self._has_mask)
        if self._has_mask:
            is_erased = self._mask_bit(m, scanned.value, runs, clocks)
        else:
            is_erased = expected.read_data
            with m.If(runs):
                m.d.comb += expected.read_address.eq(scanned.value)
        found = delayed(m, scanned.value, clocks, "found")
        is_there = delayed(m, runs, clocks, "is_there", reset=True)
        with m.If(is_there):
            m.d.comb += [expected.write_address.eq(found), expected.write_enable.eq(1)]
            m.d.comb += expected.write_data.eq(~is_erased if self._has_mask else 1)

        # The scan that only fills the RAM must not list what it held at power-up.
        lists = Signal()
        erased = Signal(code.r + 1, reset_less=True)
        wanted = Signal(code.r, reset_less=True)
        columns = Signal(job.columns.shape(), reset_less=True)
        m.d.comb += job.columns.eq(columns)
        with m.If(is_there & is_erased & (self._has_mask | lists)):
            is_wanted = ~at_least(found, code.k)
            m.d.sync += [columns.eq(Cat(found, columns)), erased.eq(Cat(1, erased))]
            m.d.sync += wanted.eq(Cat(is_wanted, wanted))
        with m.If(starts):
            m.d.sync += [erased.eq(0), wanted.eq(0), lists.eq(1)]
        # The last write lands a clock after it is made.
        is_scanning = Signal(init=not self._has_mask)
        m.d.sync += is_scanning.eq(starts | runs | is_there)
        return is_scanning, is_there & ~is_erased, erased, wanted if self._data_only else erased

    def _mask_bit(self, m: Module, index: Value, runs: Value, clocks: int) -> Value:
        """A bit of the mask as it was when the scan started, ``clocks`` later."""
        mask = Signal(self._code.columns, reset_less=True)
        with m.If(~runs):
            m.d.sync += mask.eq(self.i.payload.user)
        size, bits = 1 << _PICK_BITS, mask
        for clock in range(clocks):
            groups = (list(bits[at : at + size]) for at in range(0, len(bits), size))
            chosen = Cat(picked(index[:_PICK_BITS], group) for group in groups)
            bits = delayed(m, chosen, 1, f"bits{clock}")
            if clock < clocks - 1:
                index = delayed(m, index[_PICK_BITS:], 1, f"group{clock}")
        return bits

    def _faults(
        self,
        m: Module,
        column: Value,
        opens_block: Value,
        is_first: Value,
        offered: Value,
        user: Value,
    ) -> tuple[Signal, Signal]:
        """Two flags: this stripe is bad; and so is every one until the stripes line up again."""
        i, beat = self.i, self.i.payload
        is_faulty = Signal()
        is_out_of_step = Signal()
        if self._has_mask:
            # A wrong column or mask can mean a block too many or too few, which shifts every later
            # stripe. Only a new mask that comes as a stripe opens shows that they line up again.
            changes = delayed(m, partial_ors(beat.user ^ user), 1, "changes").any()
            was_offered = delayed(m, offered, 1, "was_offered", reset=True)
            has_opened = delayed(m, opens_block & is_first, 1, "has_opened")
            is_kept = Mux(has_opened, is_out_of_step & ~changes, is_out_of_step | changes)
            with m.If(was_offered):
                m.d.sync += is_out_of_step.eq(is_kept)
        id_moves = offered & ~opens_block & (beat.id != column)
        if "wrong_length" in beat.shape().members:
            id_moves = offered & beat.last & beat.id_moved
            with m.If(i.valid & i.ready & beat.last & beat.wrong_length):
                m.d.sync += is_faulty.eq(1)
        with m.If(delayed(m, id_moves, 1, "id_moved", reset=True)):
            m.d.sync += is_out_of_step.eq(1)
        return is_faulty, is_out_of_step

    def _count_blocks(
        self,
        m: Module,
        is_final: Signal,
        starts: Value,
        survives: Value,
        is_checked: Value,
        is_marker: Value,
    ) -> None:
        """A stripe has a block for each survivor in its first mask. All ones end it early."""
        blocks_left = Signal(range(self._code.columns + 1), reset_less=True)
        with m.If(starts):
            m.d.sync += blocks_left.eq(0)
        with m.Elif(survives | is_checked):
            m.d.sync += blocks_left.eq(blocks_left + Mux(is_checked, -1, 1))
        with m.If(is_checked):
            m.d.sync += is_final.eq(~at_least(blocks_left, 2) | is_marker)
