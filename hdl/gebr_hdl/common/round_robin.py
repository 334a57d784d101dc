"""Share a stream among several engines, a stripe at a time, and gather their results in order.

A payload's ``ends`` field marks a stripe's last beat. Without one, each beat is a turn of its own.
"""

from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .lookup import picked
from .modular import incremented
from .registers import assigned, payload_register, wide_enable


def _field(payload: data.View, name: str, otherwise: int) -> Any:
    return payload[name] if name in payload.shape().members else otherwise


def _turn(m: Module, ways: int, passes: Value) -> Signal:
    turn = Signal(range(ways))
    with m.If(passes):
        m.d.sync += turn.eq(incremented(turn, ways))
    return turn


class RoundRobinDemux(wiring.Component):
    """Gives each stripe to the next of ``ways`` outputs, with no latency.

    Ports:
        i: in. A stream.
        o0, o1 and so on: out. Its stripes in turn.
    """

    def __init__(self, layout: data.StructLayout, ways: int) -> None:
        self._ways, link = ways, stream.Signature(layout)
        super().__init__({"i": In(link)} | {f"o{way}": Out(link) for way in range(ways)})

    def elaborate(self, platform: Any) -> Module:
        m, i = Module(), self.i
        outputs = [getattr(self, f"o{way}") for way in range(self._ways)]
        turn = _turn(m, self._ways, i.valid & i.ready & _field(i.payload, "ends", 1))
        m.d.comb += i.ready.eq(picked(turn, [o.ready for o in outputs]))
        for way, o in enumerate(outputs):
            m.d.comb += [o.valid.eq(i.valid & (turn == way)), o.payload.eq(i.payload)]
        return m


class RoundRobinMux(wiring.Component):
    """Takes a stripe from each of ``ways`` inputs in turn.

    Ports:
        i0, i1 and so on: in. A beat whose ``is_empty`` field is set only ends a turn, and is
            dropped.
        o: out. Those fields of ``layout`` that are in ``kept``, a clock later.
    """

    latency = 1

    def __init__(self, layout: data.StructLayout, kept: data.StructLayout, ways: int) -> None:
        self._ways = ways
        inputs = {f"i{way}": In(stream.Signature(layout)) for way in range(ways)}
        super().__init__(inputs | {"o": Out(stream.Signature(kept))})

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        inputs = [getattr(self, f"i{way}") for way in range(self._ways)]
        has_room = o.ready | ~o.valid
        is_offered = Signal()
        outgoing = payload_register(m, o)
        beat = Signal(self.i0.payload.shape())
        turn = _turn(m, self._ways, has_room & is_offered & _field(beat, "ends", 1))
        m.d.comb += [
            is_offered.eq(picked(turn, [i.valid for i in inputs])),
            beat.eq(picked(turn, [i.payload.as_value() for i in inputs])),
            *(i.ready.eq(has_room & (turn == way)) for way, i in enumerate(inputs)),
        ]
        with m.If(has_room):
            m.d.sync += o.valid.eq(is_offered & (_field(beat, "is_empty", 0) == 0))
        with m.If(wide_enable(m, platform, o)):
            m.d.sync += assigned(outgoing, beat)
        return m
