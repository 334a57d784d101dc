"""Memories that every FPGA family's tools infer as block RAM."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Module, Mux, Value, ValueLike
from amaranth.lib.memory import Memory

from .parts import delayed

READ_CLOCKS = 2
_SMALLEST_BLOCK_RAM = 8
# From here on a depth is rounded up to a power of two. Synthesis would otherwise save RAMs by
# stacking them behind a multiplexer, which grows with the depth and follows their slow output.
_DEEP_RAM = 1024


class Shape(NamedTuple):
    """How symbols lie in a RAM: ``beats`` words of ``width`` bits each."""

    width: int
    beats: int

    def words(self, rows: int) -> int:
        return rows << (self.beats - 1).bit_length()


class Ram:
    """``rows`` symbols, with one write port and one read port of READ_CLOCKS latency.

    The second clock is a plain register, since block RAM leaves no time for logic after it.
    ``revisit`` is the fewest clocks between reading a word and reading it again, where the
    first read's result is written back: if that is too few, the write is forwarded.
    ``enable`` holds the read side only: a stalled pipeline repeats its write, which is harmless.
    """

    def __init__(
        self, m: Module, name: str, shape: Shape, rows: int, enable: Any = 1, revisit: int = 1 << 30
    ) -> None:
        self._m, self._name, self._enable = m, name, enable
        words = shape.words(rows)
        self._forwards = revisit <= READ_CLOCKS
        attrs: dict[str, Any] = {} if self._forwards else {"no_rw_check": 1}
        if words >= _SMALLEST_BLOCK_RAM:
            attrs["ram_style"] = "block"
        # One word more, which is never written: reading it turns a multiplexer into an XOR.
        depth = words + 1 if words < _DEEP_RAM else 1 << words.bit_length()
        self._zero_word = depth - 1
        self._memory = Memory(shape=shape.width, depth=depth, init=[], attrs=attrs)
        m.submodules[name] = self._memory
        self._write = self._memory.write_port()

    def write(self, beat: Value, row: Value, data: ValueLike, when: ValueLike) -> None:
        port = self._write
        self._m.d.comb += [port.addr.eq(Cat(beat, row)), port.data.eq(data), port.en.eq(when)]

    def read(self, beat: Value, row: Value) -> Value:
        return self._read(Cat(beat, row))

    def read_or_zero(self, beat: Value, row: Value, wanted: Value) -> Value:
        """The word if it is ``wanted`` and else zero, one clock later than :meth:`read`."""
        address = Mux(wanted, Cat(beat, row), self._zero_word)
        return self._read(delayed(self._m, address, 1, f"{self._name}_address", self._enable))

    def _read(self, address: Value) -> Value:
        m, early = self._m, int(self._forwards)
        port = self._memory.read_port(transparent_for=[self._write] * early)
        address = delayed(m, address, early, f"{self._name}_late_address", self._enable)
        m.d.comb += [port.addr.eq(address), port.en.eq(self._enable)]
        return delayed(m, port.data, 1 - early, f"{self._name}_word", self._enable)
