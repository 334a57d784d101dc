"""Find a frame's trailer, and verify its frame check."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.counter import Counter
from ...common.crc import Crc32
from ...common.registers import delayed, partial_or_bits, partial_ors
from ...common.symbol_format import SymbolFormat, index_bits
from ..parts.frame_check import half_clocks, mismatches
from ..parts.words import WORD_BITS, fields_of
from .layouts import contents_layout


def last_word_bits(link: PacketLink) -> int:
    return index_bits(link.frame_words)


def contents_of(m: Module, link: PacketLink, verdict: data.View) -> tuple[data.View, Value]:
    """What a data frame's verdict says of its body, and whether that is short enough."""
    contents = Signal(contents_layout(link))
    return contents, fields_of(link).read_contents(m, contents, verdict)


def checker_ports(link: PacketLink, symbol: SymbolFormat) -> dict[str, Any]:
    verdict = {"is_intact": 1, "last_word": last_word_bits(link), "fields": fields_of(link).trailer}
    verdict["digest"] = fields_of(link).digest_bits
    return {
        "data": In(symbol.width),
        "has_data": In(1),
        "ends": In(1),
        "in_header": Out(1, init=1),
        "header": Out(fields_of(link).header),
        "has_verdict": Out(1),
        "verdict": Out(data.StructLayout(verdict)),
    }


class FrameChecker(wiring.Component):
    """Tries every word of a frame as its trailer. The last word that is not zero decides.

    Zeros may follow a trailer, so the frame's end does not say where it is.

    Ports:
        data: in. Whole words, a beat at a time.
        has_data: in. ``data`` holds a beat.
        ends: in. The frame ends, with or without a beat.
        in_header: out. A beat that came now would be part of a header.
        header: out, from ``header_latency`` clocks after its last beat, until the next replaces it.
        has_verdict: out, ``latency`` clocks after a frame ends.
        verdict: out, with that. ``is_intact`` says that the frame check holds, ``last_word`` is the
            index of the body's last word, ``fields`` is the trailer's lower half, and ``digest``
            depends on its upper half.
    """

    header_latency = 2

    def __init__(self, link: PacketLink, symbol: SymbolFormat) -> None:
        self._link, self._symbol = link, symbol
        # A clock to gather a word, some to run half the rounds from each side, one to compare and
        # one to note the result.
        self.latency = 3 + half_clocks(link)
        super().__init__(checker_ports(link, symbol))

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), self._symbol.width
        link, mixing = self._link, half_clocks(self._link)
        m.submodules.crc = crc = Crc32(width)
        m.submodules.beat = beat = Counter(self._symbol.beats, first=range(1))
        m.d.comb += [crc.data.eq(self.data), crc.has_data.eq(self.has_data)]
        m.d.comb += [crc.clears.eq(self.ends), beat.step.eq(self.has_data)]
        m.d.sync += self.in_header.eq(self.ends | self.in_header & ~beat.wraps)
        word = Signal(WORD_BITS, reset_less=True)
        crc_before = Signal(32, reset_less=True)
        with m.If(self.has_data if width < WORD_BITS else 1):
            m.d.sync += word.eq(Cat(word[width:], self.data))
        with m.If(beat.first):
            m.d.sync += crc_before.eq(crc.value)
        header = Signal(fields_of(link).header, name="last_header", reset_less=True)
        is_header = delayed(m, beat.wraps & self.in_header, 1, "is_header")
        with m.If(is_header):
            m.d.sync += header.eq(word)
        m.d.comb += self.header.eq(header)

        fields, frame_check = word[:32], word[32:]
        differs, digest = mismatches(m, link, crc_before ^ fields, frame_check)
        is_word = delayed(m, beat.wraps & ~self.in_header, 1 + mixing, "is_word", reset=True)
        counts = delayed(m, is_word, 1, "counts", reset=True)
        is_nonzero = Signal(partial_or_bits(width), reset_less=True)
        with m.If(self.has_data):
            m.d.sync += is_nonzero.eq(partial_ors(self.data) | Mux(beat.first, 0, is_nonzero))
        nonzero_parts = delayed(m, is_nonzero, 1, "nonzero_parts")
        has_ones = delayed(m, nonzero_parts.any(), mixing - 1, "has_ones")
        decides = delayed(m, is_word & has_ones, 1, "decides", reset=True)

        verdict = Signal(self.verdict.shape(), name="so_far", reset_less=True)
        is_intact = Signal()
        # The place in the body of the word before the present one. The header's is -1.
        place = Signal(len(verdict.last_word) + 1, reset_less=True)
        m.d.comb += [self.verdict.eq(verdict), self.verdict.is_intact.eq(is_intact)]
        m.d.comb += self.has_verdict.eq(delayed(m, self.ends, self.latency, "ends", reset=True))
        late_fields = delayed(m, fields, 1 + mixing, "fields")
        with m.If(decides):
            m.d.sync += [verdict.fields.eq(late_fields), verdict.digest.eq(digest)]
            m.d.sync += [verdict.last_word.eq(place), is_intact.eq(~differs.any() & ~place[-1])]
        with m.If(self.has_verdict):
            m.d.sync += is_intact.eq(0)
        with m.If(delayed(m, is_header, 1 + mixing, "starts")):
            m.d.sync += place.eq(-1)
        with m.Elif(counts):
            m.d.sync += place.eq(place + 1)
        return m
