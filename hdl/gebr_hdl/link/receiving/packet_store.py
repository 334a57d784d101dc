from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...lookup import at_least
from ...stream.parts.modular import incremented
from ...stream.parts.registers import delayed
from ...stream.parts.shape import Shape, index_bits
from ..parts.banked_ram import BankedRam
from ..parts.queue import Queue
from ..parts.words import block_stream, byte_stream
from .layouts import release_layout, slots


class PacketStore(wiring.Component):
    """A slot for each packet that waits. The slots' words alternate, so no address is a product.

    Ports:
        body, is_body: in. A block. ``slot`` and ``is_wanted`` are steady from the clock before it.
        release: a packet to deliver. It is taken when its slot is free again.
        o: the packets, from ``latency`` clocks after their release is offered.
    """

    def __init__(self, link: PacketLink, shape: Shape) -> None:
        self._shape, self._slots = shape, slots(link)
        self._words = self._slots * link.block_words
        self._ram = BankedRam(shape.width, self._words * shape.beats)
        self.latency = 2 + self._ram.latency + Queue.latency
        body = {"body": In(block_stream(shape).members["payload"].shape), "is_body": In(1)}
        place = {"slot": In(index_bits(self._slots)), "is_wanted": In(1)}
        streams = {
            "release": In(stream.Signature(release_layout(link))),
            "o": Out(byte_stream(shape.width)),
        }
        super().__init__(body | place | streams)

    def _address(self, m: Module, name: str, slot: Value, restarts: Value, steps: Value) -> Value:
        shape = self._shape
        word = Signal(index_bits(self._words), name=f"{name}_word", reset_less=True)
        beat = Signal(index_bits(shape.beats), name=f"{name}_beat", reset_less=True)
        with m.If(restarts):
            m.d.sync += [word.eq(slot), beat.eq(0)]
        with m.Elif(steps):
            m.d.sync += beat.eq(incremented(beat, shape.beats))
            with m.If(beat == shape.beats - 1):
                m.d.sync += word.eq(word + self._slots)
        return shape.address(word, beat)

    def elaborate(self, platform: Any) -> Module:
        m, ram, release = Module(), self._ram, self.release.payload
        m.submodules.ram = ram
        m.submodules.queue = queue = Queue(self.o.payload.shape(), slack=ram.latency + 1)
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        is_writing = Signal()
        is_idle = Signal()
        reads = Signal()
        with m.If(self.is_body):
            m.d.sync += is_writing.eq(~self.body.last)
        written = self._address(m, "write", self.slot, ~is_writing & ~self.is_body, self.is_body)
        read = self._address(m, "read", release.slot, is_idle, reads)
        # The RAMs lie all over the chip, so what goes to them has a register of its own.
        m.d.comb += [
            ram.write_address.eq(delayed(m, written, 1, "write_address")),
            ram.write_data.eq(delayed(m, self.body.data, 1, "write_data")),
            ram.writes.eq(delayed(m, self.is_body & self.is_wanted, 1, "writes")),
            ram.read_address.eq(delayed(m, read, 1, "read_address")),
        ]

        size = self._shape.width // 8
        bits = size.bit_length() - 1
        top, last_beat = release.last_byte[:bits], release.last_byte[bits:]
        beats_left = Signal(len(last_beat), reset_less=True)
        is_last = Signal(reset_less=True)
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += is_idle.eq(1)
                m.d.sync += [beats_left.eq(last_beat), is_last.eq(last_beat == 0)]
                with m.If(self.release.valid):
                    m.next = "READ"
            with m.State("READ"), m.If(queue.has_room):
                m.d.comb += [reads.eq(1), self.release.ready.eq(is_last)]
                m.d.sync += [beats_left.eq(beats_left - 1), is_last.eq(beats_left == 1)]
                with m.If(is_last):
                    m.next = "IDLE"
        keep = Cat(~is_last | at_least(top, byte) for byte in range(size))
        lag = ram.latency + 1
        m.d.comb += [
            queue.pushes.eq(delayed(m, reads, lag, "reads", reset=True)),
            queue.beat.last.eq(delayed(m, is_last, lag, "last")),
            queue.beat.keep.eq(delayed(m, keep, lag, "keep")),
            queue.beat.data.eq(ram.read_data),
        ]
        return m
