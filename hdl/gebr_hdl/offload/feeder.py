"""The blocks that were read, on their way to the engine."""

from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..arrays.stream.front.block_input import BlockInput
from ..arrays.stream.front.local_parity import LocalParity
from ..common.counter import add_counter
from ..common.fifo import Fifo
from ..common.registers import assigned, delayed
from ..common.stages import WideSkidBuffer
from ..component import layout_of
from .shape import OffloadShape


class BlockFeeder(wiring.Component):
    """The R channel waits only in the engine's short pause before each block.

    Ports:
        tag, pushes: in. A block that is about to be asked for.
        has_room: out. For another.
        r: in. The blocks' beats. It takes no others.
        o: out. To the engine, with a beat that ``ends`` each stripe.
        is_busy: out. From the clock after a stripe's first tag until all its beats have come.
        fails: out. A beat had an error. It comes before ``is_busy`` falls.
    """

    def __init__(self, shape: OffloadShape, layout: data.StructLayout) -> None:
        self._shape = shape
        tags = {"tag": In(shape.tag), "pushes": In(1), "has_room": Out(1)}
        beats = {"r": shape.bus.member("r"), "o": Out(stream.Signature(layout))}
        super().__init__(tags | beats | {"is_busy": Out(1), "fails": Out(1)})

    def _blocks(self, m: Module, tags: stream.Interface) -> stream.Interface:
        """The beats with their tags, and with their local parity if the layout leaves that out."""
        shape, code, r = self._shape, self._shape.engine_code, self.r
        fields = {name: (bits, "") for name, bits in shape.tag.members.items()}
        fields |= {"data": (shape.data_width, ""), "last": (1, "")}
        tagged = stream.Signature(layout_of(fields)).create(path=("tagged",))
        beats = add_counter(m, shape.block_beats, r.valid & r.ready, "beats")
        m.d.comb += [
            *assigned(tagged.payload, tags.payload, data=r.payload.data, last=beats.last),
            tagged.valid.eq(r.valid & tags.valid),
            r.ready.eq(tagged.ready & tags.valid),
            tags.ready.eq(r.valid & tagged.ready & beats.last),
        ]
        if not code.layout.omits_local_parity:
            return tagged
        m.submodules.slice = stage = WideSkidBuffer(layout_of(fields))
        m.submodules.rows = rows = BlockInput(
            code, shape.symbol, fields, rows=code.stored_rows, extra=1, slopes=1
        )
        m.submodules.local_parity = local_parity = LocalParity(
            rows.layout, shape.symbol, 1, tests=False, offers_early=True
        )
        for source, sink in ((tagged, stage), (stage.o, rows), (rows.o, local_parity)):
            wiring.connect(m, source, sink.i)
        return local_parity.o

    def elaborate(self, platform: Any) -> Module:
        m, r = Module(), self.r
        m.submodules.tags = tags = Fifo(self._shape.tag, slack=1)
        m.submodules.stage = stage = WideSkidBuffer(self.o.payload.shape())
        wiring.connect(m, stage.o, wiring.flipped(self.o))
        blocks, is_ending = self._blocks(m, tags.o), Signal()
        m.d.comb += [
            tags.beat.eq(self.tag),
            tags.pushes.eq(self.pushes),
            self.has_room.eq(tags.has_room),
            *assigned(stage.i.payload, blocks.payload, ends=is_ending),
            stage.i.valid.eq(blocks.valid | is_ending),
            blocks.ready.eq(stage.i.ready),
        ]
        with m.If(stage.i.ready):
            m.d.sync += is_ending.eq(blocks.valid & blocks.payload.last & blocks.payload.closes)
        has_ended = delayed(m, is_ending & stage.i.ready, 1, "has_ended", reset=True)
        m.d.sync += self.is_busy.eq(self.pushes | self.is_busy & ~has_ended)
        m.d.sync += self.fails.eq(r.valid & r.ready & r.payload.resp[1])
        return m
