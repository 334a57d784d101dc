"""The memory cores on DDR4's 72 bits, beside Reed-Solomon and SEC-DED."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gebr_hdl import generate
from gebr_hdl.common.pipeline import NetworkCore
from gebr_hdl.export.verilog import VerilogModule, export
from gebr_hdl.memory.kinds import MEMORY_LEVELS
from gebr_ref import MemoryBus, to_word
from gebr_sim.proof.netlist import read_netlist
from gebr_sim.proof.unrolled import Unrolled, unstalled

from .hardware import SEEDS, mapped
from .headlines import MEMORY, cores_of
from .reed_solomon.memory import ReedSolomonBus
from .sec_ded import SecDedBus

CODES = {"gebr": MemoryBus, "Reed-Solomon": ReedSolomonBus, "SEC-DED": SecDedBus}
JOBS = [(code, kind) for kind in ("decoder", "encoder") for code in CODES]
# For each of some different chips: which of its bits hold random errors. None of those is whole.
FAULTS = {
    "one chip": ("chip",),
    "one bit in each of two chips": ("bit", "bit"),
    "one bit in each of three chips": ("bit", "bit", "bit"),
    "one pin in each of two chips": ("pin", "pin"),
    "a chip, and one bit of another": ("chip", "bit"),
    "two chips": ("chip", "chip"),
}
TRIALS, _BATCH = 2_000_000, 50_000
# The rivals' encoders get the levels that they need to take one clock, as ours does.
_LEVELS = {"decoder": MEMORY_LEVELS.default, "encoder": 6}


@cache
def module_of(code: str, kind: str) -> VerilogModule:
    if code == "gebr":
        return generate(cores_of(MEMORY)[kind], f"gebr_{kind}")
    net = getattr(CODES[code](), f"{kind}_network")()
    i, o = (
        {n: (len(nodes), "") for n, nodes in ports.items()} for ports in (net.inputs, net.outputs)
    )
    return export(NetworkCore(net, _LEVELS[kind], i, o, may_stall=False), "rival", [])


def routed(job: tuple[str, str]) -> dict[str, Any]:
    module = module_of(*job)
    facts = {"code": job[0], "kind": job[1], "latency": module.timing.latency}
    return facts | mapped(module, SEEDS)


def logic_of(module: VerilogModule) -> Unrolled:
    return Unrolled(unstalled(read_netlist(module.verilog, module.name)), module.timing.latency)


def _errors(bus: MemoryBus, parts: tuple[str, ...], rng: np.random.Generator) -> NDArray[Any]:
    """Of shape (bits of the burst, trials)."""
    errors = np.zeros((_BATCH, bus.chips, bus.burst, bus.chip_bits), np.uint8)
    trials, chips = np.arange(_BATCH), rng.random((_BATCH, bus.chips)).argsort()
    for chip, part in zip(chips.T, parts, strict=False):
        bits = {"chip": bus.burst * bus.chip_bits, "pin": bus.burst, "bit": 1}[part]
        values = rng.integers(1, 1 << bits, _BATCH)[:, None] >> np.arange(bits) & 1
        beat, pin = (rng.integers(size, size=_BATCH) for size in (bus.burst, bus.chip_bits))
        if part == "chip":
            errors[trials, chip] = values.reshape(_BATCH, bus.burst, bus.chip_bits)
        elif part == "pin":
            errors[trials, chip, :, pin] = values
        else:
            errors[trials, chip, beat, pin] = 1
    return errors.transpose(2, 1, 3, 0).reshape(bus.burst_bits, _BATCH)


def outcomes(code: str, trials: int = TRIALS) -> dict[str, dict[str, int]]:
    """For each fault, how many lines are right, wrong and doubtful, or wrong with no flag."""
    bus, logic, every = CODES[code](), logic_of(module_of(code, "decoder")), (1 << _BATCH) - 1
    zeros, results = bus.encode(0), {}
    for name, parts in FAULTS.items():
        rng, counts = np.random.default_rng(1), dict.fromkeys(("right", "doubtful", "wrong"), 0)
        for _ in range(trials // _BATCH):
            rows = map(to_word, _errors(bus, parts, rng))
            burst = [row ^ every * (zeros >> at & 1) for at, row in enumerate(rows)]
            outputs = logic.on_many(_BATCH, s_axis_tdata=burst, s_axis_tuser=[0] * bus.chips)
            uncorrectable, doubtful, *_ = outputs["m_axis_tuser"]
            is_wrong = 0
            for bit in outputs["m_axis_tdata"]:
                is_wrong |= bit
            counts["right"] += (every & ~is_wrong & ~uncorrectable).bit_count()
            counts["doubtful"] += (is_wrong & doubtful).bit_count()
            counts["wrong"] += (is_wrong & ~uncorrectable & ~doubtful).bit_count()
        results[name] = counts
    return results
