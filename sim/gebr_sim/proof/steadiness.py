"""Prove by induction, from any state at all, that an output holds while it is stalled."""

from gebr_hdl import Design
from gebr_hdl.component import PREFIXES
from gebr_hdl.export.verilog import instance
from gebr_tools.running import scratch_folder
from gebr_tools.yosys import yosys

from .values import ProofError

_TOP = "steadiness__top"


def _harness(design: Design) -> str:
    """``unsteady`` says that an output changed while stalled, though the input did not."""
    inputs = [port for port in design.ports[2:] if port.direction == "input"]
    ports = "".join(f"input [{port.width - 1}:0] {port.name}, " for port in inputs)
    text = f"module {_TOP}(input clk, {ports}output unsteady);\n  wire rst = 1'b0;\n"
    text += "".join(
        f"  wire [{p.width - 1}:0] {p.name};\n" for p in design.ports if p.direction == "output"
    )
    text += instance(design.name, "core", design.plain_wires)
    changes: dict[bool, list[str]] = {True: [], False: []}
    for valid in (port for port in design.ports if port.name.endswith("valid")):
        stem = valid.name.removesuffix("valid")
        names = [name for name in design.widths if name.startswith(stem) and name != f"{stem}ready"]
        names += design.settings if stem == f"{PREFIXES['i']}_t" else ()
        beat, bits = "{" + ", ".join(names) + "}", sum(design.widths[name] for name in names)
        text += (
            f"  reg {stem}_waits;\n  reg [{bits - 1}:0] {stem}_before;\n"
            f"  always @(posedge clk) {stem}_before <= {beat};\n"
            f"  always @(posedge clk) {stem}_waits <= {stem}valid && !{stem}ready;\n"
        )
        changes[valid.direction == "input"].append(f"{stem}_waits && {beat} != {stem}_before")
    given, taken = (" || ".join(changes[is_input]) for is_input in (True, False))
    return f"{text}  assign unsteady = !({given}) && ({taken});\nendmodule\n"


def prove_steadiness(design: Design) -> None:
    """Raises ProofError. A RAM may give any word at all."""
    script = f"""
        read_verilog -nosynthesis design.v
        hierarchy -top {_TOP}
        setattr -mod -unset keep_hierarchy
        proc -norom; flatten; memory_collect; cutpoint t:$mem_v2
        setattr -unset init; opt_clean
        sat -seq 2 -prove-skip 1 -prove unsteady 0
    """
    with scratch_folder() as folder:
        (folder / "design.v").write_text(design.verilog + _harness(design))
        log = yosys(script, folder, extra="sim")
    if "SAT proof finished - no model found: SUCCESS!" not in log:
        raise ProofError("the SAT solver found a state in which an output changes while stalled")
