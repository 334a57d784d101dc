"""Register stages for a stream."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .registers import payload_register, wide_enable


class _Stage(wiring.Component):
    latency = 1

    def __init__(self, layout: Any) -> None:
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(layout))})


class OutputRegister(_Stage):
    """One register, whose ``i.ready`` follows ``o.ready`` at once.

    Ports:
        i: in. A stream.
        o: out. The same, a clock later.
    """

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        outgoing = payload_register(m, o)
        m.d.comb += i.ready.eq(o.ready | ~o.valid)
        with m.If(i.ready):
            m.d.sync += o.valid.eq(i.valid)
        with m.If(i.ready & i.valid):
            m.d.sync += outgoing.eq(i.payload)
        return m


class SkidBuffer(_Stage):
    """A stage in which every output is a register, ``i.ready`` too.

    That falls a clock after ``o`` stalls, and the beat that came meanwhile is kept in a spare.

    Ports:
        i: in. A stream.
        o: out. The same, a clock later.
    """

    def _loads(self, m: Module, platform: Any, has_room: Any, waiting: Any) -> Any:
        return has_room & waiting

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        layout, has_room = i.payload.shape(), o.ready | ~o.valid
        spare = Signal(layout, reset_less=True)
        following = Signal(layout)
        m.d.comb += following.eq(Mux(i.ready, i.payload, spare))
        m.d.sync += spare.eq(following)
        outgoing, waiting = payload_register(m, o), i.valid | ~i.ready
        with m.If(has_room):
            m.d.sync += o.valid.eq(waiting)
        with m.If(self._loads(m, platform, has_room, waiting)):
            m.d.sync += outgoing.eq(following)
        with m.FSM():
            with m.State("FLOW"):
                # Takes beats, until one comes while the output is stalled.
                m.d.comb += i.ready.eq(1)
                with m.If(i.valid & ~has_room):
                    m.next = "HOLD"
            with m.State("HOLD"):
                # Waits for the output to take the spare beat.
                with m.If(has_room):
                    m.next = "FLOW"
        return m


class WideSkidBuffer(SkidBuffer):
    """A :class:`SkidBuffer` whose payload follows the input even while that is not valid."""

    def _loads(self, m: Module, platform: Any, has_room: Any, waiting: Any) -> Any:
        return wide_enable(m, platform, self.o)
