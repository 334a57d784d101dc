"""The RAMs that every core uses. None relies on what it holds at power-up."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .ram_target import LUT_RAM_WORDS, NO_CONTENTS, target_of
from .symbol_format import index_bits

# From here on a depth is rounded up to a power of two. Synthesis would otherwise save RAMs by
# stacking them behind a multiplexer, which grows with the depth and follows their slow output.
_DEEP_RAM = 1024


def ram_depth(words: int) -> int:
    return words if words < _DEEP_RAM else 1 << (words - 1).bit_length()


def memory(
    platform: Any,
    width: int,
    words: int,
    *,
    reads_old_data: bool = False,
    lut_words: int = LUT_RAM_WORDS,
    starts_at_zero: bool = False,
    is_registered: bool = False,
) -> Memory:
    """The storage alone, with the attributes that steer synthesis.

    Past ``lut_words`` words it is meant for block RAM. It ``starts_at_zero`` only where a simulator
    would otherwise show X on an idle output.
    """
    attributes = target_of(platform).attributes(words, lut_words, is_registered)
    if not starts_at_zero:
        attributes[NO_CONTENTS] = 1
    if not reads_old_data:
        attributes["no_rw_check"] = 1
    return Memory(shape=width, depth=ram_depth(words), init=[], attrs=attributes)


def _ports(width: int, words: int) -> dict[str, wiring.Member]:
    return {
        "write_address": In(index_bits(words)),
        "write_data": In(width),
        "write_enable": In(1),
        "read_address": In(index_bits(words)),
        "read_enable": In(1, init=1),
        "read_data": Out(width),
    }


def _write(m: Module, words: Memory, ram: "Ram | RegisteredRam") -> None:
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
        super().__init__(_ports(width, words))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words = memory(platform, len(self.read_data), self._words, **self._options)
        m.submodules.words = words
        _write(m, words, self)
        read = words.read_port()
        m.d.comb += [
            read.addr.eq(self.read_address),
            read.en.eq(self.read_enable),
            self.read_data.eq(read.data),
        ]
        return m


class RegisteredRam(wiring.Component):
    """A RAM with an output register, which a block RAM has built in and needs for a fast clock.

    Vendors' tools absorb that register. With --family ecp5, the Verilog does so for Yosys.

    Ports:
        write_address, write_data, write_enable, read_address: in. As in :class:`Ram`.
        read_enable: in, high unless it is driven. While it is low, both reads under way wait.
        output_enable: in, only if it ``holds_output``. The output register then heeds this alone.
            Such a RAM does not clear, and must not be under an EnableInserter.
        clears: in. Both reads under way give zero: this clock's, and the one before it.
        read_data: out, two clocks after its address.

    The ``options`` are those of :func:`memory`.
    """

    latency = 2

    def __init__(self, width: int, words: int, holds_output: bool = False, **options: Any) -> None:
        self._words, self._holds_output, self._options = words, holds_output, options
        control = {"output_enable": In(1)} if holds_output else {"clears": In(1)}
        super().__init__(_ports(width, words) | control)

    def _memory(self, platform: Any) -> Memory:
        width = len(self.read_data)
        return memory(platform, width, self._words, is_registered=True, **self._options)

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), len(self.read_data)
        m.submodules.words = words = self._memory(platform)
        _write(m, words, self)
        read = words.read_port()
        word = Signal(width, reset_less=True)
        was_cleared = Signal(reset_less=True)
        m.d.comb += [read.addr.eq(self.read_address), read.en.eq(self.read_enable)]
        if self._holds_output:
            with m.If(self.output_enable):
                m.d.sync += word.eq(read.data)
        else:
            with m.If(self.read_enable):
                m.d.sync += was_cleared.eq(self.clears)
                m.d.sync += word.eq(Mux(self.clears | was_cleared, 0, read.data))
        m.d.comb += self.read_data.eq(word)
        return m
