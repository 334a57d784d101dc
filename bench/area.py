"""Random cores and their cells by Yosys, to fit the estimate of area to, and to test it on."""

import json
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, islice
from typing import Any

import numpy as np

from gebr_hdl import Core, generate
from gebr_hdl.area.census import Census
from gebr_hdl.area.estimate import WEIGHTS, estimate, lut_ram_luts
from gebr_hdl.common.ram_target import RamTarget
from gebr_hdl.job import Job
from gebr_hdl.jobs import core_or_job
from gebr_ref import ParameterError

from .hardware import CELLS, mapped

Settings = dict[str, Any]
TOLERANCE = 0.15
# The cells that a bit of each kind of logic might take, before any fit.
_LUTS = {"kept": 1.0, "kept_wide": 3, "gates": 0.4, "sums": 1, "comparisons": 0.3, "branches": 0.5}
_LUTS |= {"multiplexers": 0.7, "choices": 0.4, "masks": 0.3, "tables": 0.1, "registers": 0.1}
_FLIP_FLOPS = {"registers": 0.9, "wide_registers": 0.95, "read_registers": 1}
_STIFFNESS = 0.05


def _stripe(rng: random.Random) -> Settings:
    switches = ("check", "late_mask", "data_only", "run_time_code")
    return {name: True for name in switches if rng.random() < 0.15} | {
        "k": rng.choice((3, 4, 6, 8, 10, 12, 20, 50, 100, 146)),
        "r": rng.choice((1, 2, 2, 3, 4, 4, 6)),
        "block_bytes": rng.choice((512, 1024, 4096, 4096, 16384)),
        "data_width": rng.choice((16, 32, 64, 128, 128, 256, 512)),
        "layout": rng.choice(("br", "br", "punctured", "full")),
        "compact": rng.random() < 0.7,
    }


def _memory(rng: random.Random) -> Settings:
    chip_bits, chips = rng.choice((2, 4, 4, 8, 8, 16)), rng.choice((2, 4, 8, 8, 16, 16))
    return {
        "bus_bits": (chips + 2) * chip_bits,
        "data_bits": chips * chip_bits,
        "chip_bits": chip_bits,
        "burst": rng.choice((4, 8, 8, 16)),
        "levels": rng.choice((2, 3, 3, 4)),
        "no_backpressure": rng.random() < 0.7,
    }


def _link(rng: random.Random) -> Settings:
    return {
        "k": rng.choice((4, 6, 8, 10, 12, 16, 20)),
        "r": rng.choice((1, 2, 2, 3, 4, 4)),
        "data_width": rng.choice((8, 16, 32, 64, 64, 128, 256)),
        "mtu": rng.choice((576, 1280, 1500, 1500, 4000)),
        "interleave": rng.choice((1, 1, 1, 2)),
    }


_DRAWS: dict[str, Callable[[random.Random], Settings]] = {
    "stripe": _stripe,
    "memory": _memory,
    "link": _link,
}


def core_of(sample: Settings) -> Core:
    job = core_or_job(sample["settings"])
    assert isinstance(job, Job)
    return job.cores[sample["role"]]


def samples(job: str, seed: str) -> Iterator[Settings]:
    """Each end of the job in turn, with settings of its own."""
    rng, drawn = random.Random(f"{job} {seed}"), count()
    while True:
        settings = {"core": job} | _DRAWS[job](rng)
        try:
            wanted = core_or_job(settings)
        except ParameterError:
            continue
        assert isinstance(wanted, Job)
        yield {"settings": settings, "role": list(wanted.cores)[next(drawn) % 2]}


def drawn(seed: str, **counts: int) -> list[Settings]:
    return [one for job, count in counts.items() for one in islice(samples(job, seed), count)]


FITTED = drawn("fit", stripe=24, memory=12, link=14)
TESTED = drawn("test", stripe=10, memory=10, link=10)


def measured(sample: Settings) -> Settings:
    cells = mapped(generate(replace(core_of(sample), family="ecp5")), seeds=())
    return sample | {name: cells[name] for name in CELLS}


def _fitted(rows: list[tuple[Census, float, float]], guess: dict[str, float]) -> dict[str, float]:
    """Least squares of the relative errors. Each row has a core's cells, and those that are known.

    The samples are few, so a weight is held near its ``guess`` unless they speak against it.
    """
    terms = np.array(
        [[one.bits[n] * w / cells for n, w in guess.items()] for one, cells, _ in rows]
    )
    wanted = [1 - known / cells for _, cells, known in rows]
    held = _STIFFNESS * np.eye(len(guess))
    system, wanted = np.vstack([terms, held]), [*wanted, *held.sum(axis=1)]
    # No logic saves cells, so a weight that comes out negative is dropped.
    while (scales := np.linalg.lstsq(system, wanted)[0]).min() < -1e-9:
        system[:, scales.argmin()] = 0
    return {n: round(abs(w * s), 3) for (n, w), s in zip(guess.items(), scales, strict=True)}


def fit(rows: list[Settings]) -> dict[str, Any]:
    """The weights of each kind of core."""
    kinds = defaultdict(list)
    for row in rows:
        core = core_of(row)
        kinds[core.title].append((Census(core.create(), RamTarget("ecp5")), row))
    return {
        title: {
            "luts": _fitted([(c, r["luts"], lut_ram_luts(c.rams)) for c, r in found], _LUTS),
            "ffs": _fitted([(c, r["ffs"], 0) for c, r in found], _FLIP_FLOPS),
        }
        for title, found in kinds.items()
    }


def with_estimate(row: Settings) -> Settings:
    found = estimate(core_of(row))
    return row | {"estimate": {name: getattr(found, name) for name in CELLS}}


def worst_error(row: Settings) -> float:
    return max(abs(row["estimate"][name] - row[name]) / max(row[name], 1) for name in CELLS)


def is_close(row: Settings) -> bool:
    return worst_error(row) <= TOLERANCE


def fit_and_test(measurements: dict[str, list[Settings]]) -> list[Settings]:
    """Writes the weights. Returns the cores that they were not fitted to, with their estimates."""
    WEIGHTS.write_text(json.dumps(fit(measurements["fitted"]), indent=1) + "\n")
    return list(map(with_estimate, measurements["tested"]))
