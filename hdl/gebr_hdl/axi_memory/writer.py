"""Merge, encode and write a line; and answer the user once the controller has."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..axi.signals import OKAY
from ..common.credits import Credits
from ..common.fifo import Fifo
from ..common.registers import assigned, delayed
from ..common.wide_fifo import WideFifo
from ..memory.encoder import MemoryEncoder
from .checker import NOTICE
from .ordering import SLOTS
from .shape import MemoryShape


def outcome_layout(shape: MemoryShape) -> data.StructLayout:
    """An update, and whether it is written. If not, ``resp`` says why."""
    return data.StructLayout({"id": shape.id_bits, "is_user": 1, "last": 1, "writes": 1, "resp": 2})


class LineWriter(wiring.Component):
    """It never waits: an update begins only when both channels have room for it.

    A line that cannot be read is left as it is, and so is a clean one that was only scrubbed.
    Each write has one beat. A longer burst could wait for a read that a controller keeps behind it.

    Ports:
        update, begins: in. From the :class:`UpdateScheduler`.
        has_room: out. To that.
        own_is_due, old_line, response, is_corrected: in. From the :class:`LineChecker`.
        own_line: out. To that.
        pops: out. To the :class:`WriteQueue`.
        new_line, strobes: in. From that.
        inject: in. The chips whose first bit is to be flipped in the user's next line.
        has_injected: out.
        aw, w: out. To the controller.
        outcome, has_outcome: out. For each update.
    """

    def __init__(self, shape: MemoryShape, encoder: MemoryEncoder) -> None:
        self._shape, self._encoder, bits = shape, encoder, shape.bus.line_bits
        super().__init__(
            {
                "update": In(shape.update),
                "begins": In(1),
                "has_room": Out(1),
                "own_is_due": In(1),
                "old_line": In(bits),
                "response": In(2),
                "is_corrected": In(1),
                "own_line": Out(shape.line_number_bits),
                "pops": Out(1),
                "new_line": In(bits),
                "strobes": In(shape.line_bytes),
                "inject": In(shape.bus.chips),
                "has_injected": Out(1),
                "aw": shape.controller.member("aw"),
                "w": shape.controller.member("w"),
                "outcome": Out(outcome_layout(shape)),
                "has_outcome": Out(1),
            }
        )

    def _merged(self, m: Module, zeroes: Signal) -> Signal:
        merged = Signal.like(self.old_line, reset_less=True)
        for at, is_given in enumerate(self.strobes):
            new, old = self.new_line.word_select(at, 8), self.old_line.word_select(at, 8)
            m.d.sync += merged.word_select(at, 8).eq(Mux(is_given, new, old))
        with m.If(zeroes):
            m.d.sync += merged.eq(0)
        return merged

    def _pins(self, m: Module, injects: Any) -> Any:
        """The encoder's burst, in the order of the controller's port."""
        bus, burst = self._shape.bus, list(self._encoder.o.payload.data)
        flips = delayed(m, Mux(injects, self.inject, 0), 1, "flips")
        m.d.comb += self.has_injected.eq(injects & self.inject.any())
        for chip, flip in enumerate(flips):
            burst[chip * bus.chip_bits] ^= flip
        return Cat(burst[at] for at in self._shape.places)

    def elaborate(self, platform: Any) -> Module:
        m, shape, controller = Module(), self._shape, self._shape.controller
        m.submodules.encoder = encoder = self._encoder
        m.submodules.updates = updates = Fifo(shape.update, slack=0, words=WideFifo.words)
        m.submodules.addresses = addresses = Fifo(shape.line_number_bits, 0, WideFifo.words)
        m.submodules.bursts = bursts = WideFifo(shape.bus.burst_bits)
        # An update starts on its way when its old line is due, or at once if it needs none.
        is_whole = delayed(m, self.begins & ~self.update.reads, Fifo.latency, "whole", reset=True)
        starts, first = is_whole | self.own_is_due, updates.o.payload
        merging = delayed(m, first, NOTICE, "merging")
        zeroes = delayed(m, starts & ~first.reads & ~first.is_user, NOTICE, "zeroes")
        judged = delayed(m, merging, 1, "judged")
        is_judged = delayed(m, starts, NOTICE + 1, "started", reset=True)
        response = Mux(judged.reads, self.response, OKAY)
        is_needed = judged.is_user | ~judged.reads | self.is_corrected
        writes, later = is_judged & is_needed & ~response[1], encoder.timing.latency - 1
        will_push = delayed(m, writes, later, "will_push", reset=True)
        pins = self._pins(m, will_push & delayed(m, judged.is_user, later, "is_user"))
        m.d.comb += [
            updates.beat.eq(self.update),
            updates.pushes.eq(self.begins),
            updates.o.ready.eq(starts),
            self.pops.eq(starts & first.is_user),
            self.own_line.eq(merging.line),
            encoder.i.valid.eq(1),
            encoder.i.payload.data.eq(self._merged(m, zeroes)),
            bursts.will_push.eq(will_push),
            bursts.beat.eq(pins),
            addresses.pushes.eq(delayed(m, will_push, 1, "pushes", reset=True)),
            addresses.beat.eq(delayed(m, judged.line, later + 1, "line")),
        ]
        m.d.sync += self.has_outcome.eq(is_judged)
        m.d.sync += assigned(self.outcome, judged, writes=writes, resp=response)

        w, rooms = self.w.payload, []
        address = addresses.o.payload.shift_left(controller.size)
        m.d.comb += controller.request(self.aw.payload, addr=address)
        m.d.comb += [Cat(w.data, w.user if controller.user_bits else Cat()).eq(bursts.o.payload)]
        m.d.comb += [w.strb.eq(-1), w.last.eq(1)]
        is_skipped = self.has_outcome & ~self.outcome.writes
        for name, port, fifo in (("aw", self.aw, addresses), ("w", self.w, bursts)):
            m.submodules[f"{name}_credits"] = room = Credits(WideFifo.words, most_returned=2)
            has_left = delayed(m, port.valid & port.ready, 1, f"{name}_has_left", reset=True)
            m.d.comb += [port.valid.eq(fifo.o.valid), fifo.o.ready.eq(port.ready)]
            m.d.comb += [room.takes.eq(self.begins), room.returns.eq(has_left + is_skipped)]
            rooms.append(room.has_room)
        m.d.comb += self.has_room.eq(Cat(rooms).all())
        return m


class WriteResponder(wiring.Component):
    """A burst is answered when all its lines are in the memory, with the worst that befell one.

    Ports:
        outcome, has_outcome: in. From the :class:`LineWriter`.
        their_b: in. From the controller.
        b: out. To the user.
        ends: out. An update is over.
        has_failed: out. The controller has answered it with an error.
    """

    def __init__(self, shape: MemoryShape) -> None:
        inputs = {"outcome": In(outcome_layout(shape)), "has_outcome": In(1)}
        channels = {"their_b": shape.controller.member("b"), "b": shape.user.member("b")}
        super().__init__(inputs | channels | {"ends": Out(1), "has_failed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, theirs = Module(), self.their_b
        m.submodules.outcomes = outcomes = Fifo(
            self.outcome.shape(), 0, words := 1 << SLOTS.bit_length(), lut_words=words
        )
        m.submodules.answers = answers = Fifo(self.b.payload.shape(), slack=1)
        wiring.connect(m, answers.o, wiring.flipped(self.b))
        head, worst = outcomes.o.payload, Signal(2)
        ended = delayed(m, head, 1, "ended")
        response = delayed(m, Mux(head.writes, theirs.payload.resp, head.resp), 1, "response")
        # SLVERR and DECERR share their high bit, and the low one alone is no error.
        so_far = worst | Mux(response[1], response, OKAY)
        m.d.sync += self.ends.eq(outcomes.o.valid & outcomes.o.ready)
        with m.If(self.ends & ended.is_user):
            m.d.sync += worst.eq(Mux(ended.last, OKAY, so_far))
        m.d.comb += [
            outcomes.beat.eq(self.outcome),
            outcomes.pushes.eq(self.has_outcome),
            outcomes.o.ready.eq(answers.has_room & (theirs.valid | ~head.writes)),
            theirs.ready.eq(answers.has_room & outcomes.o.valid & head.writes),
            *assigned(answers.beat, ended, resp=so_far),
            answers.pushes.eq(self.ends & ended.is_user & ended.last),
            self.has_failed.eq(self.ends & ended.writes & response[1]),
        ]
        return m
