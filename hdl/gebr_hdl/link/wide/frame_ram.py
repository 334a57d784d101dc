"""The RAM of a wide frame store, from which a block comes in whole beats."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.ram import RegisteredRam
from ...common.registers import delayed
from ...common.symbol_format import index_bits
from ..parts.words import WORD_BITS
from .lanes import lane_bits, lanes_up_to, masked

# The envelope and the header.
_SKIPPED_BITS = 2 * WORD_BITS


class FrameRam(wiring.Component):
    """A read begins two words into a row. The two lowest lanes have a RAM that reads a row ahead.

    Ports:
        write_address, write_data, writes: in. A beat of a frame, as it came.
        read_address: in. The row in which the beat to read begins.
        read_top: in, with that. The lanes above this one read as zero.
        read_data: out, ``latency`` clocks later.
    """

    # A register for the addresses, the RAM, and a register that masks.
    latency = 1 + RegisteredRam.latency + 1

    def __init__(self, width: int, rows: int) -> None:
        self._rams = [
            RegisteredRam(bits, rows) for bits in (_SKIPPED_BITS, width - _SKIPPED_BITS) if bits
        ]
        super().__init__(
            {
                "write_address": In(index_bits(rows)),
                "write_data": In(width),
                "writes": In(1),
                "read_address": In(index_bits(rows)),
                "read_top": In(lane_bits(width)),
                "read_data": Out(width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        addresses = (self.read_address + 1)[: len(self.read_address)], self.read_address
        parts = self.write_data[:_SKIPPED_BITS], self.write_data[_SKIPPED_BITS:]
        for name, ram, address, part in zip(
            ("low", "high"), self._rams, addresses, parts, strict=False
        ):
            m.submodules[name] = ram
            m.d.comb += [
                ram.write_address.eq(self.write_address),
                ram.write_data.eq(part),
                ram.write_enable.eq(self.writes),
                ram.read_address.eq(delayed(m, address, 1, f"{name}_address")),
            ]
        beat = Cat(ram.read_data for ram in reversed(self._rams))
        lanes = delayed(m, lanes_up_to(self.read_top), self.latency - 1, "lanes")
        m.d.comb += self.read_data.eq(delayed(m, masked(beat, lanes), 1, "beat"))
        return m
