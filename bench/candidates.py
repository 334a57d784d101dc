"""A core to measure, of either code."""

from dataclasses import dataclass

from gebr_hdl import Core, generate
from gebr_hdl.component import CoreComponent
from gebr_hdl.export.verilog import VerilogModule, export
from gebr_ref import Code

from .reed_solomon import parallel, stream


@dataclass(frozen=True)
class Candidate:
    """``form`` is ``gebr`` or a Reed-Solomon form.

    ``width`` is the bus of a stream core, and the number of bit lanes of a parallel one.
    """

    form: str
    kind: str
    arch: str
    k: int
    r: int
    width: int
    p: int | None = None
    tau: int = 1
    levels: int | None = None
    beats: int = 16
    compact: bool = False

    def core(self, lut_size: int = 4) -> Core:
        """gebr's core. A Reed-Solomon stream core takes its block size from it."""
        is_stream = self.arch == "stream"
        bits = self.width * self.beats if is_stream else self.width
        code = Code(self.k, self.r, p=self.p, tau=self.tau, symbol_bits=bits)
        if is_stream:
            return Core(self.kind, code, arch="stream", data_width=self.width, compact=self.compact)
        return Core(self.kind, code, levels=self.levels, lut_size=lut_size)

    @property
    def user_bits(self) -> int:
        """In one stripe."""
        if self.form != "gebr" and self.arch == "parallel":
            return 8 * self.k * self.width
        return self.core().code.data_bits

    @property
    def overhead(self) -> float:
        return self.core().code.overhead if self.form == "gebr" else (self.k + self.r) / self.k

    def _baseline(self, lut_size: int) -> CoreComponent:
        core = self.core()
        if self.arch == "stream":
            return (stream.Encoder if self.kind == "encoder" else stream.Decoder)(self.form, core)
        build = parallel.encoder if self.kind == "encoder" else parallel.decoder
        return build(self.form, self.k, self.r, self.width, core.options["levels"], lut_size)

    def module(self, lut_size: int = 4) -> VerilogModule:
        if self.form == "gebr":
            return generate(self.core(lut_size))
        return export(self._baseline(lut_size), f"rs_{self.kind}", [f"Reed-Solomon, {self.form}"])
