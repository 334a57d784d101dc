"""Give the reorder buffer the requests of frames and of rebuilt blocks, one at a time."""

from functools import reduce
from operator import add
from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import PacketLink

from ...common.lookup import at_least
from ...common.registers import assigned, delayed, payload_register
from .layouts import Opcode, descriptor_layout, fill_layout, request_layout


class RequestArbiter(wiring.Component):
    """Turns a position into a number. Rebuilt blocks go first, since a decoder waits for them.

    Ports:
        frame: in. A descriptor from the :class:`Dispatcher`.
        rebuilt: in. One from the :class:`PacketChecker`.
        request: out, ``latency`` clocks later. Its descriptor is taken when it is.
        frame_fill: in. From the :class:`BlockMover`.
        rebuilt_fill: in. From the packet checker.
        fill: out. Either, at once.
    """

    # A clock each to choose, for the offset in the round, and for the number.
    latency = 3

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        descriptors, fills = (stream.Signature(f(link)) for f in (descriptor_layout, fill_layout))
        super().__init__(
            {
                "frame": In(descriptors),
                "rebuilt": In(descriptors),
                "request": Out(stream.Signature(request_layout(link))),
                "frame_fill": In(fills),
                "rebuilt_fill": In(fills),
                "fill": Out(fills),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, link, request = Module(), self._link, self.request
        is_rebuilt = Signal(reset_less=True)
        chosen = descriptor_layout(link)(Mux(is_rebuilt, self.rebuilt.payload, self.frame.payload))
        # Shifts and adds, so that no tool spends a multiplier on it.
        shifted = [chosen.place << b for b in range(5) if link.interleave >> b & 1]
        restarts = chosen.opcode == Opcode.RESTART
        offset = Mux(restarts, link.places - 1, reduce(add, shifted, chosen.lane))
        # If a run has only just begun, its first frames may still come, so the window starts at 0.
        is_early = delayed(m, ~at_least(self.frame.payload.first, link.places), 1, "is_early")
        is_from_start = restarts & is_early
        first = delayed(m, Mux(is_from_start, 0, chosen.first), 1, "first")
        number = (first + delayed(m, offset, 1, "offset"))[: len(first)]
        outgoing = payload_register(m, request)
        m.d.sync += assigned(outgoing, chosen, number=number, is_from_start=is_from_start)
        with m.FSM():
            with m.State("CHOOSE"):
                # Waits for a descriptor.
                m.d.sync += is_rebuilt.eq(self.rebuilt.valid)
                with m.If(self.rebuilt.valid | self.frame.valid):
                    m.next = "OFFSET"
            with m.State("OFFSET"):
                # Waits a clock for the frame's offset in its round.
                m.next = "NUMBER"
            with m.State("NUMBER"):
                # Waits a clock for its number.
                m.next = "REQUEST"
            with m.State("REQUEST"):
                # Waits for the reorder buffer to answer.
                m.d.comb += request.valid.eq(1)
                m.d.comb += self.rebuilt.ready.eq(request.ready & is_rebuilt)
                m.d.comb += self.frame.ready.eq(request.ready & ~is_rebuilt)
                with m.If(request.ready):
                    m.next = "CHOOSE"

        has_rebuilt = self.rebuilt_fill.valid
        m.d.comb += [
            self.fill.valid.eq(has_rebuilt | self.frame_fill.valid),
            self.fill.payload.eq(
                Mux(has_rebuilt, self.rebuilt_fill.payload, self.frame_fill.payload)
            ),
            self.rebuilt_fill.ready.eq(self.fill.ready),
            self.frame_fill.ready.eq(self.fill.ready & ~has_rebuilt),
        ]
        return m
