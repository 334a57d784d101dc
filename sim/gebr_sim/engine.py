"""Encode and decode files through the generated Verilog, in a simulator."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gebr_hdl import Core, generate
from gebr_hdl.arrays.rules import MAX_BLOCK_BYTES
from gebr_ref import Code, GebrError, ParameterError
from gebr_ref.lanes import from_stripes, to_stripes
from gebr_ref.ring import Symbols
from gebr_tools.running import scratch_folder

from .simulator import Simulation
from .traffic.cases import Beat, block_beats, mask_of, with_mask

# A simulator is started anew for this many beats, so that memory stays small.
_BEATS_PER_RUN = 50_000
_DECODER_OPTIONS = ("check", "compact", "late_mask", "engines")


class SimEngine:
    """An engine for ``encode_file`` and ``decode_file``. Use it in a ``with`` block.

    ``options`` are those of :class:`gebr_hdl.Core`; the encoder ignores the decoder's own. Bit
    lanes are independent, so the parallel cores take one bit of each symbol a clock. The stream
    cores take whole symbols.
    """

    def __init__(self, *, simulator: str = "verilator", **options: Any) -> None:
        if options.get("data_only"):
            raise ParameterError("an engine must rebuild parity too, so it cannot be data_only")
        self._simulator, self._options = simulator, options
        self._stack = ExitStack()
        self._built: dict[Core, Simulation] = {}
        self._has_status: dict[Core, bool] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def core(self, kind: str, code: Code) -> Core:
        """The core that data of this code goes through."""
        ignored = _DECODER_OPTIONS if kind == "encoder" else ()
        options = {name: value for name, value in self._options.items() if name not in ignored}
        core = Core(kind, replace(code, symbol_bits=1), **options)
        if core.data_width and code.symbol_bits % core.data_width == 0:
            fits = code.data_rows * code.symbol_bits <= MAX_BLOCK_BYTES * 8
            return replace(core, code=code) if fits else core
        return core

    def encode(self, code: Code, data: Symbols) -> Symbols:
        core = self.core("encoder", code)
        stripes = to_stripes(data, core.code.symbol_bits)
        if core.data_width:
            keep = (1 << core.data_width // 8) - 1
            inputs = [block_beats(core, stripe, keep=keep) for stripe in stripes]
        else:
            inputs = [[{"data": word}] for word in _words(stripes)]
        return from_stripes(self._relay(core, inputs, code.columns), data.shape[2:])

    def decode(self, code: Code, array: Symbols, erased: Sequence[int]) -> Symbols:
        core, mask = self.core("decoder", code), mask_of(erased)
        stripes = to_stripes(array, core.code.symbol_bits)
        if not core.data_width:
            inputs = [[{"data": word, "user": mask}] for word in _words(stripes)]
            return from_stripes(self._relay(core, inputs, code.columns), array.shape[2:])
        survivors = [j for j in range(code.columns) if j not in erased]
        inputs = [
            with_mask(
                core, [b for j in survivors for b in block_beats(core, stripe[j], id=j)], erased
            )
            for stripe in stripes
        ]
        result = array.copy()
        result[list(erased)] = from_stripes(self._relay(core, inputs, len(erased)), array.shape[2:])
        return result

    def _relay(self, core: Core, stripes: list[list[Beat]], columns: int) -> Symbols:
        """The bits that come out, as (stripes, columns, rows, symbol bits)."""
        if core not in self._built:
            design, folder = generate(core), self._stack.enter_context(scratch_folder())
            self._has_status[core] = "m_stat_tvalid" in design.widths
            widest = max(design.widths.values())
            self._built[core] = Simulation(
                folder, design.verilog, design.name, widest, self._simulator
            )
        bits = columns * core.code.block_bits
        width, raw = core.data_width or bits, bytearray()
        step = max(_BEATS_PER_RUN // len(stripes[0]), 1)
        for start in range(0, len(stripes), step):
            batch = stripes[start : start + step]
            counts = {"m_axis": len(batch) * bits // width}
            if self._has_status[core]:
                counts["m_stat"] = len(batch)
            inputs = [beat for stripe in batch for beat in stripe]
            reply = self._built[core].run("gebr_sim.relay", (core, inputs, counts))
            if isinstance(reply, str):
                raise GebrError(f"the simulated {core.kind} failed: {reply}")
            flags = [beat.get("user") for beat in reply["m_axis"]]
            if any(flags) or any(beat["data"] for beat in reply.get("m_stat", ())):
                raise GebrError(f"the simulated {core.kind} flagged a stripe as bad")
            for beat in reply["m_axis"]:
                raw += beat["data"].to_bytes(-(-width // 8), "little")
        rows = np.frombuffer(raw, np.uint8).reshape(len(stripes), -1)
        unpacked = np.unpackbits(rows, axis=1, count=bits, bitorder="little")
        return unpacked.reshape(len(stripes), columns, core.code.stored_rows, -1)


def _words(stripes: Symbols) -> list[int]:
    packed = np.packbits(stripes.reshape(len(stripes), -1), axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]
