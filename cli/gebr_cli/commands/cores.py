"""The commands that take a CORE: generate, sim, prove and synth."""

import json
import re
from argparse import SUPPRESS, Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from gebr_boards import synthesize
from gebr_boards.families import FAMILIES
from gebr_hdl import Design, generate, read_config, write_packages
from gebr_hdl.core import kind_of
from gebr_hdl.design import recorded_arguments
from gebr_package.pairing import pairing_cautions
from gebr_ref import GebrError, ParameterError
from gebr_sim import prove, simulate
from gebr_sim.simulator import SIMULATORS

from ..console import say, table, warn
from ..parsing import Parser, add_command, add_core, core_of, core_settings, note_ignored


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "generate",
        "write a core's Verilog, datasheet, testbench and C model",
        run_generate,
        "gebr generate encoder -k 10 -r 4 -o build",
        "gebr generate decoder -k 10 -r 4 --arch stream --data-width 128 -o build",
        "gebr generate memory-decoder --bus-bits 72 --data-bits 64 --chip-bits 4 -o build",
        "gebr generate --config gebr.toml -o build",
    )
    add_core(parser, required=False)
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="take the cores from a TOML file"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="the folder to write into")
    parser.add_argument(
        "--force", action="store_true", help="replace files of another core, or not from gebr"
    )

    text = "simulate a core's Verilog against the model"
    parser = add_command(commands, "sim", text, run_sim, "gebr sim decoder -k 10 -r 4")
    add_core(parser)
    parser.add_argument("--simulator", choices=SIMULATORS, default="verilator")
    parser.add_argument("--seed", type=int, default=1, help="seeds the traffic (default: 1)")
    parser.add_argument("--waves", type=Path, metavar="FILE", help="write a VCD trace")

    parser = add_command(
        commands,
        "prove",
        "prove a core's Verilog right for all data",
        run_prove,
        "gebr prove decoder -k 10 -r 4",
        "gebr prove --verilog build/gebr_decoder.v",
    )
    add_core(parser, required=False)
    text = "prove this file; with no core given, its header says which it is"
    parser.add_argument("--verilog", type=Path, metavar="FILE", help=text)
    parser.add_argument("--seed", type=int, default=1, help="seeds any sampling (default: 1)")

    text = "place and route a core, and report its area and speed"
    parser = add_command(
        commands, "synth", text, run_synth, "gebr synth encoder -k 10 -r 4 --family ecp5"
    )
    add_core(parser)
    parser.add_argument("--family", choices=FAMILIES, default="ecp5", help="(default: ecp5)")
    parser.add_argument("--seed", type=int, help="seeds the placer (default: 1)")
    parser.add_argument("--native", action="store_true", help="use the tools on PATH, not YoWASP's")
    parser.add_argument("--pack-ram-registers", action="store_true", default=None, help=SUPPRESS)
    parser.add_argument("--json", action="store_true", help="print JSON")


def _design(arguments: Namespace) -> Design:
    return generate(core_of(arguments), arguments.name)


def run_generate(arguments: Namespace) -> None:
    if arguments.config and (core_settings(arguments) or arguments.name):
        raise ParameterError("--config describes the cores, so give no core or code beside it")
    if arguments.config:
        cores = read_config(arguments.config).items()
        output = arguments.output or arguments.config.parent
    else:
        cores, output = {arguments.name: core_of(arguments)}.items(), arguments.output
    if output is None:
        raise ParameterError("say where the files go, with -o DIR")
    designs = [generate(core, name) for name, core in cores]
    write_packages(designs, output, force=arguments.force)
    for design in designs:
        core, latency = design.core, design.timing.latency
        say(f"{output / design.name}.v: {core.title} for {core.code}, latency {latency}")
        say(f"  its datasheet, {design.name}.md, lists the other files")
        for caution in kind_of(core).cautions(core) + pairing_cautions(design, output):
            warn(f"warning: {caution}")


def _list(heading: str, lines: list[str]) -> None:
    say(heading)
    for line in lines:
        say(f"  {line}")


def run_sim(arguments: Namespace) -> None:
    design = _design(arguments)
    options = {"simulator": arguments.simulator, "seed": arguments.seed, "waves": arguments.waves}
    report = simulate(design, **options)
    _list(f"PASS: {design.name} under {arguments.simulator}, seed {report.seed}", report.checks)


def _design_in_file(arguments: Namespace) -> Design:
    path = arguments.verilog
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    described = arguments
    if not core_settings(arguments):
        if not (words := recorded_arguments(text)):
            raise ParameterError(
                f"{path} has no gebr header; say which core it is, as for generate"
            )
        header = Parser(prog="gebr prove")
        add_core(header)
        described = header.parse_args(words)
    core = core_of(described)
    tops = [name for name in re.findall(r"^\s*module\s+(\w+)", text, re.M) if "__" not in name]
    name = arguments.name or (described.name if described.name in tops else next(iter(tops), None))
    if name not in tops:
        raise GebrError(f"{path} holds no module {name or 'at all'}")
    return replace(generate(core, name), verilog=text)


def run_prove(arguments: Namespace) -> None:
    design = _design_in_file(arguments) if arguments.verilog else _design(arguments)
    # The handshake proof is of a reduced core, which would say nothing about the user's file.
    lines = prove(design, seed=arguments.seed, handshake=not arguments.verilog)
    _list(f"PROVED: {arguments.verilog or design.name}", lines)


def run_synth(arguments: Namespace) -> None:
    note_ignored(arguments, ["pack_ram_registers"], "it makes no core faster")
    design = _design(arguments)
    report = synthesize(
        design,
        arguments.family,
        seeds=[1 if arguments.seed is None else arguments.seed],
        native=arguments.native,
    )
    if not report.fmax_mhz:
        note_ignored(arguments, ["seed"], f"a core for {arguments.family} is not placed")
    if arguments.json:
        print(json.dumps(asdict(report), indent=2))
        return
    say(f"{design.name} on {report.device}")
    rows: list[tuple[str, object]] = [
        ("LUTs", report.luts),
        ("flip-flops", report.ffs),
        ("block RAMs", report.brams),
    ]
    if report.fmax_mhz:
        rows += [("Fmax", f"{report.fmax_mhz} MHz"), ("user data", f"{report.gbps} Gb/s")]
    table(rows, "  ")
