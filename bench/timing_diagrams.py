"""The docs' timing diagrams. Each is traced from a job's own testbench, under Icarus."""

import json
import subprocess
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from gebr_hdl.jobs import Pair, core_or_job, generated
from gebr_package.files import write_designs
from gebr_tools.running import scratch_folder

# What each port holds in one clock. A beat's fields are None while its tvalid is low.
Clock = dict[str, int | None]
# More clocks than this in which nothing changes are drawn as a gap.
_STILL = 3
_HEX_DIGITS = 2


@dataclass(frozen=True)
class Diagram:
    """The ``ports`` of the core in one ``role`` of a job, for so many drawn ``clocks``.

    ``run`` 0 is the testbench's run at full rate, and in run 1 the output stalls.
    """

    settings: dict[str, Any]
    role: str
    ports: str
    clocks: int
    run: int = 0


_STRIPE = {"core": "stripe", "k": 2, "r": 2, "block_bytes": 4}
_LINK = {"core": "link", "k": 2, "r": 1, "max_frame": 64, "max_packet": 20}
_MEMORY = {"core": "memory", "bus_bits": 16, "data_bits": 8, "burst": 4}
_WORDS = "s:valid,ready,data m:valid,ready,data,user"
DIAGRAMS = {
    "encoder": Diagram(_STRIPE, "encoder", "s:valid,ready,data m:valid,ready,data,dest,last", 28),
    "decoder": Diagram(
        _STRIPE, "decoder", "s:valid,ready,data,id,last,user m:valid,data,dest,last stat:valid", 34
    ),
    "memory": Diagram(_MEMORY, "decoder", "s:valid,data m:valid,data,user", 20),
    "stall": Diagram(_MEMORY | {"no_backpressure": False}, "decoder", _WORDS, 20, run=1),
    "sender": Diagram(_LINK, "sender", "s:valid,ready,keep,last m:valid,data,last,user", 29),
}
_BUSES = {"s": "s_axis", "m": "m_axis", "stat": "m_stat"}


def _buses(diagram: Diagram) -> list[list[str]]:
    """Each bus's ports, of which the first is its tvalid."""
    named = (group.split(":") for group in diagram.ports.split())
    return [[f"{_BUSES[bus]}_t{field}" for field in fields.split(",")] for bus, fields in named]


def _printed(pair: Pair, role: str, ports: list[str]) -> list[list[str]]:
    """The reset and the ports in every clock, in hexadecimal."""
    wires = ", ".join(f"{pair.stem}_tb.{wire}" for wire in ["rst", *(f"{role}_{p}" for p in ports)])
    display = f'$display("trace{" %h" * (len(ports) + 1)}", {wires})'
    with scratch_folder() as folder:
        write_designs([pair], folder, False)
        monitor = f"module monitor; always @(posedge {pair.stem}_tb.clk) {display}; endmodule\n"
        (folder / "monitor.v").write_text(monitor)
        subprocess.run(["iverilog", "-o", "tb", *folder.glob("*.v")], cwd=folder, check=True)
        text = subprocess.check_output(["vvp", "tb"], cwd=folder, text=True)
    return [line.split()[1:] for line in text.splitlines() if line.startswith("trace")]


def _trace(pair: Pair, diagram: Diagram) -> list[Clock]:
    buses = _buses(diagram)
    ports = [port for bus in buses for port in bus]
    lines = _printed(pair, diagram.role, ports)
    runs = [list(run) for reset, run in groupby(lines, lambda line: line[0]) if reset == "0"]
    clocks = []
    for _, *texts in runs[diagram.run]:
        found, clock = dict(zip(ports, texts, strict=True)), Clock()
        for bus in buses:
            for port in bus:
                is_known = found[bus[0]] == "1" or port.endswith(("valid", "ready"))
                clock[port] = int(found[port], 16) if is_known else None
        clocks.append(clock)
    return clocks[next(at for at, clock in enumerate(clocks) if clock[ports[0]]) :]


def _with_gaps(clocks: list[Clock]) -> list[Clock | None]:
    drawn: list[Clock | None] = []
    for clock, same in groupby(clocks):
        count = len(list(same))
        drawn += [clock] * count if count <= _STILL else [clock, None, clock]
    return drawn


def _wave(port: str, width: int, clocks: list[Clock | None]) -> dict[str, Any]:
    wave, labels, before = "", [], object()
    for clock in clocks:
        if clock is None:
            wave += "|"
            continue
        if (value := clock[port]) == before:
            wave += "."
        elif value is None:
            wave += "x"
        elif width == 1:
            wave += str(value)
        else:
            wave += "5" if port.startswith("s_") else "4"
            digits = f"{value:0{min(-(-width // 4), _HEX_DIGITS)}X}"[-_HEX_DIGITS:]
            labels.append(digits)
        before = value
    return {"name": port, "wave": wave, "data": labels}


def wave_json(diagram: Diagram) -> str:
    """In WaveDrom's format."""
    pair = generated(core_or_job(diagram.settings), None)
    assert isinstance(pair, Pair)
    widths = pair.designs[diagram.role].widths
    clocks = _with_gaps(_trace(pair, diagram))[: diagram.clocks]
    ticks = "p" + "".join("." if clock else "|" for clock in clocks[1:])
    signals: list[dict[str, Any]] = [{"name": "clk", "wave": ticks}]
    for bus in _buses(diagram):
        signals += [{}, *(_wave(port, widths[port], clocks) for port in bus)]
    command = " ".join(pair.job.arguments())
    title = f"The {diagram.role} of: gebr generate {command}"
    return json.dumps({"signal": signals, "head": {"text": title}})


def draw(folder: Path) -> None:
    """Each file keeps its trace, so that a test can tell when the core has changed."""
    import wavedrom

    for name, diagram in DIAGRAMS.items():
        source = wave_json(diagram)
        start, _, rest = wavedrom.render(source).tostring().partition(">")
        background = '<rect width="100%" height="100%" fill="white"/>'
        text = f"{start}><desc>{source}</desc>{background}{rest}\n"
        (folder / f"timing-{name}.svg").write_text(text)
