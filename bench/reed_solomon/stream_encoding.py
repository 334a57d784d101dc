"""The arithmetic of the baseline's stream encoder. It takes the place of gebr's divider."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.counter import add_counter
from gebr_hdl.common.fifo import Fifo
from gebr_hdl.common.registers import assigned, delayed
from gebr_hdl.common.update_ram import UpdateRam
from gebr_ref import Code

from .arithmetic import lfsr_step
from .field import GaloisField


class LfsrParity(wiring.Component):
    """Fills in the parity columns of the arrays on ``i``, and gives them on ``o``.

    As in gebr's divider, nothing stalls inside, and a FIFO is at the end.
    """

    def __init__(
        self,
        field: GaloisField,
        root: int,
        code: Code,
        layout: data.StructLayout,
        blocks: data.StructLayout,
        beats: int,
    ) -> None:
        self._field, self._root, self._code, self._beats = field, root, code, beats
        self.latency = UpdateRam.latency + Fifo.latency
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(blocks))})

    def elaborate(self, platform: Any) -> Module:
        m, i, beats, lag = Module(), self.i, self._beats, UpdateRam.latency
        m.submodules.fifo = fifo = Fifo(self.o.payload.shape(), lag, starts_at_zero=True)
        wiring.connect(m, fifo.o, wiring.flipped(self.o))
        takes = i.valid & fifo.has_room
        at = add_counter(m, beats, takes, "at")
        is_blank = Signal(init=1)
        with m.If(at.wraps):
            m.d.sync += is_blank.eq(i.payload.clears_next)
        beat = delayed(m, i.payload, lag, "beat")
        rams = [UpdateRam(len(beat.data), beats, revisit=beats) for _ in range(self._code.r)]
        words = [ram.word for ram in rams]
        feedback = Mux(beat.is_data, beat.data ^ words[-1], 0)
        updates = lfsr_step(m, self._field, self._root, feedback, words)
        for l, (ram, update) in enumerate(zip(rams, updates, strict=True)):
            m.submodules[f"state{l}"] = ram
            m.d.comb += [ram.address.eq(at.value), ram.writes.eq(takes)]
            m.d.comb += [ram.clears.eq(is_blank), ram.update.eq(update)]
        m.d.comb += [
            i.ready.eq(fifo.has_room),
            fifo.pushes.eq(delayed(m, takes, lag, "pushes", reset=True)),
            *assigned(fifo.beat, beat, data=Mux(beat.is_data, beat.data, words[-1])),
        ]
        return m
