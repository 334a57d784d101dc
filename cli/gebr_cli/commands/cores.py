"""The commands that take a job or a core: generate, sim, prove and synth."""

import json
import re
from argparse import SUPPRESS, Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from gebr_boards import SynthReport, synthesize
from gebr_boards.families import FAMILIES
from gebr_hdl import Core, Design, generate
from gebr_hdl.config import read_entries
from gebr_hdl.core import kind_of
from gebr_hdl.design import recorded_arguments
from gebr_hdl.jobs import Pair, designs_in, generated
from gebr_package.files import write_designs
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
        "write the Verilog, datasheet, testbench and C library of a job or a core",
        run_generate,
        "gebr generate link -k 10 -r 4 -o build",
        "gebr generate decoder -k 10 -r 4 --arch stream --data-width 128 -o build",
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
    parser = add_command(commands, "sim", text, run_sim, "gebr sim stripe -k 10 -r 4")
    add_core(parser)
    parser.add_argument("--simulator", choices=SIMULATORS, default="verilator")
    parser.add_argument("--seed", type=int, default=1, help="seeds the traffic (default: 1)")
    parser.add_argument("--waves", type=Path, metavar="FILE", help="write a VCD trace of each core")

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


def _made(arguments: Namespace) -> Design | Pair:
    return generated(core_of(arguments), arguments.name)


def _report(made: Design | Pair, output: Path) -> None:
    cautions = []
    for design in designs_in(made):
        core, latency = design.core, design.timing.latency
        say(f"{output / design.name}.v: {core.title} for {core.code}, latency {latency}")
        cautions += kind_of(core).cautions(core) + pairing_cautions(design, output)
    if isinstance(made, Pair):
        say(f"  their datasheet, {made.stem}.md, shows the wiring and lists the other files")
        for price in made.job.kind.prices(made.job, made.timings):
            say(f"  {price}")
    else:
        say(f"  its datasheet, {made.name}.md, lists the other files")
        for price in kind_of(made.core).prices(made.core):
            say(f"  {price}")
    for caution in dict.fromkeys(cautions):
        warn(f"warning: {caution}")


def run_generate(arguments: Namespace) -> None:
    if arguments.config and (core_settings(arguments) or arguments.name):
        raise ParameterError("--config describes the cores, so give no core or code beside it")
    if arguments.config:
        entries = read_entries(arguments.config).items()
        output = arguments.output or arguments.config.parent
    else:
        entries, output = {arguments.name: core_of(arguments)}.items(), arguments.output
    if output is None:
        raise ParameterError("say where the files go, with -o DIR")
    made = [generated(wanted, name) for name, wanted in entries]
    write_designs(made, output, arguments.force)
    for one in made:
        _report(one, output)


def _list(heading: str, lines: list[str]) -> None:
    say(heading)
    for line in lines:
        say(f"  {line}")


def run_sim(arguments: Namespace) -> None:
    *others, last = designs_in(_made(arguments))
    for design in (*others, last):
        waves = arguments.waves
        if waves and design is not last:
            waves = waves.parent / f"{waves.stem}_{design.core.kind}{waves.suffix}"
        report = simulate(design, simulator=arguments.simulator, seed=arguments.seed, waves=waves)
        _list(f"PASS: {design.name} under {arguments.simulator}, seed {report.seed}", report.checks)
        if waves and others:
            say(f"  its trace is {waves}")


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
    if not isinstance(core := core_of(described), Core):
        raise ParameterError(
            "--verilog proves one core; leave out the job, and its header names it"
        )
    tops = [name for name in re.findall(r"^\s*module\s+(\w+)", text, re.M) if "__" not in name]
    name = arguments.name or (described.name if described.name in tops else next(iter(tops), None))
    if name not in tops:
        raise GebrError(f"{path} holds no module {name or 'at all'}")
    return replace(generate(core, name), verilog=text)


def run_prove(arguments: Namespace) -> None:
    for design in designs_in(_design_in_file(arguments) if arguments.verilog else _made(arguments)):
        # The handshake proof is of a reduced core, which would say nothing about the user's file.
        lines = prove(design, seed=arguments.seed, handshake=not arguments.verilog)
        _list(f"PROVED: {arguments.verilog or design.name}", lines)


def _show(design: Design, report: SynthReport) -> None:
    say(f"{design.name} on {report.device}")
    rows: list[tuple[str, object]] = [
        ("LUTs", report.luts),
        ("flip-flops", report.ffs),
        ("block RAMs", report.brams),
    ]
    if report.fmax_mhz:
        rows += [("Fmax", f"{report.fmax_mhz} MHz"), ("user data", f"{report.gbps} Gb/s")]
    table(rows, "  ")


def run_synth(arguments: Namespace) -> None:
    note_ignored(arguments, ["pack_ram_registers"], "it makes no core faster")
    made, seeds, reports = _made(arguments), [1 if arguments.seed is None else arguments.seed], []
    for design in designs_in(made):
        report = synthesize(design, arguments.family, seeds=seeds, native=arguments.native)
        reports.append(asdict(report))
        if not arguments.json:
            _show(design, report)
    if not report.fmax_mhz:
        note_ignored(arguments, ["seed"], f"a core for {arguments.family} is not placed")
    if arguments.json:
        by_role = dict(zip(made.designs, reports, strict=True)) if isinstance(made, Pair) else None
        print(json.dumps(by_role or reports[0], indent=2))
