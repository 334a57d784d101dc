"""From a descriptor to the buffers that a stripe reads, and the columns that it solves."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..common.lookup import at_least
from ..common.registers import delayed
from ..common.symbol_format import index_bits
from .descriptor import CODE_BITS, HEADER, READS, WORD_BITS, WRITES, JobStatus, Operation
from .shape import OffloadShape
from .words import WordReader

_FLAG_BITS = (READS | WRITES).bit_length()


def _is_outside(value: Value, most: int) -> Value:
    return ~value.any() | at_least(value, most + 1)


class DescriptorParser(wiring.Component):
    """Every job is the solving of r erased columns, so only its list of buffers differs.

    A rebuild reads the first k columns that it may, and erases the others. An update reads the new
    and the old data as one column, which sums their difference. It also reads the old parity,
    though that is erased, and so gets back the sum of the two. A check does the same with all the
    data, and must get zero.

    Ports:
        starts: in. A descriptor has been asked for.
        r: in. Its beats.
        entry, place, stores: out. A word of the table.
        plan: out. It holds from ``is_done`` until ``starts``.
        is_done: out, for a clock.
    """

    def __init__(self, shape: OffloadShape) -> None:
        self._shape = shape
        table = {"entry": Out(shape.entry), "place": Out(index_bits(shape.table_words))}
        outputs = table | {"stores": Out(1), "plan": Out(shape.plan), "is_done": Out(1)}
        super().__init__({"starts": In(1), "r": shape.bus.member("r")} | outputs)

    def _erase(self, m: Module, erased: Signal, column: Value, is_wanted: Value) -> None:
        """The engine wants the highest column in slot 0, and solves from the lowest up."""
        erasures, more = self.plan.erasures, Cat(1, erased)
        columns = Value.cast(erasures.columns)
        m.d.sync += [columns.eq(Cat(column, columns)), erased.eq(more)]
        m.d.sync += erasures.solves.eq(Mux(is_wanted, more, erasures.solves << 1))

    def elaborate(self, platform: Any) -> Module:
        m, shape, plan, code = Module(), self._shape, self.plan, self._shape.code
        m.submodules.words = words = WordReader(shape)
        wiring.connect(m, wiring.flipped(self.r), words.r)
        m.d.comb += words.starts.eq(self.starts)
        word, size = words.o.payload, shape.bus.size

        updates = Signal(reset_less=True)
        is_bad = Signal(reset_less=True)
        is_missing = Signal(reset_less=True)
        # The columns that are still to come, and how many of them must not be erased.
        left = Signal(code.columns.bit_length(), reset_less=True)
        needed = Signal(code.k.bit_length(), reset_less=True)
        column = Signal(shape.column_bits, reset_less=True)
        # An update's one data column, once it has been seen; and this entry is its old data.
        changed = Signal.like(column)
        has_changed = Signal(reset_less=True)
        is_older = Signal(reset_less=True)
        # A bit for each erased column so far, and the next one's place in the table.
        erased = Signal(len(plan.erasures.solves), reset_less=True)
        target = Signal(len(self.place), reset_less=True)
        is_erased = Signal(reset_less=True)
        low = Signal(WORD_BITS, reset_less=True)
        reads, writes = ((low & flag).any() for flag in (READS, WRITES))
        has_enough = delayed(m, needed == 0, 1, "has_enough")
        is_last = delayed(m, left == 1, 1, "is_last")
        is_parity = has_enough & ~is_older
        has_wrong_flags = Mux(
            updates,
            Mux(is_parity, reads != writes, writes | Mux(is_older, ~reads, reads & has_changed)),
            writes & (reads | plan.checks),
        )
        is_misaligned = (reads | writes) & low[_FLAG_BITS:size].any()

        entry = Signal(shape.entry, reset_less=True)
        m.d.comb += self.entry.eq(entry)
        m.d.sync += [self.stores.eq(0), self.is_done.eq(0)]

        def on_word(following: str, *statements: Any) -> None:
            m.d.comb += words.o.ready.eq(1)
            m.d.sync += statements
            with m.If(words.o.valid):
                m.next = following

        # A register for each word of the header, which has a clock to spare before the next.
        refusals = Signal(data.StructLayout(dict.fromkeys(HEADER, 1)))
        m.d.sync += [refusals.eq(0), is_bad.eq(is_bad | refusals.as_value().any())]

        def refuse_if(name: str, condition: Value) -> Any:
            return refusals[name].eq(words.o.valid & condition)

        with m.FSM():
            with m.State("IDLE"):
                # Waits for a descriptor.
                cleared = (is_bad, is_missing, has_changed, is_older, column, erased)
                m.d.sync += [Cat(cleared).eq(0), target.eq(-1)]
                with m.If(self.starts):
                    m.next = "RESULT"
            with m.State("RESULT"):
                # Waits for that word. If it is not zero, the job has been done before.
                on_word(
                    "OPERATION",
                    refuse_if("result", word.any()),
                    plan.sources.eq(0),
                    plan.erasures.eq(0),
                )
            with m.State("OPERATION"):
                # Waits for that word.
                on_word(
                    "CODE",
                    refuse_if("operation", _is_outside(word, max(Operation))),
                    updates.eq(word[:2] == Operation.UPDATE),
                    plan.checks.eq(word[:2] == Operation.CHECK),
                )
            with m.State("CODE"):
                # Waits for that word.
                k, r = word[:CODE_BITS], word[CODE_BITS:]
                is_outside = _is_outside(k, code.k) | _is_outside(r, code.r)
                columns = k[: len(needed)] + r[: code.r.bit_length()]
                on_word("STRIPES", refuse_if("code", is_outside), needed.eq(k), left.eq(columns))
            with m.State("STRIPES"):
                # Waits for that word.
                too_many = at_least(word, shape.most_stripes + 1)
                on_word("LOW", refuse_if("stripes", too_many), plan.stripes.eq(word))
            with m.State("LOW"):
                # Waits for the first half of an entry.
                on_word("HIGH", low.eq(word))
                with m.If(is_bad):
                    m.next = "SKIP"
            with m.State("HIGH"):
                # Waits for its second half.
                on_word(
                    "SOURCE",
                    entry.base.eq(Cat(low, word)[size:]),
                    entry.column.eq(Mux(is_older, changed, column)),
                    entry.writes.eq(writes),
                    is_erased.eq(is_parity | ~updates & ~reads),
                )
            with m.State("SOURCE"):
                # Lists the buffer, if it is read.
                is_read = reads & (~is_erased | updates | plan.checks)
                m.d.sync += [self.place.eq(plan.sources), self.stores.eq(is_read)]
                with m.If(is_read):
                    m.d.sync += plan.sources.eq(plan.sources + 1)
                with m.If(reads & ~is_erased):
                    m.d.sync += [changed.eq(column), has_changed.eq(1)]
                m.d.sync += is_bad.eq(has_wrong_flags | is_misaligned | is_older & ~has_changed)
                m.d.sync += is_missing.eq(is_missing | plan.checks & ~reads)
                m.next = "TARGET"
                with m.If(is_older):
                    m.next = "SKIP"
            with m.State("TARGET"):
                # Lists it again, if it is erased.
                m.d.sync += [self.place.eq(target), self.stores.eq(is_erased)]
                m.d.sync += [column.eq(column + 1), left.eq(left - 1), is_older.eq(is_last)]
                with m.If(is_erased):
                    m.d.sync += target.eq(target - 1)
                    self._erase(m, erased, column, writes | plan.checks)
                with m.Else():
                    m.d.sync += needed.eq(needed - 1)
                m.next = "LOW"
                with m.If(is_last & ~updates):
                    m.next = "SKIP"
            with m.State("SKIP"):
                # Waits for the rest of the descriptor to pass.
                m.d.comb += words.skips.eq(1)
                with m.If(~words.is_busy):
                    m.next = "JUDGE"
            with m.State("JUDGE"):
                # Gives the status.
                m.d.sync += [plan.status.eq(JobStatus.DONE), self.is_done.eq(1)]
                with m.If(words.has_failed):
                    m.d.sync += plan.status.eq(JobStatus.RING_ERROR)
                with m.Elif(is_bad):
                    m.d.sync += plan.status.eq(JobStatus.BAD_DESCRIPTOR)
                with m.Elif(is_missing | ~has_enough):
                    m.d.sync += plan.status.eq(JobStatus.TOO_MANY_ERASURES)
                m.next = "IDLE"
        return m
