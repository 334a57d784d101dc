"""The RAM in which data frames wait for their turn."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.modular import incremented
from ...common.registers import assigned, delayed
from ...common.symbol_format import SymbolFormat, index_bits
from ...common.two_writer_ram import TwoWriterRam
from ..parts.words import beats_for
from .block_mover import store_write_layout
from .layouts import release_layout, slots


def body_layout(word: SymbolFormat, **more: int) -> data.StructLayout:
    """A beat of a body. The last three marks come with its first beat, as in its release."""
    marks = {"last": 1, "at_pointer": 1, "after_gap": 1, "restarts": 1, "is_from_start": 1}
    return data.StructLayout({"data": word.width} | more | marks)


class PacketStore(wiring.Component):
    """A slot for each frame that waits. The slots' words alternate, so no address is a product.

    Ports:
        arrived: in. The blocks that came in frames. Their data is ``data_lag`` clocks late.
        rebuilt: in. The blocks that were rebuilt. Both may come at once.
        is_rebuilding: in. A rebuilt block is in hand.
        release: in. A frame to deliver. It is taken when its slot is free again.
        o: out. Its body, from ``latency`` clocks after that is offered. ``ready`` stops only
            further reads: the beats on their way still come.
    """

    data_lag = 0
    _ram_type: Any = TwoWriterRam
    # The low bits of an address count the beats of a word, or at least a pair, which the RAM needs.
    _least_run = 2

    def __init__(self, link: PacketLink, word: SymbolFormat) -> None:
        self._link, self._word, self._slots = link, word, slots(link)
        self._run = max(word.beats, self._least_run)
        self._runs = self._slots * -(-beats_for(link.block_words, word) // self._run)
        self._ram = self._ram_type(word.width, self._runs * self._run)
        # The marks of a block that arrives get a register. The data may be later still.
        self._wait = max(self.data_lag - 1, 0)
        self.latency = 2 + self._wait + self._ram.latency
        super().__init__(
            {
                "arrived": In(store_write_layout(link, word)),
                "rebuilt": In(store_write_layout(link, word)),
                "is_rebuilding": In(1),
                "release": In(stream.Signature(release_layout(link))),
                "o": Out(self._bodies()),
            }
        )

    def _bodies(self) -> stream.Signature:
        return stream.Signature(body_layout(self._word))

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

    def _arrived(self, m: Module) -> data.View:
        """With its marks a clock later, so that its slot is steady from the clock before it."""
        late, arrived = Signal(self.arrived.shape(), name="late_arrived"), self.arrived
        m.d.comb += assigned(
            late,
            arrived,
            data=delayed(m, arrived.data, max(1 - self.data_lag, 0), "data"),
            last=delayed(m, arrived.last, 1, "last"),
            is_beat=delayed(m, arrived.is_beat, 1, "is_beat", reset=True),
        )
        return late

    def _write(self, m: Module) -> None:
        writes = {"arrived": (self._arrived(m), self._wait), "rebuilt": (self.rebuilt, 0)}
        for (name, (write, lag)), port in zip(writes.items(), self._ram.writes, strict=True):
            address, enable = self._write_address(m, name, write), write.is_beat & write.is_wanted
            m.d.comb += [
                port.address.eq(delayed(m, address, lag, f"{name}_address")),
                port.data.eq(write.data),
                port.enable.eq(delayed(m, enable, lag, f"{name}_enable", reset=True)),
            ]

    def _output(self, m: Module) -> tuple[data.View, Value, Value]:
        """Where a beat goes, what says that it does, and whether another may be read."""
        return self.o.payload, self.o.valid, self.o.ready

    def elaborate(self, platform: Any) -> Module:
        m, ram, release = Module(), self._ram, self.release.payload
        m.submodules.ram = ram
        beat, pushes, has_room = self._output(m)
        self._write(m)
        is_idle = Signal()
        reads = Signal()
        read = self._address(m, "read", release.slot, is_idle, reads)
        m.d.comb += ram.read_address.eq(delayed(m, read, 1, "read_address"))

        last_beat = release.contents.last_byte[(self._word.width // 8).bit_length() - 1 :]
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

    def _pointer(self, is_last: Value) -> tuple[Value, dict[str, Value]]:
        """The word of the first new packet, and any marks that say more of a beat."""
        return self.release.payload.contents.pointer, {}

    def _marks(self, m: Module, is_idle: Value, reads: Value, is_last: Value) -> dict[str, Value]:
        release, beat_bits = self.release.payload, (self._word.beats - 1).bit_length()
        pointer, lanes = self._pointer(is_last)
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
