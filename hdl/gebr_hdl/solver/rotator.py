"""Rotation by addresses."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gebr_ref import Code

from ..common.modular import negated_mod, subtracted_mod
from ..common.registers import assigned
from .layouts import command_layout, move_layout


class Rotator(wiring.Component):
    """Gives each move its rows. At the pass's ``place``, a slot's row is (its turn - place) mod n.

    Ports:
        move: in. From the :class:`AddressGenerator`. One that ``ends`` a stripe clears the turns.
        command: out. The same with a row for each slot, a clock later.
    """

    latency = 1

    def __init__(self, code: Code, beats: int) -> None:
        self._code = code
        super().__init__(
            {"move": In(move_layout(code, beats)), "command": Out(command_layout(code, beats))}
        )

    def elaborate(self, platform: Any) -> Module:
        m, code, move = Module(), self._code, self.move
        place = Signal.like(move.amount, reset_less=True)
        m.d.sync += place.eq(
            Mux(move.jumps, move.amount, subtracted_mod(place, move.amount, code.n))
        )
        rows = [negated_mod(place, code.n)]
        for l in range(1, code.r):
            turn, row = Signal(len(place), name=f"turn{l}"), Signal(len(place), name=f"row{l}")
            m.d.comb += row.eq(subtracted_mod(turn, place, code.n))
            with m.If(move.ends):
                m.d.sync += turn.eq(0)
            with m.Elif(move.turns[l]):
                m.d.sync += turn.eq(row)
            rows.append(row)
        m.d.sync += assigned(self.command, move, rows=Cat(rows))
        return m
