"""A store-and-forward FIFO in block RAM."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .ram import RegisteredRam
from .registers import delayed, wide_enable
from .symbol_format import index_bits

# It counts as full with 16 words free, for the beats that are on their way.
_MARGIN_BITS = 4
MARGIN = 1 << _MARGIN_BITS


def fifo_depth(words: int) -> int:
    return 1 << index_bits(words + MARGIN + 1)


class PacketFifo(wiring.Component):
    """Holds beats back until they are committed, and can drop them until then.

    It has room for ``words`` beats that are not committed. Once committed, they leave with no gap.

    Ports:
        beat: in. A payload.
        pushes: in. Writes it, up to twelve clocks after ``has_room`` was high.
        commits: in, with a push. All that is written so far may leave.
        confirms: in, with no push. The same.
        aborts: in, with no push. Drops what was written since the last commit.
        has_room: out, a register.
        o: out. The beats, from registers, the first ``latency`` clocks after their commit.
    """

    latency = 4
    _input_registers = 0

    def __init__(self, layout: data.StructLayout, words: int) -> None:
        self.depth = fifo_depth(words)
        super().__init__(
            {
                "beat": In(layout),
                "pushes": In(1),
                "commits": In(1),
                "confirms": In(1),
                "aborts": In(1),
                "has_room": Out(1),
                "o": Out(stream.Signature(layout)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        ram = RegisteredRam(self.beat.shape().size, self.depth, holds_output=True, lut_words=0)
        m.submodules.ram = ram
        head, tail = ram.write_address, ram.read_address
        committed = Signal.like(head)
        beat, pushes, commits, confirms, aborts = (
            delayed(m, getattr(self, name), self._input_registers, name, reset=name != "beat")
            for name in ("beat", "pushes", "commits", "confirms", "aborts")
        )
        m.d.comb += [ram.write_data.eq(beat), ram.write_enable.eq(pushes)]
        with m.If(aborts):
            m.d.sync += head.eq(committed)
        with m.Elif(pushes):
            m.d.sync += head.eq(head + 1)
        with m.If(commits):
            m.d.sync += committed.eq(head + 1)
        with m.If(confirms):
            m.d.sync += committed.eq(head)
        level = delayed(m, (head - tail)[_MARGIN_BITS : len(head)], 1, "level", reset=True)
        m.d.sync += self.has_room.eq(~level.all())

        # The RAM's register and the output's stall together, so no second FIFO is needed.
        advance = Signal()
        has_word = Signal()
        is_read = Signal()
        next_tail = Signal.like(tail, init=1)
        reads = self._reads(advance, is_read)
        m.d.comb += [advance.eq(o.ready | ~o.valid), ram.read_enable.eq(reads)]
        with m.If(reads & has_word):
            m.d.sync += [tail.eq(next_tail), next_tail.eq(next_tail + 1)]
            m.d.sync += has_word.eq(next_tail != committed)
        with m.Else():
            m.d.sync += has_word.eq(tail != committed)
        with m.If(reads):
            m.d.sync += is_read.eq(has_word)
        with m.If(advance):
            m.d.sync += o.valid.eq(is_read)
        m.d.comb += ram.output_enable.eq(self._loads(m, platform, advance, is_read))
        m.d.comb += o.payload.eq(ram.read_data)
        return m

    def _reads(self, advance: Signal, is_read: Signal) -> Any:
        return advance

    def _loads(self, m: Module, platform: Any, advance: Signal, is_read: Signal) -> Any:
        return advance & is_read


class WidePacketFifo(PacketFifo):
    """A :class:`PacketFifo` with no gap between two commits that have waited either.

    Its RAMs lie far apart, so its inputs get a register, which adds a clock.
    """

    _input_registers = 1

    def _reads(self, advance: Signal, is_read: Signal) -> Any:
        return advance | ~is_read

    def _loads(self, m: Module, platform: Any, advance: Signal, is_read: Signal) -> Any:
        return wide_enable(m, platform, self.o, is_read)
