"""The small sequential engine with which a whole stream decoder makes its own coefficients."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gebr_hdl.common.counter import add_counter
from gebr_hdl.common.lookup import lookup, picked
from gebr_hdl.common.ram import RegisteredRam
from gebr_hdl.common.registers import delayed
from gebr_hdl.common.symbol_format import index_bits
from gebr_ref import Code

from .arithmetic import bit_matrix
from .field import GaloisField

# Longer tables are smaller and faster in a block RAM.
_MOST_IN_LOGIC = 128
# A clock has time for a table of so many inputs.
_TABLE_BITS = 5


class Factor(NamedTuple):
    """A function of d, the difference of two of a job's columns.

    If it ``divides`` it is 1 / (1 + 2^d), and otherwise the engine's ``offset`` + 2^d. It is 1 if
    ``minus`` is a slot with no erasure, in an engine that has an offset.
    """

    plus: int
    minus: int
    divides: bool = False


Product = Sequence[Factor]
# A sum of products for each element of a result.
Formula = Sequence[Sequence[Product]]


class Rom(RegisteredRam):
    """It is routed as gebr's block RAMs are, without its contents, which cost nothing."""

    def __init__(self, width: int, contents: list[int]) -> None:
        self._contents = contents
        super().__init__(width, len(contents), starts_at_zero=True)

    def _memory(self, platform: Any) -> Memory:
        words = super()._memory(platform)
        words.init = self._contents
        return words


def _entry(m: Module, index: Value, table: list[int], name: str) -> Value:
    """A clock later. A long table has its register in the middle."""
    size = 1 << _TABLE_BITS
    if len(table) <= size:
        return delayed(m, lookup(index, table), 1, name)
    parts = [
        delayed(m, lookup(index[:_TABLE_BITS], table[at : at + size]), 1, f"{name}{at}")
        for at in range(0, len(table), size)
    ]
    return picked(delayed(m, index[_TABLE_BITS:], 1, f"{name}_part"), parts)


class CoefficientEngine(wiring.Component):
    """Works out ``formulas``, one factor a clock.

    Ports:
        i: a job: ``columns``, one for each slot and then one more, and which slots are ``used``.
        o: the elements of each formula in turn.
    """

    def __init__(
        self, field: GaloisField, code: Code, formulas: Sequence[Formula], offset: int
    ) -> None:
        self._field, self._code, self._offset = field, code, offset
        self._steps: list[dict[str, int]] = []
        for formula in formulas:
            for at, products in enumerate(formula):
                for product in products:
                    self._steps += [factor._asdict() for factor in product]
                    self._steps[-1]["adds"] = 1 << at
            self._steps[-1]["emits"] = 1
        columns = data.ArrayLayout(index_bits(code.columns), code.r + 1)
        job = data.StructLayout({"columns": columns, "used": code.r})
        result = data.ArrayLayout(field.bits, max(map(len, formulas)))
        super().__init__({"i": In(stream.Signature(job)), "o": Out(stream.Signature(result))})

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        pipeline = Module()
        m.submodules.pipeline = EnableInserter(~o.valid)(pipeline)
        product, adds, emits = self._multiply(pipeline)
        with m.If(o.valid):
            with m.If(o.ready):
                m.d.sync += [o.valid.eq(0), o.payload.eq(0)]
        with m.Else():
            m.d.sync += o.valid.eq(emits)
            for at, element in enumerate(o.payload):
                with m.If(adds.bit_select(at, 1)):
                    m.d.sync += element.eq(element ^ product)
        return m

    def _tables(self, bits: int) -> tuple[list[int], list[int]]:
        """By d, in two's complement. With no offset, no formula divides by a negative d."""
        signed = [(d ^ 1 << bits) - (1 << bits) for d in range(2 << bits)]
        divisors = signed if self._offset else signed[: 1 << bits]
        return (
            [self._offset ^ self._field.power(d) for d in signed],
            [self._field.divider(d) for d in divisors],
        )

    def _multiply(self, m: Module) -> tuple[Value, Value, Value]:
        """The running product, the elements to add it to, and whether that ends a formula."""
        i, job = self.i, self.i.payload
        is_last = Signal()
        runs = i.valid & ~is_last
        step = add_counter(m, len(self._steps), runs, "step")
        m.d.sync += is_last.eq(step.wraps)
        m.d.comb += i.ready.eq(is_last & ~self.o.valid)

        def fetched(name: str, clocks: int) -> Value:
            value = lookup(step.value, [int(one.get(name, 0)) for one in self._steps])
            if name in ("adds", "emits"):
                return delayed(m, Mux(runs, value, 0), clocks, name, reset=True)
            return delayed(m, value, clocks, name)

        plus, minus = fetched("plus", 1), fetched("minus", 1)
        first, second = (
            delayed(m, picked(slot, list(job.columns)), 1, name)
            for slot, name in ((plus, "minuend"), (minus, "subtrahend"))
        )
        difference = delayed(m, (first - second).as_unsigned(), 1, "difference")
        powers, quotients = self._tables(len(first))
        if len(powers) > _MOST_IN_LOGIC and self._offset:
            m.submodules.rom = rom = Rom(self._field.bits, powers + quotients)
            m.d.comb += rom.read_address.eq(Cat(difference, fetched("divides", 3)))
            factor = rom.read_data
        else:
            index = difference[: len(quotients).bit_length() - 1]
            entries = _entry(m, index, quotients, "over"), _entry(m, difference, powers, "times")
            factor = delayed(m, Mux(fetched("divides", 4), *entries), 1, "factor")
        if self._offset:
            counts = delayed(m, picked(minus, [*job.used, Const(1)]), 4, "counts")
            factor = Mux(counts, factor, 1)
        matrix = delayed(m, bit_matrix(self._field, factor), 1, "matrix")

        adds, is_running = fetched("adds", 7), delayed(m, runs, 7, "runs", reset=True)
        restarts = Signal(reset_less=True)
        bits = self._field.bits
        product = Signal(bits, reset_less=True)
        m.d.comb += restarts.eq(adds.any() | ~is_running)
        so_far = Mux(restarts, 1, product)
        m.d.sync += product.eq(Cat((matrix[bit::bits] & so_far).xor() for bit in range(bits)))
        return product, adds, fetched("emits", 7)
