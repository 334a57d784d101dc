"""The input side of an encoder."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ....common.counter import BeatCounter
from ....common.lookup import at_least
from ....common.registers import delayed, payload_register
from ....common.run_time_code import has_settings, resolved
from ....common.symbol_format import SymbolFormat, index_bits
from ....component import Fields, layout_of


def byte_fields(width: int) -> Fields:
    return {
        "data": (width, "plain bytes"),
        "keep": (width // 8, "a byte that is not kept counts as zero"),
        "last": (1, "optional; zero-pads the rest of the stripe"),
    }


class ByteInput(wiring.Component):
    """Lays plain bytes out as whole arrays, with zeros wherever there is no data.

    A column has ``rows`` rows. The data goes in ``data_rows``, and a block ends with
    ``last_stored_row``.

    Ports:
        i: bytes, with the fields of :func:`byte_fields` and any ``settings``.
        o: every beat of the array, a clock later. ``dest`` is its column and ``last`` ends a block.
            ``is_local`` marks a row that takes no data, and ``is_data`` a data column. With a
            column's last beat, bit l of ``clears_next`` says that the next column needs nothing of
            slope l. With a fixed code, one bit stands for all.
    """

    latency = 1

    def __init__(
        self,
        code: Code,
        symbol: SymbolFormat,
        settings: Fields,
        *,
        rows: int,
        data_rows: range,
        last_stored_row: int,
    ) -> None:
        self._code = code
        self._at = BeatCounter(
            symbol,
            rows,
            takes_data=data_rows,
            ends_block=range(last_stored_row, last_stored_row + 1),
        )
        flags = {"last": 1, "is_local": 1, "is_data": 1}
        numbers = {"dest": index_bits(code.columns), "clears_next": code.r if settings else 1}
        self.layout = data.StructLayout({"data": symbol.width} | flags | numbers)
        source = layout_of({**byte_fields(symbol.width), **settings})
        super().__init__(
            {"i": In(stream.Signature(source)), "o": Out(stream.Signature(self.layout))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, i, o = Module(), self._code, self.i, self.o
        m.submodules.at = at = self._at
        wants_data = Signal()
        column = Signal(index_bits(code.columns))
        # Whether the next beat may still turn out to be a null one that ends the packet.
        may_be_null_end = Signal()
        is_offered, taken = i.valid & ~may_be_null_end, Signal()
        m.d.comb += [
            i.ready.eq(o.ready & wants_data & ~may_be_null_end),
            taken.eq(is_offered & o.ready & wants_data),
            at.step.eq(o.ready & (is_offered | ~wants_data)),
        ]
        column_ends = at.step & at.last
        ends_data = Signal()
        ends_stripe = Signal()
        k, r = self._code_size(m, column_ends & ends_stripe, taken)
        last_data = Signal.like(column)
        last = Signal.like(column)
        m.d.comb += [last_data.eq(Value.cast(k - 1).as_unsigned()), last.eq(last_data + r)]
        # A column lasts two clocks or more, so with a fixed code these have time for a register.
        clocks = int(not has_settings(i.payload))
        m.d.comb += ends_data.eq(delayed(m, column == last_data, clocks, "ends_data"))
        m.d.comb += ends_stripe.eq(delayed(m, column == last, clocks, "ends_stripe"))
        with m.If(column_ends):
            m.d.sync += column.eq(Mux(ends_stripe, 0, column + 1))

        with m.FSM() as fsm:
            with m.State("DATA"):
                # Takes bytes until the data columns are full or the packet ends.
                m.d.comb += wants_data.eq(at.takes_data)
                with m.If(column_ends & ends_data):
                    m.next = "PARITY"
                with m.Elif(taken & i.payload.last):
                    m.next = "PAD"
            with m.State("PAD"):
                # Fills the rest of the data columns with zeros.
                with m.If(column_ends & ends_data):
                    m.next = "PARITY"
            with m.State("PARITY"):
                # Sends zeros in the parity columns, for the divider to fill in.
                with m.If(column_ends & ends_stripe):
                    m.next = "DATA"

        is_full = fsm.ongoing("DATA") & column_ends & ends_data
        self._drop_null_end(m, is_full & ~(wants_data & i.payload.last), may_be_null_end)

        outgoing = payload_register(m, o)
        kept = Cat(
            Mux(keep & wants_data, i.payload.data.word_select(byte, 8), 0)
            for byte, keep in enumerate(i.payload.keep)
        )
        with m.If(o.ready):
            m.d.sync += [
                o.valid.eq(is_offered | ~wants_data),
                outgoing.data.eq(kept),
                outgoing.last.eq(at.ends_row & at.ends_block),
                outgoing.is_local.eq(~at.takes_data),
                outgoing.is_data.eq(~fsm.ongoing("PARITY")),
                outgoing.dest.eq(column),
                outgoing.clears_next.eq(
                    Cat(ends_stripe | ~at_least(r, l + 1) for l in range(len(outgoing.clears_next)))
                ),
            ]
        return m

    def _drop_null_end(self, m: Module, packet_goes_on: Any, may_be_null_end: Signal) -> None:
        """Look at the beat after a full stripe. It starts none if it only ends the packet."""
        i = self.i
        drops = Signal()
        m.d.sync += drops.eq(0)
        with m.If(packet_goes_on):
            m.d.sync += may_be_null_end.eq(1)
        with m.If(drops):
            m.d.comb += i.ready.eq(1)
            m.d.sync += may_be_null_end.eq(0)
        with m.Elif(may_be_null_end & i.valid):
            is_null_end = i.payload.last & ~i.payload.keep.any()
            m.d.sync += [drops.eq(is_null_end), may_be_null_end.eq(is_null_end)]

    def _code_size(self, m: Module, stripe_ends: Any, taken: Any) -> tuple[Any, Any]:
        """k and r. They hold from the beat after a stripe's first, which no column ends before."""
        code, i = self._code, self.i
        if not has_settings(i.payload):
            return code.k, code.r
        k = Signal.like(i.payload.cfg_k, init=code.k)
        r = Signal.like(i.payload.cfg_r, init=code.r)
        is_open = Signal()
        m.d.sync += is_open.eq(~stripe_ends & (is_open | taken))
        with m.If(~is_open & i.valid):
            m.d.sync += k.eq(resolved(i.payload.cfg_k, code.k))
            m.d.sync += r.eq(resolved(i.payload.cfg_r, code.r))
        return k, r
