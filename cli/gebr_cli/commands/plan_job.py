"""`gebr plan JOB`: what its two cores cost, before any tool runs."""

import json
from argparse import Namespace
from typing import Any

from gebr_boards.table import BOARDS
from gebr_hdl import Core
from gebr_hdl.area.census import Census
from gebr_hdl.area.estimate import Estimate, block_rams, estimate
from gebr_hdl.common.ram_target import RamTarget
from gebr_hdl.core import kind_of

from ..console import say, table, warn
from ..parsing import core_of


def cells_of(found: Estimate) -> dict[str, int]:
    return {"luts": found.luts, "ffs": found.ffs, "brams": found.brams}


def _facts(core: Core, found: Estimate) -> dict[str, Any]:
    timing = found.timing
    return cells_of(found) | {
        "latency": timing.latency,
        "clocks_per_stripe": timing.clocks_per_stripe,
        "user_bits_per_clock": round(kind_of(core).user_bits(core) / timing.clocks_per_stripe, 3),
        "boards": [name for name, board in BOARDS.items() if board.holds([found])],
    }


def _plan_core(core: Core, is_json: bool) -> None:
    """No weights are fitted to it, so only what is exact is given."""
    component, prices = core.create(), kind_of(core).prices(core)
    brams = block_rams(Census(component, RamTarget("ecp5", core.ram_style)).rams)
    latency = component.timing.latency
    if is_json:
        print(json.dumps({"brams": brams, "latency": latency, "notes": prices}, indent=2))
        return
    say(f"The {core.title} for {core.code}:")
    table([("block RAMs on an ECP5", brams), ("latency, clocks", latency)], "  ")
    say("`gebr synth` measures its logic and its clock.")
    for price in prices:
        say(f"Note: {price}.")


def plan_job(arguments: Namespace) -> None:
    if isinstance(job := core_of(arguments), Core):
        _plan_core(job, arguments.json)
        return
    found = {role: estimate(core) for role, core in job.cores.items()}
    facts = {role: _facts(core, found[role]) for role, core in job.cores.items()}
    boards = [name for name, board in BOARDS.items() if board.holds(list(found.values()))]
    prices = job.kind.prices(job, {role: one.timing for role, one in found.items()})
    cautions = (line for core in job.cores.values() for line in kind_of(core).cautions(core))
    for caution in dict.fromkeys(cautions):
        warn(f"warning: {caution}")
    if arguments.json:
        print(json.dumps(facts | {"boards": boards, "notes": prices}, indent=2))
        return
    core = next(iter(job.cores.values()))
    bus = f", on {core.data_width} bits" if core.data_width else ""
    say(f"The {' and the '.join(job.cores)} for {core.code}{bus}:")
    keys = ("luts", "ffs", "brams", "latency")
    heading = ["core", "LUT4", "flip-flops", "block RAMs", "latency, clocks", "user bits a clock"]
    rows = (
        [role, *(f"{one[key]:,}" for key in keys), f"{one['user_bits_per_clock']:.4g}"]
        for role, one in facts.items()
    )
    table([heading, *rows], "  ")
    say("The cells are an estimate, for --family ecp5; `gebr synth` measures them and the clock.")
    say(f"Both fit on: {', '.join(boards) or 'none of the listed boards'}.")
    for role, one in facts.items():
        if alone := [name for name in one["boards"] if name not in boards]:
            say(f"The {role} alone also fits on: {', '.join(alone)}.")
    for price in prices:
        say(f"Note: {price}.")
