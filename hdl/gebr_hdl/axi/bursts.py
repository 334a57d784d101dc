"""From an AXI4 burst to its beats."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.lookup import lookup, picked
from ..common.registers import assigned
from ..common.stages import SkidBuffer
from .signals import PAGE_BITS, AxiBus


def burst_layout(bus: AxiBus, address_bits: int) -> data.StructLayout:
    return data.StructLayout(
        {"id": bus.id_bits, "addr": address_bits, "len": 8, "size": 3, "burst": 2}
    )


def span_of(length: Value, size: Value, bus: AxiBus) -> Value:
    """The bytes from a burst's first beat to its last. A size beyond the bus counts as the bus."""
    shifted = [length.shift_left(one) for one in range(bus.size + 1)]
    return picked(size, [shifted[min(one, bus.size)] for one in range(8)])


class BeatWalker(wiring.Component):
    """Lists the beats of INCR, WRAP and FIXED bursts, in lines of 2 ** ``line_shift`` bytes.

    It takes a burst in two clocks, and gives a beat in each.

    Ports:
        i: in. Bursts.
        o: out, from registers. Their beats. One ``ends_line`` unless the burst's next is in the
            same line. ``word`` is which part of the line is on the bus.
    """

    def __init__(self, bus: AxiBus, address_bits: int, line_shift: int) -> None:
        self._bus, self._line_shift = bus, line_shift
        place = {"line": address_bits - line_shift, "word": line_shift - bus.size}
        beat = data.StructLayout({"id": bus.id_bits, **place, "last": 1, "ends_line": 1})
        bursts = stream.Signature(burst_layout(bus, address_bits))
        super().__init__({"i": In(bursts), "o": Out(stream.Signature(beat))})

    def elaborate(self, platform: Any) -> Module:
        m, i, bus, shift = Module(), self.i, self._bus, self._line_shift
        m.submodules.stage = stage = SkidBuffer(self.o.payload.shape())
        wiring.connect(m, stage.o, wiring.flipped(self.o))
        waiting, has_waiting = Signal(i.payload.shape(), reset_less=True), Signal()
        m.d.comb += i.ready.eq(~has_waiting)
        with m.If(~has_waiting):
            m.d.sync += [waiting.eq(i.payload), has_waiting.eq(i.valid)]

        tag, address, left = (
            Signal(len(one), name=name, reset_less=True)
            for name, one in (("tag", waiting.id), ("address", waiting.addr), ("left", waiting.len))
        )
        is_last = Signal(reset_less=True)
        # The address bits within a beat, and those that may change from beat to beat.
        within = Signal(bus.size, reset_less=True)
        moving = Signal(min(PAGE_BITS, len(address)), reset_less=True)
        beat_end = (address | within)[: len(moving)]
        with m.If(~stage.i.valid | stage.i.ready & is_last):
            masks = [(1 << min(size, bus.size)) - 1 for size in range(8)]
            wrapping = span_of(waiting.len[:4], waiting.size, bus)
            m.d.sync += [
                stage.i.valid.eq(has_waiting),
                tag.eq(waiting.id),
                address.eq(waiting.addr),
                left.eq(waiting.len),
                is_last.eq(waiting.len == 0),
                within.eq(lookup(waiting.size, masks)),
                moving.eq(Mux(waiting.burst[1], wrapping, waiting.burst[0].replicate(len(moving)))),
            ]
            with m.If(has_waiting):
                m.d.sync += has_waiting.eq(0)
        with m.Elif(stage.i.ready):
            low = address[: len(moving)]
            m.d.sync += low.eq(low & ~moving | (beat_end + 1) & moving)
            m.d.sync += [left.eq(left - 1), is_last.eq(left == 1)]
        leaves_line = beat_end[:shift].all() & moving[shift]
        place = {"line": address[shift:], "word": address[bus.size : shift]}
        flags = {"last": is_last, "ends_line": is_last | leaves_line}
        m.d.comb += assigned(stage.i.payload, stage.i.payload, id=tag, **place, **flags)
        return m
