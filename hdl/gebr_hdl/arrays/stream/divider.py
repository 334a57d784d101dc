"""The encoder's arithmetic."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ...common.counter import BeatCounter
from ...common.fifo import Fifo
from ...common.luts import drive_luts
from ...common.modular import incremented
from ...common.ram import Ram, RegisteredRam
from ...common.ram_target import LUT_RAM_WORDS
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ...common.update_ram import UpdateRam
from ...network.graph import Xor


class Divider(wiring.Component):
    """Fills in the parity columns, by dividing the data by one root of the generator after another.

    State l turns by l rows a column. The sum of the states is the next parity column, and feeding
    that in as well leads on to the one after. Nothing stalls inside: a beat is taken only if the
    FIFO at the end will have room for it.

    Ports:
        i: arrays, as from :class:`ByteInput`, with the local parity of the data filled in.
        o: the same with the parity, ``latency`` clocks later, and without the rows that the layout
            leaves out. With ``parity_only``, without the data too.
    """

    def __init__(
        self,
        code: Code,
        layout: data.StructLayout,
        symbol: SymbolFormat,
        blocks: data.StructLayout,
        parity_only: bool = False,
    ) -> None:
        self._code, self._symbol, self._parity_only = code, symbol, parity_only
        # A register divides the way from a word to its update, if the word is not soon due again.
        self._registers = int(self._revisit(code.r - 1) > UpdateRam.latency + 1)
        # Another comes before the FIFO, but for a pivot of one beat, which is a register itself.
        self._last_registers = int(symbol.beats > 1)
        self._to_fifo = UpdateRam.latency + self._registers + self._last_registers
        self.latency = self._to_fifo + Fifo.latency
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(blocks))})

    def _revisit(self, turn: int) -> int:
        return (self._code.n - turn) * self._symbol.beats

    def elaborate(self, platform: Any) -> Module:
        m, code, i = Module(), self._code, self.i
        m.submodules.fifo = fifo = Fifo(self.o.payload.shape(), self._to_fifo, starts_at_zero=True)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        takes = Signal()
        m.d.comb += [i.ready.eq(fifo.has_room), takes.eq(i.valid & fifo.has_room)]
        m.submodules.at = at = BeatCounter(self._symbol, code.n)
        m.d.comb += at.step.eq(takes)
        rams, is_blank = self._states(m, takes, at)

        read = delayed(m, i.payload, UpdateRam.latency, "read")
        # Each of these registers is one LUT from the RAMs up to r = 4, and so is each update.
        head = read.data ^ Mux(is_blank[0], 0, rams[0].word)
        head, sums, total = delayed(m, head, self._registers, "head"), [], Const(0, len(head))
        for l, ram in enumerate(rams):
            if l:
                # If a state is blank, so are those above it. With a fixed code, all are or none.
                total ^= Mux(is_blank[l], 0, ram.word) if 1 < l < len(is_blank) else ram.word
            blanked = Mux(is_blank[min(1, len(is_blank) - 1)], 0, total)
            sums.append(delayed(m, blanked, self._registers, f"sum{l}") if l else total)
        beat = delayed(m, read, self._registers, "beat")
        quotient = [beat.is_data.replicate(len(head)), sums[-1], head]
        for l, ram in enumerate(rams):
            update = Signal.like(head, name=f"update{l}")
            drive_luts(m, platform, Xor((3, 1)), [*quotient, sums[l]], update)
            m.d.comb += ram.update.eq(update)

        word = head ^ sums[-1]
        if not self._parity_only:
            word = Mux(beat.is_data, beat.data, word)
        word = delayed(m, word, self._last_registers, "word")
        is_dropped = i.payload.is_local & Const(code.stored_rows < code.n, 1)
        if self._parity_only:
            is_dropped |= i.payload.is_data
        if code.layout.has_zero_row:
            word = word ^ self._pivot(m, takes, at, word)
        m.d.comb += [
            fifo.pushes.eq(delayed(m, takes & ~is_dropped, self._to_fifo, "pushes", reset=True)),
            *assigned(fifo.beat, delayed(m, beat, self._last_registers, "pushed"), data=word),
        ]
        return m

    def _states(self, m: Module, takes: Value, at: BeatCounter) -> tuple[list[UpdateRam], Value]:
        """The RAMs, and whether their words count as zero, as in ``clears_next``."""
        code, symbol, rams = self._code, self._symbol, []
        is_blank = Signal(len(self.i.payload.clears_next), init=-1)
        with m.If(takes & at.last):
            m.d.sync += is_blank.eq(self.i.payload.clears_next)
        for turn in range(code.r):
            row = Signal(index_bits(code.n), name=f"state{turn}_row") if turn else at.row
            if turn:
                # The next column starts where this one is in its row `turn`.
                jump = Signal.like(row, name=f"state{turn}_jump", reset_less=True)
                with m.If(at.row == turn):
                    m.d.sync += jump.eq(row)
                with m.If(takes & at.ends_row):
                    m.d.sync += row.eq(Mux(at.last, jump, incremented(row, code.n)))
            m.submodules[f"state{turn}"] = ram = UpdateRam(
                symbol.width,
                symbol.words(code.n),
                self._revisit(turn),
                update_registers=self._registers,
            )
            m.d.comb += [ram.address.eq(symbol.address(row, at.beat)), ram.writes.eq(takes)]
            rams.append(ram)
        return rams, delayed(m, is_blank, UpdateRam.latency, "is_blank")

    def _pivot(self, m: Module, takes: Value, at: BeatCounter, word: Value) -> Value:
        """Row 0 of ``word``'s column. Adding it to the others makes Blaum-Roth's zero row."""
        beats, clocks = self._symbol.beats, self._to_fifo
        keeps = delayed(m, takes & self.i.payload.is_local, clocks, "keeps", reset=True)
        if beats == 1:
            # It is zero until row 0, so it can take the output's word, which saves a LUT a bit.
            pivot, ends = Signal(len(word), name="pivot"), takes & at.last
            with m.If(delayed(m, ends, clocks, "ends_column")):
                m.d.sync += pivot.eq(0)
            with m.Elif(keeps):
                m.d.sync += pivot.eq(word ^ pivot)
            return pivot
        ram = (RegisteredRam if beats > LUT_RAM_WORDS else Ram)(len(word), beats)
        m.submodules.pivot = ram
        early = delayed(m, at.beat, clocks - ram.latency, "pivot_beat")
        m.d.comb += [
            ram.read_address.eq(early),
            ram.write_address.eq(delayed(m, early, ram.latency, "kept_beat")),
            ram.write_data.eq(word),
            ram.write_enable.eq(keeps),
        ]
        return ram.read_data
