"""FIFOs for a whole line. Their writers count the room themselves, with :class:`Credits`."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .modular import incremented
from .ram import Ram, RegisteredRam
from .ram_target import LUT_RAM_WORDS
from .registers import copies, delayed, wide_enable

# One address register drives no more of a LUT RAM than this, so that it can lie near it.
BANK_BITS = 72


def banks(width: int) -> list[slice]:
    return [slice(at, min(at + BANK_BITS, width)) for at in range(0, width, BANK_BITS)]


def pointer(m: Module, words: int, steps: Value, name: str) -> Signal:
    address = Signal(range(words), name=name)
    with m.If(steps):
        m.d.sync += address.eq(incremented(address, words))
    return address


def _is_filled(m: Module, words: int, pushes: Value, pops: Value) -> Signal:
    """Whether a word waits in the RAM. ``pops`` may come late in the clock."""
    level, is_filled = Signal(range(words + 2)), Signal()
    popped = delayed(m, pops, 1, "popped", reset=True)
    with m.If(pushes != popped):
        m.d.sync += level.eq(level + Mux(popped, -1, 1))
    holds_two = level[2:].any() | level[1] & (level[0] | ~popped)
    m.d.sync += is_filled.eq(pushes | holds_two | is_filled & ~pops)
    return is_filled


class WideFifo(wiring.Component):
    """In banks of LUT RAM.

    Ports:
        will_push: in. ``beat`` is written in the next clock.
        beat: in.
        o: out. The payloads, from registers, two clocks after they were written.
    """

    words = LUT_RAM_WORDS

    def __init__(self, layout: Any) -> None:
        super().__init__(
            {"will_push": In(1), "beat": In(layout), "o": Out(stream.Signature(layout))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, o, beat = Module(), self.o, Value.cast(self.beat)
        pops, parts = Signal(), banks(len(beat))
        pushes = delayed(m, self.will_push, 1, "pushes", reset=True)
        is_filled = _is_filled(m, self.words, pushes, pops)
        m.d.comb += pops.eq(is_filled & (o.ready | ~o.valid))
        m.d.sync += o.valid.eq(is_filled | o.valid & ~o.ready)
        writes = copies(m, platform, self.will_push, len(parts), "writes", reset=True)
        for at, bits in enumerate(parts):
            m.submodules[f"bank{at}"] = ram = Ram(len(beat[bits]), self.words)
            reads = wide_enable(m, platform, o, is_filled, f"reads{at}")
            m.d.comb += [
                ram.write_address.eq(pointer(m, self.words, writes[at], f"tail{at}")),
                ram.write_data.eq(beat[bits]),
                ram.write_enable.eq(writes[at]),
                ram.read_address.eq(pointer(m, self.words, reads, f"head{at}")),
                ram.read_enable.eq(reads),
                Value.cast(o.payload)[bits].eq(ram.read_data),
            ]
        return m


class DeepFifo(wiring.Component):
    """In block RAM. ``words`` is a power of two.

    Ports:
        pushes: in. Writes ``beat``.
        beat: in.
        late: in. ``late_bits`` more of the same word, which come a clock after it.
        o: out. The beats, from registers, three clocks after they were written.
        late_out: out. The late bits of the beat in ``o``.
    """

    latency = 1 + RegisteredRam.latency

    def __init__(self, layout: Any, words: int, late_bits: int = 0) -> None:
        self._words = words
        ports = {"pushes": In(1), "beat": In(layout), "o": Out(stream.Signature(layout))}
        super().__init__(ports | {"late": In(late_bits), "late_out": Out(late_bits)})

    def elaborate(self, platform: Any) -> Module:
        m, o, words = Module(), self.o, self._words
        m.submodules.ram = ram = RegisteredRam(len(Value.cast(self.beat)), words)
        pops, is_reading = Signal(), Signal()
        is_filled, advances = _is_filled(m, words, self.pushes, pops), o.ready | ~o.valid
        m.d.comb += [
            pops.eq(is_filled & advances),
            ram.write_address.eq(pointer(m, words, self.pushes, "tail")),
            ram.write_data.eq(self.beat),
            ram.write_enable.eq(self.pushes),
            ram.read_address.eq(pointer(m, words, pops, "head")),
            ram.read_enable.eq(wide_enable(m, platform, o)),
            o.payload.eq(ram.read_data),
        ]
        with m.If(advances):
            m.d.sync += Cat(is_reading, o.valid).eq(Cat(is_filled, is_reading))
        if len(self.late):
            m.submodules.late_ram = late = Ram(len(self.late), words, lut_words=words)
            with m.If(advances):
                m.d.sync += late.read_address.eq(ram.read_address)
            m.d.comb += [
                late.write_address.eq(delayed(m, ram.write_address, 1, "late_tail")),
                late.write_data.eq(self.late),
                late.write_enable.eq(delayed(m, self.pushes, 1, "pushed", reset=True)),
                late.read_enable.eq(advances),
                self.late_out.eq(late.read_data),
            ]
        return m
