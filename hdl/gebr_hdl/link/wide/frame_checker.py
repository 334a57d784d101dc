"""Find a frame's trailer, and verify its frame check, on a wide bus."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring

from gebr_ref import PacketLink

from ...common.crc import CRC_BITS, advanced_value
from ...common.lookup import one_hot_choice
from ...common.registers import delayed
from ...common.symbol_format import SymbolFormat
from ..parts.frame_check import half_clocks, mismatches
from ..receiving.frame_checker import checker_ports
from .crc import WideCrc32
from .lanes import lane_bits, words_of


class WideFrameChecker(wiring.Component):
    """Tries the top word of every beat that is not zero as the trailer. The last of those decides.

    The header is word ``lead`` of a frame's first beat, and zeros come before it. The ports are
    those of the :class:`FrameChecker`. A frame may follow another in the next clock.
    """

    header_latency = 1

    def __init__(self, link: PacketLink, symbol: SymbolFormat, lead: int) -> None:
        self._link, self._lead, self._crc = link, lead, WideCrc32(symbol.width, lead)
        # A clock each to find the words that are zero, and to take the trailer out of the CRC.
        self._to_mixing = 1 + self._crc.latency + 1
        # Then the rounds, a clock to compare and one to note the result.
        self.latency = self._to_mixing + half_clocks(link) + 2
        super().__init__(checker_ports(link, symbol))

    @staticmethod
    def _top_word(m: Module, beat: Value, has_ones: Value) -> Value:
        """A clock later for each bit of its lane's number."""
        words, flags = words_of(beat), list(has_ones)
        while len(words) > 1:
            pairs, name = range(0, len(words), 2), f"top_of_{len(words)}"
            chosen = Cat(Mux(flags[at + 1], words[at + 1], words[at]) for at in pairs)
            words = words_of(delayed(m, chosen, 1, name))
            flags = list(
                delayed(m, Cat(flags[at] | flags[at + 1] for at in pairs), 1, f"{name}_is")
            )
        return words[0]

    def elaborate(self, platform: Any) -> Module:
        m, bits = Module(), lane_bits(len(self.data))
        m.submodules.crc = crc = self._crc
        m.d.sync += self.in_header.eq(self.ends | self.in_header & ~self.has_data)
        header = Signal(self.header.shape(), name="last_header", reset_less=True)
        with m.If(self.in_header):
            m.d.sync += header.eq(words_of(self.data)[self._lead])
        m.d.comb += self.header.eq(header)

        beat = delayed(m, self.data, 1, "beat")
        has_data = delayed(m, self.has_data, 1, "has_beat", reset=True)
        is_first = delayed(m, self.in_header, 1, "is_first")
        has_ones = delayed(m, Cat(word.any() for word in words_of(self.data)), 1, "has_ones")
        is_top = Cat(one & ~has_ones[lane + 1 :].any() for lane, one in enumerate(has_ones))
        top = Signal(bits)
        m.d.comb += top.eq(one_hot_choice(is_top, range(len(is_top))))
        m.d.comb += [crc.data.eq(beat), crc.has_data.eq(has_data)]
        m.d.comb += [crc.is_first.eq(is_first), crc.words.eq(top)]

        # The CRC has taken in the trailer. Its low half is wanted there, but its high half is not.
        trailer = delayed(m, self._top_word(m, beat, has_ones), crc.latency - bits - 1, "trailer")
        fields, frame_check = trailer[:CRC_BITS], trailer[CRC_BITS:]
        unwanted = delayed(m, advanced_value(frame_check, -CRC_BITS), 1, "unwanted")
        plain = delayed(m, crc.value ^ unwanted, 1, "plain")
        late_check = delayed(m, frame_check, 2, "frame_check")
        differs, digest = mismatches(m, self._link, plain, late_check)

        verdict = Signal(self.verdict.shape(), name="so_far", reset_less=True)
        m.d.comb += self.verdict.eq(verdict)
        m.d.comb += self.has_verdict.eq(delayed(m, self.ends, self.latency, "ends", reset=True))
        decides = has_data & (is_first | has_ones.any())
        late_fields = delayed(m, fields, half_clocks(self._link) + 3, "fields")
        place = self._place(m, has_data, is_first, top)
        with m.If(delayed(m, decides, self.latency - 2, "decides")):
            m.d.sync += [verdict.fields.eq(late_fields), verdict.last_word.eq(place)]
            m.d.sync += verdict.digest.eq(digest)
            m.d.sync += verdict.is_intact.eq(~differs.any() & ~place[-1])
        return m

    def _place(self, m: Module, has_data: Value, is_first: Value, top: Value) -> Value:
        """Of the word before lane ``top`` in the body, in time for the verdict. It has a sign."""
        has_data, is_first, top = (
            delayed(m, value, self.latency - 4, f"late_{name}")
            for name, value in (("has_data", has_data), ("is_first", is_first), ("top", top))
        )
        place = Signal(len(self.verdict.last_word) + 1, reset_less=True)
        lane_0 = Signal.like(place, reset_less=True)
        with m.If(has_data):
            m.d.sync += lane_0.eq(Mux(is_first, -self._lead - 2, lane_0 + (1 << len(top))))
        m.d.sync += place.eq(lane_0 + delayed(m, top, 1, "lane"))
        return place
