"""Blocks that give every beat its stripe's erased columns, for the coefficients."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.arrays.stream.front.stripe_framer import Framing
from gebr_hdl.arrays.stream.front.stripe_scanner import StripeScanner
from gebr_hdl.common.counter import Counter
from gebr_hdl.common.lookup import picked
from gebr_hdl.common.registers import assigned, extended
from gebr_hdl.solver.layouts import erasures_layout
from gebr_ref import Code


def _listed(code: Code, layout: data.StructLayout) -> data.StructLayout:
    """Once it ``is_listed``, a beat has the ``columns`` in the slots that are ``used``."""
    columns = erasures_layout(code).members["columns"]
    return extended(layout, columns=columns, used=code.r, is_listed=1, has_data=1)


class ScanningLister(wiring.Component):
    """A :class:`StripeScanner` with its ``i``, ``o`` and ``job``, whose own list serves."""

    def __init__(self, code: Code, layout: data.StructLayout) -> None:
        self._scanner = StripeScanner(code, layout, Framing.MASK, data_only=False)
        self.layout = _listed(code, self._scanner.layout)
        super().__init__(
            {
                "i": In(stream.Signature(layout)),
                "o": Out(stream.Signature(self.layout)),
                "job": Out(stream.Signature(erasures_layout(code))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        m.submodules.scanner = scanner = self._scanner
        wiring.connect(m, wiring.flipped(self.i), scanner.i)
        wiring.connect(m, scanner.job, wiring.flipped(self.job))
        m.d.comb += [o.valid.eq(scanner.o.valid), scanner.o.ready.eq(o.ready)]
        m.d.comb += assigned(
            o.payload,
            scanner.o.payload,
            columns=scanner.job.payload.columns,
            used=scanner.job.payload.solves,
            is_listed=scanner.is_listed,
            has_data=~scanner.o.payload.ends,
        )
        return m


class MaskLister(wiring.Component):
    """Passes a framer's stripes from ``i`` to ``o``. The first beat must wait for the list."""

    def __init__(self, code: Code, layout: data.StructLayout) -> None:
        self._code, self.layout = code, _listed(code, layout)
        ports = {"i": In(stream.Signature(layout)), "o": Out(stream.Signature(self.layout))}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, code, i, o, beat = Module(), self._code, self.i, self.o, self.i.payload
        m.submodules.column = column = Counter(code.columns)
        columns = Signal(o.payload.columns.shape(), reset_less=True)
        used = Signal(code.r, reset_less=True)
        is_listed = Signal()
        m.d.comb += [o.valid.eq(i.valid), i.ready.eq(o.ready)]
        m.d.comb += assigned(
            o.payload, beat, columns=columns, used=used, is_listed=is_listed, has_data=1
        )
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a stripe's first beat.
                m.d.sync += [used.eq(0), columns.eq(0)]
                with m.If(i.valid):
                    m.next = "SCAN"
            with m.State("SCAN"):
                # Lists the erased columns, one a clock.
                m.d.comb += column.step.eq(1)
                with m.If(picked(column.value, list(beat.user))):
                    m.d.sync += [columns.eq(Cat(column.value, columns)), used.eq(Cat(1, used))]
                with m.If(column.last):
                    m.next = "PASS"
            with m.State("PASS"):
                # Waits for the stripe's last beat.
                m.d.comb += is_listed.eq(1)
                with m.If(i.valid & i.ready & beat.ends):
                    m.next = "IDLE"
        return m
