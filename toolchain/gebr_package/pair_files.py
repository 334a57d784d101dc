"""A job's files: its two cores, with one datasheet, one C library and one testbench."""

import re
from typing import Any

from gebr_hdl.area.estimate import estimate
from gebr_hdl.core import kind_of
from gebr_hdl.design import MARK, Design
from gebr_hdl.export.verilog import instance
from gebr_hdl.jobs import Pair

from .core_files import c_files, core_values, hardware_files
from .picture import array_picture
from .templating import render


def _sections(design: Design, values: dict[str, Any]) -> dict[str, str]:
    """Those of the core's own datasheet, by their headings. The pair's says what the files are."""
    text = render(
        "datasheet.md", kind_of(design.core).home, **values, channels=[], has_testbench=False
    )
    _, *parts = re.split(r"(?m)^## (.*)\n", text)
    sections = dict(zip(parts[::2], (part.strip() for part in parts[1::2]), strict=True))
    return {heading: text for heading, text in sections.items() if heading != "Files"}


def _instance(role: str, design: Design) -> str:
    """In the testbench, where each wire has the name of its core's role and its port."""
    wires = design.plain_wires
    wires |= {port.name: f"{role}_{port.name}" for port in design.ports[2:]}
    return instance(design.name, role, wires)


def pair_files(pair: Pair) -> dict[str, str]:
    job, stem, (source, sink) = pair.job, pair.stem, pair.designs.values()
    own = {role: core_values(design) for role, design in pair.designs.items()}
    files: dict[str, str] = {}
    sections = {}
    for role, design in pair.designs.items():
        files |= hardware_files(design, own[role])
        sections[role] = _sections(design, own[role] | {"picture": f"{stem}_array.svg"})
    first, second = sections.values()
    values: dict[str, Any] = {
        **next(iter(own.values())),
        "name": stem,
        "picture": f"{stem}_array.svg",
        "NAME": stem.upper(),
        "vlnv": f"gebr:generated:{stem}",
        "command": pair.command,
        "job": job.kind,
        "designs": pair.designs,
        "own": own,
        "sources": [f"{design.name}.v" for design in (source, sink)],
        "top": sink.name,
        "channels": [],
        "has_testbench": True,
        "instances": [_instance(*end) for end in pair.designs.items()],
        "cautions": list(dict.fromkeys(line for one in own.values() for line in one["cautions"])),
        "prices": job.kind.prices(job, pair.timings),
        "estimates": {role: estimate(core) for role, core in job.cores.items()},
        "shared": {heading: text for heading, text in first.items() if second.get(heading) == text},
        "sections": sections,
        "loses": source.core.code.r,
        "patience": sum(one["patience"] for one in own.values()),
        **job.kind.facts(job, pair.timings),
    }
    templates = {".md": "job.md", "_tb.v": "job_tb.v", ".svg": "wiring.svg"}
    templates |= {".core": "fusesoc.core", "_lint.sh": "lint.sh"}
    files |= {stem + end: render(one, job.kind.home, **values) for end, one in templates.items()}
    if f"({stem}_array.svg)" in files[f"{stem}.md"]:
        files[f"{stem}_array.svg"] = array_picture(source.core.code, MARK)
    return files | c_files(source, values)
