"""The hardware of a register map."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..common.lookup import one_hot_choice
from ..common.registers import delayed
from .register_map import REGISTER_BYTES, FieldAccess, Register, RegisterField, RegisterMap
from .signals import OKAY, REGISTER_BITS, SLVERR

_INDEX_FROM = REGISTER_BYTES.bit_length() - 1


class RegisterFile(wiring.Component):
    """Serves one access at a time. An offset that has no register answers SLVERR.

    Each field has its ``port_of`` name in ``given``, ``taken`` or both.

    Ports:
        bus: AXI4-Lite.
        given: in. The value of a field that is only read; the bits to set in an event; and for a
            request, that it is done. An array gives one element at a time, with its number under
            NAME_index, and must come round to each.
        taken: out. The value of any other field. A command is high for one clock.
    """

    def __init__(self, registers: RegisterMap) -> None:
        self._registers = registers
        given, taken = {}, {}
        for register, field in registers.fields:
            name = register.port_of(field)
            if field.access in (FieldAccess.READ, FieldAccess.EVENT, FieldAccess.REQUEST):
                given[name] = 1 if field.access is FieldAccess.REQUEST else field.width
            if field.access is not FieldAccess.READ:
                taken[name] = field.width
            if register.count:
                given[f"{name}_index"] = (register.count - 1).bit_length()
        layouts = {"given": In(data.StructLayout(given)), "taken": Out(data.StructLayout(taken))}
        super().__init__({"bus": registers.bus.port} | layouts)

    def wide(self, name: str) -> Value:
        """The bits of a number that :func:`wide` has split."""
        ports = self.given if name in self.given.shape().members else self.taken
        return Cat(ports[one] for one in (name, f"{name}_high") if one in self._registers)

    def _field(
        self, m: Module, name: str, field: RegisterField, word: Value, writes: Value
    ) -> Value:
        """What reading it gives. ``writes`` has a bit for each byte of its register."""
        if field.access is FieldAccess.READ:
            return self.given[name]
        value = Signal(field.width, init=field.reset, name=name)
        new = word[field.lsb :][: field.width]
        written = Cat(writes[at // 8] for at in range(field.lsb, field.msb + 1))
        m.d.comb += self.taken[name].eq(value)
        if field.access is FieldAccess.COMMAND:
            m.d.sync += value.eq(new & written)
            return Const(0, field.width)
        if field.access is FieldAccess.EVENT:
            m.d.sync += value.eq(value & ~(new & written) | self.given[name])
            return value
        if field.access is FieldAccess.REQUEST:
            with m.If(self.given[name]):
                m.d.sync += value.eq(0)
        for byte in range(field.lsb // 8, field.msb // 8 + 1):
            bits = slice(max(8 * byte - field.lsb, 0), min(8 * byte + 8 - field.lsb, field.width))
            with m.If(writes[byte]):
                m.d.sync += value[bits].eq(new[bits])
        return value

    def _is_shown(self, register: Register, index: Value) -> Value:
        if not register.count:
            return Const(1)
        return index == self.given[f"{register.name}_index"] + (register.offset >> _INDEX_FROM)

    def elaborate(self, platform: Any) -> Module:
        m, bus, registers = Module(), self.bus, self._registers.registers
        index = Signal(len(bus.aw.payload.addr) - _INDEX_FROM, reset_less=True)
        word, strobes = Signal(REGISTER_BITS, reset_less=True), Signal(REGISTER_BYTES)
        selects, is_write = Signal(len(registers), reset_less=True), Signal()
        m.d.sync += strobes.eq(0)
        values, waits = [], []
        for register, select in zip(registers, selects, strict=True):
            m.d.sync += select.eq(index.matches(*(at >> _INDEX_FROM for at in register.offsets)))
            value = Signal(REGISTER_BITS, name=f"{register.name}_value")
            for field in register.fields:
                writes = strobes & select.replicate(REGISTER_BYTES)
                read = self._field(m, register.port_of(field), field, word, writes)
                m.d.comb += value[field.lsb : field.msb + 1].eq(read)
            values.append(value)
            waits.append(select & ~self._is_shown(register, index))
        chosen = delayed(m, one_hot_choice(selects, values), 1, "chosen")
        must_wait = delayed(m, Cat(waits).any(), 1, "must_wait")
        response = Signal(2, reset_less=True)
        m.d.comb += [bus.r.payload.data.eq(word), bus.r.payload.resp.eq(response)]
        m.d.comb += bus.b.payload.resp.eq(response)
        with m.FSM():
            with m.State("IDLE"):
                # Waits for a read, or for both halves of a write. The two take turns.
                takes_write = bus.aw.valid & bus.w.valid & (~bus.ar.valid | ~is_write)
                address = Mux(takes_write, bus.aw.payload.addr, bus.ar.payload.addr)
                m.d.sync += [index.eq(address[_INDEX_FROM:]), is_write.eq(takes_write)]
                with m.If(takes_write):
                    m.next = "WRITE"
                with m.Elif(bus.ar.valid):
                    m.next = "READ"
            with m.State("WRITE"):
                # Takes the data, while the offset is decoded.
                m.d.comb += [bus.aw.ready.eq(1), bus.w.ready.eq(1)]
                m.d.sync += [word.eq(bus.w.payload.data), strobes.eq(bus.w.payload.strb)]
                m.next = "SELECT"
            with m.State("READ"):
                # Takes the request, while the offset is decoded.
                m.d.comb += bus.ar.ready.eq(1)
                m.next = "SELECT"
            with m.State("SELECT"):
                # Lets the register be written, or its value be chosen.
                m.d.sync += response.eq(Mux(selects.any(), OKAY, SLVERR))
                m.next = "FETCH"
            with m.State("FETCH"):
                # Waits for an array to show the element.
                m.d.sync += word.eq(chosen)
                with m.If(~must_wait):
                    m.next = "ANSWER"
            with m.State("ANSWER"):
                # Waits for the response to be taken.
                m.d.comb += [bus.b.valid.eq(is_write), bus.r.valid.eq(~is_write)]
                with m.If(Mux(is_write, bus.b.ready, bus.r.ready)):
                    m.next = "IDLE"
        return m
