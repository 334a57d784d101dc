"""Registers around a core, so that every path through it is timed."""

from typing import Any

from gebr_hdl.export.verilog import VerilogModule, instance

TOP = "timing__harness"
GOWIN_PINS = 'IO_LOC "clk" 52;\nIO_LOC "in" 18;\nIO_LOC "out" 17;\n'
# With no pin to hold it, nextpnr's placer crowds a design into a corner, far from any block RAM.
# So the reset's register is fixed mid-chip, beside a row of them.
ECP5_ANCHOR = "X62/Y23/SLICEA.FF0"
# A design that fills the chip needs it in the very middle, or the reset takes too long.
ECP5_CENTRE = "X62/Y47/SLICEA.FF0"


def anchor(netlist: dict[str, Any], is_large: bool = False) -> None:
    """Edit the harness, as a module of Yosys's JSON."""
    reset = netlist["ports"]["in"]["bits"][0]
    for cell in netlist["cells"].values():
        if cell["type"] == "TRELLIS_FF" and cell["connections"]["DI"] == [reset]:
            cell["attributes"]["BEL"] = ECP5_CENTRE if is_large else ECP5_ANCHOR


def harness(module: VerilogModule, serial: bool) -> str:
    """With ``serial``, shift registers bring the ports down to two pins, for a small package."""
    wires, size = {module.ports[0].name: "clk"}, {"input": 0, "output": 0}
    for port in module.ports[1:]:
        start = size[port.direction]
        wires[port.name] = f"{port.direction}s[{start + port.width - 1}:{start}]"
        size[port.direction] += port.width
    ins, outs = (f"[{size[direction] - 1}:0]" for direction in ("input", "output"))
    if serial:
        ports = "input in, output out"
        body = (
            f"  reg {outs} folded;\n  assign out = folded[0];\n"
            "  always @(posedge clk) inputs <= {inputs, in};\n"
            "  always @(posedge clk) folded <= captured ^ (folded >> 1);\n"
        )
    else:
        ports = f"input {ins} in, output {outs} out"
        body = "  assign out = captured;\n  always @(posedge clk) inputs <= in;\n"
    return (
        f"module {TOP}(input clk, {ports});\n"
        f"  reg {ins} inputs;\n  wire {outs} outputs;\n  reg {outs} captured;\n"
        f"  always @(posedge clk) captured <= outputs;\n{body}"
        f"{instance(module.name, 'core', wires)}endmodule\n"
    )
