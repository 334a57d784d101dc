"""A core to measure, of either code."""

from dataclasses import dataclass

from gebr_hdl import Core, generate
from gebr_hdl.component import CoreComponent
from gebr_hdl.core import flag
from gebr_hdl.export.verilog import VerilogModule, export
from gebr_ref import Code

from .reed_solomon import parallel, stream
from .reed_solomon.field import GaloisField

OPTIONS = ("levels", "engines", "compact", "late_mask", "correct", "no_backpressure", "ecp5_ram")


@dataclass(frozen=True)
class Candidate:
    """``form`` is ``gebr``, or one of Reed-Solomon: ``whole``, ``in_order`` or ``free``.

    ``width`` is the bus of a stream core, and the number of bit lanes of a parallel one. The fields
    after ``field_bits``, which is m in Reed-Solomon's GF(2^m), are options of :class:`Core`.
    """

    form: str
    kind: str
    arch: str
    k: int
    r: int
    width: int
    p: int | None = None
    tau: int = 1
    layout: str = "full"
    beats: int = 16
    field_bits: int = 8
    levels: int | None = None
    engines: int | None = None
    compact: bool = False
    late_mask: bool = False
    correct: bool = False
    no_backpressure: bool = False
    ecp5_ram: bool = False

    @property
    def field(self) -> GaloisField:
        return GaloisField(self.field_bits)

    def core(self, lut_size: int = 4) -> Core:
        """gebr's core. A Reed-Solomon core takes its sizes and options from it."""
        is_stream = self.arch == "stream"
        bits = self.width * self.beats if is_stream else self.width
        return Core(
            self.kind,
            Code(self.k, self.r, p=self.p, tau=self.tau, symbol_bits=bits, layout=self.layout),
            arch=self.arch,
            data_width=self.width if is_stream else None,
            lut_size=None if is_stream else lut_size,
            **{name: getattr(self, name) for name in OPTIONS},
        )

    @property
    def user_bits(self) -> int:
        """In one stripe."""
        if self.form != "gebr" and self.arch == "parallel":
            return self.field_bits * self.k * self.width
        return self.core().code.data_bits

    @property
    def flags(self) -> str:
        """Those that tell it from the other cores of its contest."""
        values = {
            name: getattr(self, name)
            for name in ("levels", "engines", "compact", "correct", "ecp5_ram")
        }
        values["layout"] = self.layout != "full" and self.layout
        return " ".join(flag(n) if v is True else f"{flag(n)} {v}" for n, v in values.items() if v)

    def _baseline(self, core: Core) -> CoreComponent:
        if self.kind == "encoder":
            return (stream.Encoder if self.arch == "stream" else parallel.encoder)(self.field, core)
        return (stream.Decoder if self.arch == "stream" else parallel.decoder)(
            self.field, self.form, core
        )

    def module(self, lut_size: int = 4) -> VerilogModule:
        core = self.core(lut_size)
        if self.form == "gebr":
            return generate(core)
        return export(
            self._baseline(core),
            f"rs_{self.kind}",
            [f"Reed-Solomon, {self.form}"],
            ecp5_ram=self.ecp5_ram,
        )
