"""A core to measure, of either code."""

from dataclasses import dataclass, fields
from math import lcm
from typing import Any

from gebr_hdl import Core, generate
from gebr_hdl.component import CoreComponent
from gebr_hdl.core import ram_target
from gebr_hdl.export.verilog import VerilogModule, export
from gebr_ref import Code
from gebr_ref.advice import flag

from .reed_solomon import parallel, stream
from .reed_solomon.field import GaloisField

OPTIONS = ("levels", "compact", "late_mask", "correct")


@dataclass(frozen=True)
class Candidate:
    """``form`` is ``gebr``, or one of Reed-Solomon: ``whole``, ``in_order`` or ``paired``.

    ``width`` is the bus of a stream core, and the number of bit lanes of a parallel one. The fields
    after ``field_bits``, which is m in Reed-Solomon's GF(2^m), are options of :class:`Core`. A
    ``paired`` encoder has the decoders' code, and a ``whole`` one whichever is cheapest for it.
    """

    form: str
    kind: str
    arch: str
    k: int
    r: int
    width: int
    p: int | None = None
    layout: str = "full"
    beats: int = 16
    field_bits: int = 8
    levels: int | None = None
    compact: bool = False
    late_mask: bool = False
    correct: bool = False

    @property
    def settings(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}

    @property
    def field(self) -> GaloisField:
        return GaloisField(self.field_bits)

    @property
    def bus_bits(self) -> int:
        """A Reed-Solomon stream core's is the nearest that holds whole elements.

        An encoder's must hold whole bytes too.
        """
        if self.form == "gebr":
            return self.width
        unit = self.field_bits if self.kind == "decoder" else lcm(self.field_bits, 8)
        return round(self.width / unit) * unit

    def core(self, family: str = "ecp5") -> Core:
        """gebr's core. A Reed-Solomon core takes its sizes and options from it."""
        is_stream = self.arch == "stream"
        bits = self.width * self.beats if is_stream else self.width
        return Core(
            self.kind,
            Code(self.k, self.r, p=self.p, symbol_bits=bits, layout=self.layout),
            arch=self.arch,
            family=family,
            data_width=self.width if is_stream else None,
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
        values = {name: getattr(self, name) for name in ("levels", "compact", "correct")}
        values["layout"] = self.layout != "full" and self.layout
        return " ".join(flag(n) if v is True else f"{flag(n)} {v}" for n, v in values.items() if v)

    def _baseline(self, core: Core) -> CoreComponent:
        if self.arch == "stream":
            component = stream.Encoder if self.kind == "encoder" else stream.Decoder
            return component(self.field, self.form, core, self.bus_bits)
        if self.kind == "encoder":
            return parallel.encoder(self.field, self.form, core)
        return parallel.decoder(self.field, core)

    def module(self, family: str = "ecp5") -> VerilogModule:
        core = self.core(family)
        if self.form == "gebr":
            return generate(core)
        name, header = f"rs_{self.kind}", [f"Reed-Solomon, {self.form}"]
        return export(self._baseline(core), name, header, ram_target=ram_target(core))
