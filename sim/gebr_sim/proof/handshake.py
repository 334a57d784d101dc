"""Prove the handshake under every schedule of idles and stalls.

Yosys's SAT solver proves by induction that stalled outputs hold, and checks the first beats for
loss and repeats. Its cost doubles with each clock, so a search of all states does the rest.
"""

import re
from dataclasses import replace

import numpy as np

from gebr_hdl import Core, Design
from gebr_hdl.export.verilog import instance
from gebr_hdl.stimulus.cases import Beat
from gebr_hdl.stimulus.traffic import Traffic
from gebr_hdl.stream.decoder_timing import choose_build
from gebr_hdl.tools import scratch_folder, yosys
from gebr_ref import Code

from .explore import explore
from .netlist import AS_FLIP_FLOPS, read_netlist
from .values import ProofError

_TOP = "handshake__top"
_SAT_BEATS = 4
# A stream encoder takes its first beat only once its RAMs have been read.
_FEWEST_CLOCKS = 9
_FAULTS = {
    "wrong": "a beat is lost, repeated or out of order",
    "unsteady": "an output changes while it is stalled",
}


def small_twin(core: Core) -> Core:
    """The same kind of core, small enough for a SAT solver."""
    small = Code(1, min(core.code.r, 2), layout=core.code.layout)
    erased = core.erased and (0,)
    twin = replace(core, code=small, erased=erased, data_width=core.data_width and 8)
    if not core.ram_latency:
        return twin
    # A stream decoder's solver depends on the code, and the twin must have the same kind.
    twins = [twin, *(replace(twin, code=Code(k, 2, layout=small.layout)) for k in (1, 2, 3))]
    is_fused = choose_build(core).is_fused
    return next(other for other in twins if choose_build(other).is_fused == is_fused)


def _table(design: Design, channel: str, beats: list[Beat], index: str) -> str:
    """Registers that hold the beat at ``index``."""
    signals = sorted({signal for beat in beats for signal in beat})
    text = "".join(
        f"  reg [{design.widths[f'{channel}_t{s}'] - 1}:0] {channel}_{s};\n" for s in signals
    )
    text += f"  always @* begin\n    {' '.join(f'{channel}_{s} = 0;' for s in signals)}\n"
    for at, beat in enumerate(beats):
        values = " ".join(
            f"{channel}_{s} = {design.widths[f'{channel}_t{s}']}'h{v:x};" for s, v in beat.items()
        )
        text += f"    if ({index} == {at}) begin {values} end\n"
    return text + "  end\n"


def _harness(design: Design, channels: dict[str, list[Beat]]) -> str:
    """A source that obeys AXI, and sinks that know what is due. Its inputs are the schedule."""
    text = "".join(f"  wire [{port.width - 1}:0] {port.name};\n" for port in design.ports[2:])
    text += instance(design.name, "core", {p.name: p.name for p in design.ports} | {"rst": "1'b0"})
    for channel, beats in channels.items():
        text += f"  reg [{len(beats).bit_length()}:0] {channel}_count = 0;\n"
        text += f"  wire {channel}_moves = {channel}_tvalid && {channel}_tready;\n"
        text += f"  wire {channel}_done = {channel}_count == {len(beats)};\n"
        text += f"  reg {channel}_waits = 0;\n"
        text += (
            f"  always @(posedge clk) {channel}_waits <= {channel}_tvalid && !{channel}_tready;\n"
        )
        text += f"  always @(posedge clk) {channel}_count <= {channel}_count + {channel}_moves;\n"
        text += _table(design, channel, beats, f"{channel}_count")
    text += "".join(f"  assign s_axis_t{s} = s_axis_{s};\n" for s in channels["s_axis"][0])
    text += "  assign s_axis_tvalid = (go[0] || s_axis_waits) && !s_axis_done;\n"
    wrong, unsteady = [], []
    for at, channel in enumerate(list(channels)[1:], 1):
        ports = "{" + ", ".join(f"{channel}_t{s}" for s in channels[channel][0]) + "}"
        due = ports.replace("_t", "_")
        bits = sum(design.widths[f"{channel}_t{s}"] for s in channels[channel][0])
        text += (
            f"  assign {channel}_tready = go[{at}];\n  reg [{bits - 1}:0] {channel}_before = 0;\n"
        )
        text += f"  always @(posedge clk) {channel}_before <= {ports};\n"
        wrong.append(f"{channel}_tvalid && ({channel}_done || {ports} != {due})")
        unsteady.append(f"{channel}_waits && (!{channel}_tvalid || {ports} != {channel}_before)")
    done = " && ".join(f"{channel}_done" for channel in channels)
    return (
        f"module {_TOP}(input clk, input [{len(channels) - 1}:0] go,\n"
        f"    output wrong, output unsteady, output done);\n{text}"
        f"  assign wrong = {' || '.join(wrong)};\n  assign unsteady = {' || '.join(unsteady)};\n"
        f"  assign done = {done};\nendmodule\n"
    )


def _solve(verilog: str, latency: int) -> None:
    depth = max(latency + _SAT_BEATS, _FEWEST_CLOCKS)
    # The input may idle only at first: more is too costly here, and is left to the search.
    busy = " ".join(f"-set-at {clock} go[0] 1" for clock in range(depth - latency + 1, depth + 1))
    script = f"""
        read_verilog design.v
        hierarchy -top {_TOP}
        setattr -mod -unset keep_hierarchy
        proc -norom; flatten; {AS_FLIP_FLOPS}
        sat -seq {depth} -set-init-zero {busy} -prove wrong 0
        setattr -unset init
        sat -seq 2 -prove-skip 1 -prove unsteady 0
    """
    with scratch_folder() as folder:
        (folder / "design.v").write_text(verilog)
        verdicts = re.findall(r"SAT proof finished.*: (\w+)!", yosys(script, folder, extra="sim"))
    for fault, verdict in zip(_FAULTS.values(), verdicts, strict=True):
        if verdict != "SUCCESS":
            raise ProofError(f"the SAT solver found a schedule under which {fault}")


def _search(verilog: str) -> int:
    unhindered, finished = [], []
    for clock, layer in enumerate(explore(read_netlist(verilog, _TOP, AS_FLIP_FLOPS), "go")):
        for output, fault in _FAULTS.items():
            if layer.outputs[output].any():
                raise ProofError(f"under some schedule, in clock {clock}, {fault}")
        unhindered.append(layer.successors[-1])
        finished.append(layer.outputs["done"][-1])
    # Squaring the step follows every state to where it ends up once nothing hinders the core.
    step = np.concatenate(unhindered)
    for _ in range(len(step).bit_length()):
        step = step[step]
    if not np.concatenate(finished)[step].all():
        raise ProofError("under some schedule, a beat is lost or the core hangs")
    return len(step)


def handshake_harness(design: Design) -> str:
    """The core, with enough traffic to fill it."""
    timing, traffic = design.timing, Traffic(design.core, seed=1)
    cases = traffic.steady(3 if design.core.data_width else timing.latency + 3)
    channels = {
        "s_axis": [beat for case in cases for beat in case.inputs],
        "m_axis": [beat for case in cases for beat in case.outputs],
    }
    if "m_stat_tdata" in design.widths:
        channels["m_stat"] = [beat for case in cases for beat in case.status]
    return design.verilog + _harness(design, channels)


def prove_handshake(design: Design) -> int:
    """Raises ProofError, or returns how many states the core can reach."""
    verilog = handshake_harness(design)
    _solve(verilog, design.timing.latency)
    return _search(verilog)
