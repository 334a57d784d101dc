"""The input side of every core that takes whole blocks."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.counter import BeatCounter
from ....common.lookup import at_least, lookup
from ....common.modular import incremented
from ....common.registers import extended, payload_register, wide_enable
from ....common.run_time_code import has_settings, resolved
from ....common.symbol_format import SymbolFormat, index_bits
from ....component import Fields, layout_of


class BlockInput(wiring.Component):
    """Makes every block ``rows`` rows long, then ``extra`` rows of zeros, whatever arrives.

    A short block is padded with garbage and a long one is cut, so nothing later depends on lengths.

    Ports:
        i: blocks, with ``fields``. Those past ``data``, ``last`` and ``user`` are read with a
            block's first beat. ``user`` is that of the latest beat.
        o: the same, a clock later, with these fields besides.

    ``beat`` is the place in the symbol, and ``rows[l]`` the row on slope l: u + l * ``id``.
    ``opens``, ``ends_row`` and ``last`` mark the place too, as ``is_local`` does the rows past the
    data and ``is_extra`` the added ones. The rest is to be read with ``last``. ``wrong_length``,
    ``id_moved`` and ``user_moved`` tell of the block, ``user_is_new`` says that it opened with
    another ``user`` than the last closed with, and ``bad_settings`` that k or r was too large.
    """

    latency = 1

    def __init__(
        self,
        code: Code,
        symbol: SymbolFormat,
        fields: Fields,
        *,
        rows: int,
        extra: int,
        slopes: int,
    ) -> None:
        self._code, self._slopes = code, slopes
        self._at = BeatCounter(
            symbol,
            rows + extra,
            is_first_row=range(1),
            is_due_row=range(rows - 1, rows),
            is_local=range(min(code.data_rows, rows), rows + extra),
            is_extra=range(rows, rows + extra),
        )
        self.layout = extended(
            layout_of(fields),
            beat=index_bits(symbol.beats),
            rows=data.ArrayLayout(index_bits(code.n), slopes),
            opens=1,
            ends_row=1,
            is_local=1,
            is_extra=1,
            wrong_length=1,
            id_moved=1,
            user_moved=1,
            user_is_new=1,
            bad_settings=1,
        )
        source = stream.Signature(layout_of(fields))
        super().__init__({"i": In(source), "o": Out(stream.Signature(self.layout))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        m.submodules.at = at = self._at
        advance = Signal()
        emits = Signal()
        is_due, opens = at.ends_row & at.is_due_row, at.opens_row & at.is_first_row
        m.d.comb += [advance.eq(o.ready | ~o.valid), at.step.eq(advance & emits)]
        with m.FSM():
            with m.State("RECEIVE"):
                # Takes beats until tlast.
                # A long block waits at its last place, and only the beat with tlast goes on.
                m.d.comb += [i.ready.eq(advance), emits.eq(i.valid & (i.payload.last | ~is_due))]
                with m.If(advance & i.valid & i.payload.last & ~at.last):
                    m.next = "PAD"
            with m.State("PAD"):
                # Makes up the rest of a short block and the extra rows, while the input waits.
                m.d.comb += emits.eq(1)
                with m.If(advance & at.last):
                    m.next = "RECEIVE"

        outgoing = payload_register(m, o)
        with m.If(wide_enable(m, platform, o)):
            m.d.sync += outgoing.data.eq(Mux(at.is_extra, 0, i.payload.data))
        with m.If(advance):
            m.d.sync += [
                o.valid.eq(emits),
                outgoing.last.eq(at.last),
                outgoing.opens.eq(opens),
                outgoing.beat.eq(at.beat),
                outgoing.ends_row.eq(at.ends_row),
                outgoing.is_local.eq(at.is_local),
                outgoing.is_extra.eq(at.is_extra),
            ]
        with m.If(at.step & at.opens_row):
            self._follow_slopes(m, outgoing, at.is_first_row)
        with m.If(i.valid & i.ready):
            self._watch_sideband(m, outgoing, is_due)
        return m

    def _follow_slopes(self, m: Module, outgoing: data.View, is_first_row: Value) -> None:
        code = self._code
        m.d.sync += outgoing.rows[0].eq(self._at.row)
        for l in range(1, self._slopes):
            row = outgoing.rows[l]
            start = lookup(self.i.payload.id, [l * j % code.n for j in range(code.columns)])
            m.d.sync += row.eq(Mux(is_first_row, start, incremented(row, code.n)))

    def _watch_sideband(self, m: Module, outgoing: data.View, is_due: Value) -> None:
        code, beat = self._code, self.i.payload
        is_first = Signal(init=1)
        names = beat.shape().members
        m.d.sync += is_first.eq(beat.last)
        m.d.sync += outgoing.wrong_length.eq(outgoing.wrong_length & ~is_first | beat.last ^ is_due)
        for name in ("id", "user"):
            moved = outgoing[f"{name}_moved"]
            differs = beat[name] != outgoing[name] if name in names else 0
            m.d.sync += moved.eq(~is_first & (moved | differs))
        if "user" in names:
            m.d.sync += outgoing.user.eq(beat.user)
        with m.If(is_first):
            held = {name: beat[name] for name in names if name not in ("data", "last", "user")}
            held["user_is_new"] = beat.user != outgoing.user if "user" in names else 0
            held["bad_settings"] = 0
            if has_settings(beat):
                held |= {
                    "cfg_k": resolved(beat.cfg_k, code.k),
                    "cfg_r": resolved(beat.cfg_r, code.r),
                    "bad_settings": at_least(beat.cfg_k, code.k + 1)
                    | at_least(beat.cfg_r, code.r + 1),
                }
            m.d.sync += [outgoing[name].eq(value) for name, value in held.items()]
