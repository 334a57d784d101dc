"""Keep the updates of one line in order, while those of different lines overlap."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.credits import Credits
from ..common.registers import assigned, delayed, extended
from ..common.stages import SkidBuffer

# So many updates may be under way. Whole lines keep their full rate if a write is answered within
# about 12 clocks fewer.
SLOTS = 40
# Lines are told apart by a hash. Two that share one only wait for each other.
_HASH_BITS = 12


def line_hash(line: Value) -> Value:
    return reduce(xor, (line[at : at + _HASH_BITS] for at in range(0, len(line), _HASH_BITS)))


class OpenLines(wiring.Component):
    """The lines of up to ``slots`` updates that have begun and not ended. They end in order.

    Ports:
        key: in. A line's hash.
        begins: in. Notes it.
        ends: in. Forgets the oldest.
        is_open: out. Two clocks ago, ``key`` was noted.
        is_empty: out. A clock ago, none was.
    """

    def __init__(self, key_bits: int, slots: int) -> None:
        self._slots = slots
        inputs = {"key": In(key_bits), "begins": In(1), "ends": In(1)}
        super().__init__(inputs | {"is_open": Out(1), "is_empty": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, slots = Module(), self._slots
        newest, oldest, is_used = Signal(slots, init=1), Signal(slots, init=1), Signal(slots)
        with m.If(self.begins):
            m.d.sync += newest.eq(newest.rotate_left(1))
        with m.If(self.ends):
            m.d.sync += oldest.eq(oldest.rotate_left(1))
        is_next = newest & self.begins.replicate(slots)
        m.d.sync += is_used.eq(is_used & ~(oldest & self.ends.replicate(slots)) | is_next)
        matches = Signal(slots, reset_less=True)
        for at in range(slots):
            key = Signal.like(self.key, name=f"key{at}", reset_less=True)
            # A free slot follows the key, so that `begins` need not reach its bits.
            with m.If(~is_used[at]):
                m.d.sync += key.eq(self.key)
            m.d.sync += matches[at].eq(is_used[at] & (key == self.key))
        m.d.sync += [self.is_open.eq(matches.any()), self.is_empty.eq(~is_used.any())]
        return m


class UpdateScheduler(wiring.Component):
    """Begins updates in the order in which they come. The scrubber's and the user's take turns.

    One that reads waits until every earlier update of its line has ended. One that does not waits
    until every earlier read has come back, so that lines are written in order too.

    Ports:
        user, own: in. Updates.
        has_room: in. One may begin.
        update, begins: out.
        reads: out. The lines of those that read.
        has_read: in. One of them has come back.
        ends: in. The oldest update is in the memory, or will not be written.
        is_idle: out. None is under way.
    """

    def __init__(self, layout: data.StructLayout, slots: int = SLOTS) -> None:
        self._slots, updates = slots, stream.Signature(layout)
        super().__init__(
            {
                "user": In(updates),
                "own": In(updates),
                "has_room": In(1),
                "update": Out(layout),
                "begins": Out(1),
                "reads": Out(stream.Signature(layout["line"].width)),
                "has_read": In(1),
                "ends": In(1),
                "is_idle": Out(1),
            }
        )

    def _merge(self, m: Module, merged: stream.Interface) -> None:
        takes_own, chosen = Signal(), Signal(self.update.shape())
        m.d.comb += [
            chosen.eq(Mux(takes_own, self.own.payload, self.user.payload)),
            *assigned(merged.payload, chosen, key=line_hash(chosen.line)),
            merged.valid.eq(Mux(takes_own, self.own.valid, self.user.valid)),
            self.own.ready.eq(merged.ready & takes_own),
            self.user.ready.eq(merged.ready & ~takes_own),
        ]
        with m.If(merged.ready):
            m.d.sync += takes_own.eq(self.own.valid & (~takes_own | ~self.user.valid))

    def elaborate(self, platform: Any) -> Module:
        m, reads, begins = Module(), self.reads, self.begins
        key_bits = min(len(self.update.line), _HASH_BITS)
        m.submodules.stage = stage = SkidBuffer(extended(self.update.shape(), key=key_bits))
        m.submodules.open_lines = open_lines = OpenLines(key_bits, self._slots)
        m.submodules.credits = slots = Credits(self._slots)
        self._merge(m, stage.i)
        head, has_room = stage.o.payload, self.has_room & slots.has_room
        # For how long the update has been compared with the open lines.
        is_compared = Signal(2)
        m.d.sync += is_compared.eq(Mux(stage.o.valid & ~begins, Cat(1, is_compared[0]), 0))
        # The reads that have not come back, less the one that may have begun in the last clock.
        awaited, awaits_none = Signal(range(self._slots + 1)), Signal()
        has_asked = delayed(m, begins & head.reads, 1, "has_asked", reset=True)
        with m.If(has_asked != self.has_read):
            m.d.sync += awaited.eq(awaited + Mux(has_asked, 1, -1))
        m.d.sync += awaits_none.eq((awaited == 0) & ~has_asked & ~(begins & head.reads))
        may_read = is_compared[1] & ~open_lines.is_open & ~reads.valid
        may_begin = has_room & Mux(head.reads, may_read, awaits_none)
        line = Signal.like(head.line, reset_less=True)
        with m.If(~reads.valid):
            m.d.sync += [line.eq(head.line), reads.valid.eq(begins & head.reads)]
        with m.Elif(reads.ready):
            m.d.sync += reads.valid.eq(0)
        m.d.comb += [
            stage.o.ready.eq(may_begin),
            begins.eq(stage.o.valid & may_begin),
            *assigned(self.update, head),
            reads.payload.eq(line),
            open_lines.key.eq(head.key),
            open_lines.begins.eq(begins),
            open_lines.ends.eq(self.ends),
            slots.takes.eq(begins),
            slots.returns.eq(self.ends),
        ]
        was_busy = delayed(m, stage.o.valid, 1, "was_busy", reset=True)
        m.d.sync += self.is_idle.eq(open_lines.is_empty & ~stage.o.valid & ~was_busy)
        return m
