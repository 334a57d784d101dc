"""Keep frames that concern one cable, such as PAUSE, from crossing the bridge."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.registers import assigned
from gebr_hdl.link.gateway.frame_fifo import marked_stream
from gebr_ref.link.ethernet import LINK_LOCAL, MAC_CONTROL

from .settings import CORE_WIDTH

_ADDRESS_BEATS = [int.from_bytes(LINK_LOCAL[at : at + 2], "little") for at in (0, 2, 4)]
# The low four bits of the address's last byte may be anything.
_ADDRESS_MASKS = (0xFFFF, 0xFFFF, 0xF0FF)
_TYPE_BEAT, _CONTROL_TYPE = 6, int.from_bytes(MAC_CONTROL.to_bytes(2), "little")


class LinkLocalMarker(wiring.Component):
    """Marks what :func:`gebr_ref.link.ethernet.is_link_local` finds, for a FIFO to drop.

    Ports:
        i: in. Frames. One that ends with its type or sooner is judged by the beats before its last.
        o: out. The same at once, with ``user`` set in those too.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(marked_stream(CORE_WIDTH)), "o": Out(marked_stream(CORE_WIDTH))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, beat = Module(), self.i, self.o, self.i.payload
        # A one moves along it, and is gone after the frame's type.
        place = Signal(_TYPE_BEAT + 1, init=1)
        is_reserved, is_marked = Signal(), Signal()
        matches = [
            (beat.data & mask) == wanted
            for wanted, mask in zip(_ADDRESS_BEATS, _ADDRESS_MASKS, strict=True)
        ]
        with m.If(i.valid & i.ready):
            m.d.sync += place.eq(place << 1)
            m.d.sync += is_reserved.eq(place[0] & matches[0] | is_reserved & place[1] & matches[1])
            with m.If(
                is_reserved & place[2] & matches[2] | place[-1] & (beat.data == _CONTROL_TYPE)
            ):
                m.d.sync += is_marked.eq(1)
            with m.If(beat.last):
                m.d.sync += [place.eq(1), is_marked.eq(0)]
        m.d.comb += [o.valid.eq(i.valid), i.ready.eq(o.ready)]
        m.d.comb += assigned(o.payload, beat, user=beat.user | is_marked)
        return m
