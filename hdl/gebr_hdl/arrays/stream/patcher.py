"""The repair core's arithmetic."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ...common.accumulator import Accumulator
from ...common.lookup import picked
from ...common.registers import assigned, payload_register
from ...common.symbol_format import SymbolFormat, index_bits
from .block_buffer import write_layout


class RowEraser(wiring.Component):
    """Clears the rows that a block's mask marks as erased.

    Ports:
        i: blocks from :class:`BlockInput`, with the mask in ``user``.
        o: the same, a clock later. ``is_lost`` marks a cleared row, and ``is_bad`` bad framing.
    """

    latency = 1

    def __init__(self, code: Code, layout: data.StructLayout) -> None:
        kept = ("data", "beat", "last", "ends_row", "is_extra")
        self.layout = data.StructLayout(
            {name: layout.members[name] for name in kept}
            | {"row": index_bits(code.n), "is_lost": 1, "is_bad": 1}
        )
        super().__init__(
            {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(self.layout))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, i, o, beat = Module(), self.i, self.o, self.i.payload
        outgoing = payload_register(m, o)
        is_lost = Signal()
        m.d.comb += is_lost.eq(~beat.is_extra & picked(beat.rows[0], list(beat.user)))
        m.d.comb += i.ready.eq(o.ready)
        changed = {
            "data": Mux(is_lost, 0, beat.data),
            "row": beat.rows[0],
            "is_lost": is_lost,
            "is_bad": beat.wrong_length | beat.user_moved,
        }
        with m.If(o.ready):
            m.d.sync += [o.valid.eq(i.valid), *assigned(outgoing, beat, **changed)]
        return m


class RowPatcher(wiring.Component):
    """Sums each row class, and writes the sum over the row that the class lost.

    Ports:
        i: blocks from :class:`RowEraser`, each followed by one extra row for every class.
        o: writes for a :class:`BlockBuffer`, a clock later. The extra rows carry the patches.
    """

    latency = 1

    def __init__(self, code: Code, layout: data.StructLayout, symbol: SymbolFormat) -> None:
        self._code, self._symbol = code, symbol
        writes = stream.Signature(write_layout(symbol, code.n))
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(writes)})

    def elaborate(self, platform: Any) -> Module:
        m, i, o, beat = Module(), self.i, self.o, self.i.payload
        m.submodules.sums = sums = Accumulator(self._symbol, self._code.tau)
        m.d.comb += [
            i.ready.eq(o.ready & sums.ready),
            sums.step.eq(i.valid & o.ready),
            sums.update.eq(sums.word ^ beat.data),
            sums.clears_next.eq(beat.is_extra),
        ]
        # One entry for each class goes round with the rows, so the present class is in front.
        entry = data.StructLayout({"has_loss": 1, "row": len(beat.row)})
        losses = Signal(data.ArrayLayout(entry, self._code.tau))
        is_unrecoverable = Signal()
        loss = losses[0]
        with m.If(i.valid & i.ready):
            m.d.sync += is_unrecoverable.eq(
                ~beat.last & (is_unrecoverable | beat.is_lost & loss.has_loss)
            )
            with m.If(beat.ends_row):
                has_loss = ~beat.is_extra & (beat.is_lost | loss.has_loss)
                m.d.sync += losses.eq(
                    Cat(*list(losses)[1:], has_loss, Mux(beat.is_lost, beat.row, loss.row))
                )
        changed = {
            "data": Mux(beat.is_extra, sums.word, beat.data),
            "row": Mux(beat.is_extra, loss.row, beat.row),
            "writes": ~beat.is_extra | loss.has_loss,
            "user": Cat(is_unrecoverable & ~beat.is_bad, 0, beat.is_bad),
        }
        outgoing = payload_register(m, o)
        with m.If(o.ready):
            m.d.sync += [o.valid.eq(i.valid & sums.ready), *assigned(outgoing, beat, **changed)]
        return m
