"""The RAMs that every core uses. None relies on what it holds at power-up."""

from typing import Any

from amaranth.hdl import EnableInserter, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .registers import delayed
from .symbol_format import index_bits

# A memory's attribute: it needs no initial contents, which Amaranth gives every memory.
NO_CONTENTS = "gebr_no_contents"
# Up to here LUT RAM is cheaper than block RAM.
LUT_RAM_WORDS = 16
# From here on a depth is rounded up to a power of two. Synthesis would otherwise save RAMs by
# stacking them behind a multiplexer, which grows with the depth and follows their slow output.
_DEEP_RAM = 1024


def ram_depth(words: int) -> int:
    return words if words < _DEEP_RAM else 1 << (words - 1).bit_length()


def memory(
    width: int,
    words: int,
    *,
    reads_old_data: bool = False,
    lut_words: int = LUT_RAM_WORDS,
    starts_at_zero: bool = False,
) -> Memory:
    """The storage alone, with the attributes that steer synthesis.

    Past ``lut_words`` words it asks for block RAM. It ``starts_at_zero`` only where a simulator
    would otherwise show X on an idle output.
    """
    attributes: dict[str, Any] = {} if starts_at_zero else {NO_CONTENTS: 1}
    if words > lut_words:
        attributes["ram_style"] = "block"
    if not reads_old_data:
        attributes["no_rw_check"] = 1
    return Memory(shape=width, depth=ram_depth(words), init=[], attrs=attributes)


def _write(m: Module, words: Memory, ram: "Ram | ClearingRam") -> None:
    port = words.write_port()
    m.d.comb += [
        port.addr.eq(ram.write_address),
        port.data.eq(ram.write_data),
        port.en.eq(ram.write_enable),
    ]


class Ram(wiring.Component):
    """A simple dual-port RAM, read straight into a register that has no reset.

    That is the one form from which every vendor's tool infers a RAM, so keep logic out of here.

    Ports:
        write_address, write_data, write_enable: in. The word may be read from the next clock on.
        read_address: in. The word to read.
        read_enable: in, high unless it is driven. While it is low, ``read_data`` holds.
        read_data: out, a clock later. A word that is read while it is written is undefined, unless
            the RAM ``reads_old_data``.

    The ``options`` are those of :func:`memory`.
    """

    latency = 1

    def __init__(self, width: int, words: int, **options: Any) -> None:
        self._words, self._options = words, options
        super().__init__(
            {
                "write_address": In(index_bits(words)),
                "write_data": In(width),
                "write_enable": In(1),
                "read_address": In(index_bits(words)),
                "read_enable": In(1, init=1),
                "read_data": Out(width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = memory(len(self.read_data), self._words, **self._options)
        _write(m, words, self)
        read = words.read_port()
        m.d.comb += [
            read.addr.eq(self.read_address),
            read.en.eq(self.read_enable),
            self.read_data.eq(read.data),
        ]
        return m


class ClearingRam(wiring.Component):
    """A RAM whose reads can be made zero. A second register follows its slow output.

    That register does the clearing. With --ecp5-ram the RAM's own read register does, which
    Quartus does not infer; but nextpnr puts a flip-flop beside its RAM only if it has no reset.

    Ports:
        write_address, write_data, write_enable, read_address, read_enable: in. As in :class:`Ram`.
        read_clear: in, with ``read_address``. The word reads as zero.
        read_data: out, two clocks later.
    """

    latency = 2

    def __init__(self, width: int, words: int) -> None:
        self._words = words
        super().__init__(
            {
                "write_address": In(index_bits(words)),
                "write_data": In(width),
                "write_enable": In(1),
                "read_address": In(index_bits(words)),
                "read_enable": In(1, init=1),
                "read_clear": In(1),
                "read_data": Out(width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = memory(len(self.read_data), self._words)
        _write(m, words, self)
        reader = Module()
        m.submodules.reader = EnableInserter(self.read_enable)(reader)
        if getattr(platform, "ecp5_ram", False):
            read = words.read_port(domain="comb")
            word = delayed(reader, Mux(self.read_clear, 0, read.data), 2, "word")
        else:
            read = words.read_port()
            m.d.comb += read.en.eq(self.read_enable)
            is_clear = delayed(reader, self.read_clear, 1, "is_clear")
            word = delayed(reader, Mux(is_clear, 0, read.data), 1, "word")
        m.d.comb += [read.addr.eq(self.read_address), self.read_data.eq(word)]
        return m
