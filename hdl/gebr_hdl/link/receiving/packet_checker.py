"""The last check of a packet, whether it arrived or was rebuilt."""

from functools import reduce
from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.counter import Counter
from ...common.lookup import at_least, picked
from ...common.registers import assigned, delayed, payload_register
from ...common.symbol_format import SymbolFormat
from ..parts.words import WORD_BITS, block_stream, header_word
from .frame_checker import FrameChecker
from .layouts import REQUEST, Opcode, check_layout, descriptor_layout


class PacketChecker(wiring.Component):
    """Numbers each packet for the reorder buffer, and verifies its block's frame check.

    The frame check covers a header. A rebuilt block comes without one, so it is made up again here.

    Ports:
        descriptor: in. An opcode and a packet's position. It is taken when the body may come.
        body: in. The block of a packet. It is never stalled.
        request: out. To the :class:`ReorderBuffer`. A restart's number is the last of the new
            window.
        check: out. One for each body. It ``is_good`` if it is intact and not too long.
    """

    # From a descriptor to its request: a clock each for the offset and for the number.
    latency = 2
    # From a body's last beat to its check: a register on each side of the frame checker.
    check_latency = 1 + FrameChecker.latency + 1

    def __init__(self, link: PacketLink, symbol: SymbolFormat) -> None:
        self._link, self._symbol = link, symbol
        super().__init__(
            {
                "descriptor": In(stream.Signature(descriptor_layout(link))),
                "body": In(block_stream(symbol)),
                "request": Out(stream.Signature(REQUEST)),
                "check": Out(stream.Signature(check_layout(link))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, descriptor, width = (
            Module(),
            self._link,
            self.descriptor.payload,
            self._symbol.width,
        )
        m.submodules.checker = checker = FrameChecker(link, self._symbol)
        m.submodules.beat = beat = Counter(self._symbol.beats)
        # Shifts and adds, so that no tool spends a multiplier on it.
        shifted = [descriptor.place << b for b in range(5) if link.interleave >> b & 1]
        restarts = descriptor.opcode == Opcode.RESTART
        offset = Mux(restarts, link.places - 1, reduce(add, shifted, descriptor.lane))
        # If a run has only just begun, its first packets may still come, so the window starts at 0.
        is_near_start = restarts & ~at_least(descriptor.first, link.places)
        first = delayed(m, Mux(is_near_start, 0, descriptor.first), 1, "first")
        number = (first + delayed(m, offset, 1, "offset"))[: len(first)]
        m.d.comb += assigned(
            self.request.payload, descriptor, number=delayed(m, number, 1, "number")
        )
        with m.FSM():
            with m.State("IDLE"), m.If(self.descriptor.valid):
                # Waits for a descriptor.
                m.next = "NUMBER"
            with m.State("NUMBER"):
                # Waits a clock for the packet's number.
                m.next = "REQUEST"
            with m.State("REQUEST"):
                # Waits for the reorder buffer to take the request.
                m.d.comb += self.request.valid.eq(1)
                with m.If(self.request.ready & (descriptor.opcode == Opcode.PUT)):
                    m.next = "HEADER"
                with m.Elif(self.request.ready):
                    m.next = "DONE"
            with m.State("HEADER"):
                # Feeds the frame checker the header that this packet's frame had.
                m.d.comb += [beat.step.eq(1), self.descriptor.ready.eq(beat.last)]
                with m.If(beat.last):
                    m.next = "IDLE"
            with m.State("DONE"):
                # Takes a descriptor that has no body.
                m.d.comb += self.descriptor.ready.eq(1)
                m.next = "IDLE"

        header = header_word(m, link, descriptor, place=descriptor.place)
        part = picked(beat.value, [header[at : at + width] for at in range(0, WORD_BITS, width)])
        m.d.comb += self.body.ready.eq(1)
        m.d.comb += checker.data.eq(
            delayed(m, Mux(beat.step, part, self.body.payload.data), 1, "data")
        )
        m.d.sync += checker.has_data.eq(beat.step | self.body.valid)
        m.d.sync += checker.ends.eq(self.body.valid & self.body.payload.last)

        verdict, check = checker.verdict, payload_register(m, self.check)
        last_byte = Cat(verdict.fields.last_byte, verdict.last_word)
        fits = verdict.fields.is_void | ~at_least(last_byte, link.max_packet)
        m.d.sync += self.check.valid.eq(checker.has_verdict | self.check.valid & ~self.check.ready)
        with m.If(~self.check.valid):
            m.d.sync += assigned(
                check, verdict.fields, is_good=verdict.is_intact & fits, last_byte=last_byte
            )
        return m
