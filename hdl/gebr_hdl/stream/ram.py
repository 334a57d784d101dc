"""Memories that every FPGA family's tools infer as block RAM."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Signal, Value, ValueLike
from amaranth.lib.memory import Memory

from ..export.tidy import ZERO_WORDS
from .parts import delayed

READ_CLOCKS = 2
_SMALLEST_BLOCK_RAM = 8
# From here on a depth is rounded up to a power of two. Synthesis would otherwise save RAMs by
# stacking them behind a multiplexer, which grows with the depth and follows their slow output.
_DEEP_RAM = 1024
# Up to here a whole symbol is kept at zero, so that RAMs can share the low bits of an address.
_LONGEST_ZERO_SYMBOL = 64


class Shape(NamedTuple):
    """How symbols lie in a RAM: ``beats`` words of ``width`` bits each."""

    width: int
    beats: int

    def words(self, rows: int) -> int:
        return rows << (self.beats - 1).bit_length()


class Ram:
    """``rows`` symbols, with one write port and one read port of ``latency`` clocks.

    A second clock is a plain register, since block RAM leaves little time for logic after it.
    ``revisit`` is the fewest clocks between reading a word and reading it again, where the
    first read's result is written back: if that is too few, the write is forwarded.
    ``enable`` holds the read side only: a stalled pipeline repeats its write, which is harmless.
    """

    def __init__(
        self,
        m: Module,
        name: str,
        shape: Shape,
        rows: int,
        enable: Any = 1,
        revisit: int = 1 << 30,
        latency: int = READ_CLOCKS,
    ) -> None:
        self._m, self._name, self._enable, self.latency = m, name, enable, latency
        words = shape.words(rows)
        self._forwards = revisit <= latency
        # The last words are never written: reading them turns a multiplexer into an XOR.
        self._zero_words = shape.words(1) if shape.beats <= _LONGEST_ZERO_SYMBOL else 1
        depth = words + self._zero_words if words < _DEEP_RAM else 1 << words.bit_length()
        attrs: dict[str, Any] = {} if self._forwards else {"no_rw_check": 1}
        if words >= _SMALLEST_BLOCK_RAM:
            attrs |= {"ram_style": "block", ZERO_WORDS: self._zero_words}
        self._memory = Memory(shape=shape.width, depth=depth, init=[], attrs=attrs)
        m.submodules[f"{name}_ram"] = self._memory
        self._write = self._memory.write_port()

    def write(self, beat: Value, row: Value, data: ValueLike, when: ValueLike) -> None:
        port = self._write
        self._m.d.comb += [port.addr.eq(Cat(beat, row)), port.data.eq(data), port.en.eq(when)]

    def read(self, beat: Value, row: Value) -> Value:
        return self._read(Cat(beat, row))

    def read_or_zero(self, beat: Value, row: Value, wanted: Value) -> Value:
        """The word if it is ``wanted`` and else zero, one clock later than :meth:`read`."""
        m, name = self._m, f"{self._name}_read"
        address, shared = Cat(beat, row), self._zero_words.bit_length() - 1
        zero = self._memory.depth - 1 >> shared
        # With the same value at power-up, the choice is the register's own set and reset.
        high = Signal(range(zero + 1), init=zero, name=f"{name}_row", reset_less=True)
        with m.If(self._enable):
            m.d.sync += high.eq(Mux(wanted, address[shared:], zero))
        return self._read(Cat(delayed(m, address[:shared], 1, f"{name}_beat", self._enable), high))

    def _read(self, address: Value) -> Value:
        m, spare = self._m, self.latency - 1
        port = self._memory.read_port(transparent_for=[self._write] * self._forwards)
        early = spare * self._forwards
        address = delayed(m, address, early, f"{self._name}_late_address", self._enable)
        m.d.comb += [port.addr.eq(address), port.en.eq(self._enable)]
        return delayed(m, port.data, spare - early, f"{self._name}_word", self._enable)
