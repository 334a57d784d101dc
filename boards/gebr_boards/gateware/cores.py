"""The generated Verilog as a part of the board's design, always behind byte-wide streams."""

from typing import Any

from amaranth.hdl import Cat, ClockSignal, Instance, Module, ResetSignal, Signal

from gebr_hdl import Design
from gebr_hdl.common.counter import add_counter
from gebr_hdl.component import PREFIXES, CoreComponent


class VerilogCore(CoreComponent):
    """An instance of a design's Verilog. ``clear`` resets it."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self.clear = Signal()
        channels = {
            member: {name: (bits, "") for name, bits in design.payload_widths(prefix).items()}
            for member, prefix in PREFIXES.items()
        }
        super().__init__(design.timing, **{m: fields for m, fields in channels.items() if fields})

    def elaborate(self, platform: Any) -> Instance:
        values = {
            "clk": ClockSignal(),
            "rst": ResetSignal(allow_reset_less=True) | self.clear,
        } | self.axi_signals()
        ports = [(port.direction[0], port.name, values[port.name]) for port in self._design.ports]
        return Instance(self._design.name, *ports)


class _Adapter(CoreComponent):
    """A parallel core, with the ports of the stream core of its kind."""

    def __init__(self, design: Design, **channels: Any) -> None:
        self._code = design.core.code
        self._core = VerilogCore(design)
        self.clear = self._core.clear
        self._column = {"dest": ((self._code.columns - 1).bit_length(), "")}
        block = {"data": (8, ""), "last": (1, "")}
        super().__init__(design.timing, o=block | self._column, **channels)

    def _send(self, m: Module, wanted: Any, may_start: Any) -> Any:
        """Shift out the ``wanted`` columns of each result. Returns when one is taken."""
        code, result = self._code, self._core.o
        array = Signal(code.array_bits)
        pending = Signal(code.columns)
        busy = Signal()
        step = busy & (self.o.ready | ~pending[0])
        byte = add_counter(m, code.block_bits // 8, step, "sent_byte")
        column = add_counter(m, code.columns, byte.wraps, "sent_column")
        m.d.comb += [self.o.valid.eq(busy & pending[0]), result.ready.eq(~busy & may_start)]
        m.d.comb += self.o.payload.eq(Cat(array[:8], byte.last, column.value))
        takes = result.valid & result.ready
        with m.If(takes):
            m.d.sync += [array.eq(result.payload.data), pending.eq(wanted), busy.eq(1)]
        with m.Elif(step):
            m.d.sync += [array.eq(array[8:]), busy.eq(~column.wraps)]
            with m.If(byte.last):
                m.d.sync += pending.eq(pending[1:])
        return takes


class ParallelEncoderAdapter(_Adapter):
    def __init__(self, design: Design) -> None:
        super().__init__(design, i={"data": (8, ""), "keep": (1, ""), "last": (1, "")})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        word, taken = core.i.payload.data, self.i.valid & self.i.ready
        byte = add_counter(m, self._code.data_bits // 8, taken, "taken_byte")
        m.d.comb += self.i.ready.eq(~core.i.valid)
        m.d.sync += core.i.valid.eq(byte.wraps | core.i.valid & ~core.i.ready)
        with m.If(taken):
            m.d.sync += word.eq(Cat(word[8:], self.i.payload.data))
        self._send(m, -1, 1)
        return m


class ParallelDecoderAdapter(_Adapter):
    """One stripe at a time, with its blocks in column order."""

    def __init__(self, design: Design) -> None:
        columns = design.core.code.columns
        sideband = {"id": ((columns - 1).bit_length(), ""), "user": (columns, "")}
        super().__init__(
            design, i={"data": (8, ""), "last": (1, "")} | sideband, status={"data": (8, "")}
        )

    def elaborate(self, platform: Any) -> Module:
        m, code = Module(), self._code
        m.submodules.core = core = self._core
        array, mask = core.i.payload.data, core.i.payload.user
        filling = Signal()
        step = Signal()
        skips = Signal()
        byte = add_counter(m, code.block_bits // 8, step, "taken_byte")
        column = add_counter(m, code.columns, byte.wraps, "taken_column")
        waiting = Signal()
        m.d.comb += [skips.eq(mask.bit_select(column.value, 1)), self.i.ready.eq(filling & ~skips)]
        m.d.comb += step.eq(filling & (skips | self.i.valid))
        with m.If(~filling & ~waiting & self.i.valid):
            m.d.sync += [filling.eq(1), mask.eq(self.i.payload.user)]
        with m.If(step):
            m.d.sync += array.eq(Cat(array[8:], self.i.payload.data))
        with m.If(column.wraps):
            m.d.sync += [filling.eq(0), waiting.eq(1)]
        m.d.sync += core.i.valid.eq(column.wraps | core.i.valid & ~core.i.ready)
        failed = core.o.payload.user
        with m.If(self._send(m, mask & ~failed.replicate(code.columns), ~self.status.valid)):
            m.d.sync += [
                waiting.eq(0),
                self.status.valid.eq(1),
                self.status.payload.data.eq(failed),
            ]
        with m.Elif(self.status.ready):
            m.d.sync += self.status.valid.eq(0)
        return m


def byte_wide(design: Design) -> Any:
    if design.core.arch == "stream":
        return VerilogCore(design)
    has_mask = "s_axis_tuser" in design.widths
    return (ParallelDecoderAdapter if has_mask else ParallelEncoderAdapter)(design)
