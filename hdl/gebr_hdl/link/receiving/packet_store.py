"""The RAM in which data frames wait for their turn."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.banked_ram import BankedRam
from ...common.fifo import Fifo
from ...common.lookup import at_least
from ...common.modular import incremented
from ...common.registers import delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ...common.two_writer_ram import TwoWriterRam
from ..parts.words import (
    BYTE_INDEX_BITS,
    beats_for,
    byte_stream,
    data_lag,
    is_wide,
)
from ..wide.lanes import lane_bits
from .block_mover import store_write_layout
from .layouts import release_layout, slots
from .plan import ReceiverPlan


def body_layout(word: SymbolFormat) -> data.StructLayout:
    """A beat of a body in format 2. The last three come with its first beat, as in its release.

    A wide beat has words up to lane ``top``. If it is ``at_pointer``, that is lane ``pointer``.
    """
    marks = {"last": 1, "at_pointer": 1, "after_gap": 1, "restarts": 1, "is_from_start": 1}
    lanes = dict.fromkeys(("top", "pointer"), lane_bits(word.width)) if is_wide(word) else {}
    return data.StructLayout({"data": word.width} | lanes | marks)


class PacketStore(wiring.Component):
    """A slot for each frame that waits. The slots' words alternate, so no address is a product.

    Ports:
        arrived: in. The blocks that came in frames.
        rebuilt: in. The blocks that were rebuilt. Both come at once only if the ``plan`` overlaps.
        is_rebuilding: in. Otherwise, this says which of them counts.
        release: in. A frame to deliver. It is taken when its slot is free again.
        o: out. Its body, from ``latency`` clocks after that is offered. In format 1 it is a packet.
            In format 2, ``ready`` stops only further reads: the beats on their way still come.
    """

    def __init__(self, link: PacketLink, plan: ReceiverPlan, word: SymbolFormat) -> None:
        self._link, self._word, self._slots = link, word, slots(link)
        # The low bits of an address count beats, and then pairs of them, which the RAM needs.
        self._run = max(word.beats, 2 if plan.overlaps else 1)
        self._runs = self._slots * -(-beats_for(link.block_words, word) // self._run)
        kind = TwoWriterRam if plan.overlaps else BankedRam
        self._ram: Any = kind(word.width, self._runs * self._run)
        # A frame is released as if its data came a clock after its handshake.
        self._wait = max(data_lag(word) - 1, 0)
        self.latency = 2 + self._wait + self._ram.latency + Fifo.latency * (link.format == 1)
        bodies = (
            byte_stream(word.width) if link.format == 1 else stream.Signature(body_layout(word))
        )
        super().__init__(
            {
                "arrived": In(store_write_layout(link, word)),
                "rebuilt": In(store_write_layout(link, word)),
                "is_rebuilding": In(1),
                "release": In(stream.Signature(release_layout(link))),
                "o": Out(bodies),
            }
        )

    def _address(self, m: Module, name: str, slot: Value, restarts: Value, steps: Value) -> Value:
        run = Signal(index_bits(self._runs), name=f"{name}_run", reset_less=True)
        beat = Signal(index_bits(self._run), name=f"{name}_beat", reset_less=True)
        with m.If(restarts):
            m.d.sync += [run.eq(slot), beat.eq(0)]
        with m.Elif(steps):
            m.d.sync += beat.eq(incremented(beat, self._run))
            with m.If(beat == self._run - 1):
                m.d.sync += run.eq(run + self._slots)
        return Cat(beat[: (self._run - 1).bit_length()], run)

    def _write_address(self, m: Module, name: str, write: data.View) -> Value:
        is_writing = Signal(name=f"{name}_is_writing")
        with m.If(write.is_beat):
            m.d.sync += is_writing.eq(~write.last)
        return self._address(m, name, write.slot, ~is_writing & ~write.is_beat, write.is_beat)

    def _write(self, m: Module) -> None:
        ram = self._ram
        if isinstance(ram, TwoWriterRam):
            for name, port in zip(("arrived", "rebuilt"), ram.writes, strict=True):
                write = getattr(self, name)
                address, enable = (
                    self._write_address(m, name, write),
                    write.is_beat & write.is_wanted,
                )
                lag = int(is_wide(self._word))
                m.d.comb += [
                    port.address.eq(delayed(m, address, lag, f"{name}_address")),
                    port.data.eq(write.data),
                    port.enable.eq(delayed(m, enable, lag, f"{name}_enable", reset=True)),
                ]
            return
        write = Signal(self.arrived.shape(), reset_less=True)
        m.d.comb += write.eq(Mux(self.is_rebuilding, self.rebuilt, self.arrived))
        # The RAMs lie all over the chip, so what goes to them has a register of its own.
        m.d.comb += [
            ram.write_address.eq(delayed(m, self._write_address(m, "write", write), 1, "address")),
            ram.write_data.eq(delayed(m, write.data, 1, "write_data")),
            ram.writes.eq(delayed(m, write.is_beat & write.is_wanted, 1, "writes")),
        ]

    def elaborate(self, platform: Any) -> Module:
        m, ram, release = Module(), self._ram, self.release.payload
        m.submodules.ram = ram
        beat, pushes, has_room = self.o.payload, self.o.valid, self.o.ready
        if self._link.format == 1:
            m.submodules.fifo = fifo = Fifo(beat.shape(), slack=ram.latency + 1)
            wiring.connect(m, fifo.o, wiring.flipped(self.o))
            beat, pushes, has_room = fifo.beat, fifo.pushes, fifo.has_room
        self._write(m)
        is_idle = Signal()
        reads = Signal()
        read = self._address(m, "read", release.slot, is_idle, reads)
        m.d.comb += ram.read_address.eq(delayed(m, read, 1, "read_address"))

        size, last_byte = self._word.width // 8, release.contents.last_byte
        bits = size.bit_length() - 1
        top, last_beat = last_byte[:bits], last_byte[bits:]
        beats_left = Signal(len(last_beat), reset_less=True)
        is_last = Signal(reset_less=True)
        is_written = self._is_written(m, is_idle)
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a frame to be released, and loads its length.
                m.d.comb += is_idle.eq(1)
                m.d.sync += [beats_left.eq(last_beat), is_last.eq(last_beat == 0)]
                with m.If(is_written):
                    m.next = "READ"
            with m.State("READ"), m.If(has_room):
                # Reads a beat in each clock in which there is room for it.
                m.d.comb += [reads.eq(1), self.release.ready.eq(is_last)]
                m.d.sync += [beats_left.eq(beats_left - 1), is_last.eq(beats_left == 1)]
                with m.If(is_last):
                    m.next = "IDLE"
        if self._link.format == 1:
            marks = {"last": is_last, "keep": Cat(~is_last | at_least(top, b) for b in range(size))}
        else:
            marks = self._marks(m, is_idle, reads, is_last)
        lag = ram.latency + 1
        m.d.comb += [beat[name].eq(delayed(m, mark, lag, name)) for name, mark in marks.items()]
        m.d.comb += pushes.eq(delayed(m, reads, lag, "reads", reset=True))
        m.d.comb += beat.data.eq(ram.read_data)
        return m

    def _is_written(self, m: Module, is_idle: Value) -> Value:
        """Whether a frame is released, and any of its beats that were on their way have landed."""
        if not self._wait:
            return self.release.valid
        waited = Signal(self._wait)
        m.d.sync += waited.eq(Mux(self.release.valid & is_idle, Cat(1, waited), 0))
        return waited[-1]

    def _marks(self, m: Module, is_idle: Value, reads: Value, is_last: Value) -> dict[str, Value]:
        release, beat_bits = self.release.payload, (self._word.beats - 1).bit_length()
        pointer, lanes = release.contents.pointer, {}
        if is_wide(self._word):
            bits = lane_bits(self._word.width)
            top = Mux(is_last, release.contents.last_byte[BYTE_INDEX_BITS:], -1)[:bits]
            pointer, lanes = pointer[bits:], {"top": top, "pointer": pointer[:bits]}
        to_pointer = Signal(len(pointer) + beat_bits, reset_less=True)
        is_first = Signal(reset_less=True)
        with m.If(is_idle):
            m.d.sync += [to_pointer.eq(pointer << beat_bits), is_first.eq(1)]
        with m.Elif(reads):
            m.d.sync += [to_pointer.eq(to_pointer - 1), is_first.eq(0)]
        return lanes | {
            "last": is_last,
            "at_pointer": to_pointer == 0,
            "after_gap": is_first & release.after_gap,
            "restarts": is_first & release.restarts,
            "is_from_start": release.is_from_start,
        }
