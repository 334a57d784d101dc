"""Prove with Yosys that the delivered Verilog is the netlist that Amaranth itself builds.

Both are cut at every register and RAM, which are paired by name. What is left has no state, so one
SAT problem shows that each output, next value and RAM port agrees, from any state at all.
"""

import json
from itertools import count
from pathlib import Path
from typing import Any

from amaranth.back import rtlil

from gebr_hdl import Design
from gebr_hdl.design import export_of
from gebr_hdl.export.modules import deep_recursion
from gebr_hdl.export.verilog import Exported, Port, top_module
from gebr_tools.running import scratch_folder
from gebr_tools.yosys import yosys

from .values import ProofError

Module = dict[str, Any]
_FLATTEN = (
    "setattr -mod -unset keep_hierarchy; proc -norom -noopt; "
    "flatten; delete t:$meminit*; memory_collect; "
    # Amaranth keeps a read register inside its RAM, and the Verilog has it outside.
    "memory_nordff; dffunmap"
)
_RAM_INPUTS = ("RD_ADDR", "WR_ADDR", "WR_DATA", "WR_EN", "WR_CLK")
# How the delivered hierarchy begins, inside the wrapper that gives it a plain reset.
_DELIVERED = "core.core."


def _flattened(design: Design, source: Exported, folder: Path) -> tuple[Module, Module, Any]:
    """Amaranth's netlist, the delivered one, and Amaranth's name for each signal."""
    signals = source.axi.signals("input") | source.axi.signals("output")
    with deep_recursion():
        text, names = rtlil.convert_fragment(
            source.fragment, {name: (signal, None) for name, signal in signals.items()}, "gold"
        )
    plain = [Port("clk", "input", 1, ""), Port("rst", "input", 1, ""), *design.ports[2:]]
    (folder / "gold.il").write_text(text)
    (folder / "luts.v").write_text(source.luts)
    wrapper = top_module("gate__top", plain, {design.name: design.plain_wires})
    (folder / "gate.v").write_text(design.verilog + wrapper)
    script = f"""
        read_rtlil gold.il; read_verilog luts.v; hierarchy -check -top gold; {_FLATTEN}
        write_json gold.json; design -reset
        read_verilog -nosynthesis -nomem2reg gate.v; hierarchy -check -top gate__top; {_FLATTEN}
        write_json gate.json
    """
    yosys(script, folder, extra="sim")
    gold, gate = (
        json.loads((folder / f"{n}.json").read_text())["modules"] for n in ("gold", "gate")
    )
    return gold["gold"], gate["gate__top"], names


def _taken_out(module: Module, kind: str) -> dict[str, Any]:
    found = {name: cell for name, cell in module["cells"].items() if cell["type"] == kind}
    module["cells"] = {name: cell for name, cell in module["cells"].items() if name not in found}
    return found


class _Cut:
    """One netlist, whose state becomes ports."""

    def __init__(self, module: Module) -> None:
        self.module, self._spare = module, count(1 << 30)
        flip_flops = [cell["connections"] for cell in _taken_out(module, "$dff").values()]
        self.next = {
            q: (d, *f["CLK"]) for f in flip_flops for q, d in zip(f["Q"], f["D"], strict=True)
        }
        self.rams = list(_taken_out(module, "$mem_v2").values())

    def port(self, name: str, direction: str, bits: list[Any]) -> None:
        self.module["ports"][name] = {"direction": direction, "bits": bits}

    def register(self, name: str, bits: list[Any]) -> None:
        if not all(bit in self.next for bit in bits):
            raise ProofError(f"{name} is not a register in both")
        self.port(f"{name}:now", "input", bits)
        self.port(f"{name}:next", "output", [pin for bit in bits for pin in self.next.pop(bit)])

    def free(self, name: str, bits: list[Any] | int) -> None:
        """State that the other has dropped. It may be anything, so nothing can depend on it."""
        nets = bits if isinstance(bits, list) else [next(self._spare) for _ in range(bits)]
        if nets:
            self.port(name, "input", nets)


def _ram_key(ram: Any, prefix: str) -> str:
    """Its place in the hierarchy. A name that is taken in Verilog has gained an ending."""
    path = (
        ram["parameters"]["MEMID"].removeprefix("$flatten").replace("\\", "").removeprefix(prefix)
    )
    return ".".join(
        part.partition("$")[0].removesuffix("_2").rstrip("_") for part in path.split(".")
    )


def _pair_rams(gold: _Cut, gate: _Cut) -> list[Any]:
    """Returns the read data of those that only Amaranth has."""
    rams = {_ram_key(ram, ""): ram for ram in gold.rams}
    for ram in gate.rams:
        name = _ram_key(ram, _DELIVERED)
        match = rams.pop(name, None)
        if not match or any(
            int(match["parameters"][n], 2) != int(ram["parameters"][n], 2)
            for n in ("SIZE", "WIDTH", "RD_PORTS", "WR_PORTS")
        ):
            raise ProofError(f"Amaranth's netlist has no RAM like {name}")
        for cut, cell in ((gold, match), (gate, ram)):
            pins, bits = cell["connections"], (int(cell["parameters"]["SIZE"], 2) - 1).bit_length()
            size = int(cell["parameters"]["ABITS"], 2)
            reads = [bit for at, bit in enumerate(pins["RD_ADDR"]) if at % size < bits]
            cut.port(f"{name}:read", "input", pins["RD_DATA"])
            cut.port(f"{name}:control", "output", [*reads, *pins["WR_EN"], *pins["WR_CLK"]])
            # What is not written does not matter, and Yosys leaves it unknown.
            written, gated = [*pins["WR_ADDR"][:bits], *pins["WR_DATA"]], []
            for bit in written:
                gated.append(next(cut._spare))
                cut.module["cells"][f"$gate{gated[-1]}"] = {
                    "type": "$_AND_",
                    "connections": {"A": [bit], "B": pins["WR_EN"][:1], "Y": gated[-1:]},
                }
            cut.port(f"{name}:written", "output", gated)
    return [bit for ram in rams.values() for bit in ram["connections"]["RD_DATA"]]


def prove_equivalence(design: Design) -> None:
    """Raises ProofError. Power-up values are not compared, since no core relies on them."""
    source = export_of(design.core, design.name)
    with scratch_folder() as folder:
        amaranths, delivered, names = _flattened(design, source, folder)
        gold, gate = _Cut(amaranths), _Cut(delivered)
        for name in ("clk", "rst"):
            if name not in amaranths["ports"]:
                gold.free(name, 1)
        for name, net in source.inside.registers.items():
            if _DELIVERED + name not in delivered["netnames"]:
                raise ProofError(f"the Verilog has no register {name}")
            whole = amaranths["netnames"][".".join(names[net.signal][1:])]["bits"]
            gold.register(name, whole[net.start : net.start + net.width])
            gate.register(name, delivered["netnames"][_DELIVERED + name]["bits"])
        dropped = [*_pair_rams(gold, gate), *gold.next]
        gold.free("dropped", dropped)
        gate.free("dropped", len(dropped))
        gate.free("spare", list(gate.next))
        gold.free("spare", len(gate.next))
        for module in (amaranths, delivered):
            module["netnames"], module["attributes"] = {}, {}
        (folder / "cut.json").write_text(
            json.dumps({"modules": {"gold": amaranths, "gate": delivered}})
        )
        # ABC merges the inner nets that are equal, which the SAT solver is slow to find by itself.
        script = """
            read_json cut.json; setundef -zero
            miter -equiv -flatten gold gate miter; hierarchy -top miter
            opt_clean; opt_expr -keepdc; opt_merge; opt_clean; techmap; setundef -zero
            abc -script +strash;ifraig;map
            opt_clean
            sat -prove trigger 0
        """
        log = yosys(script, folder, extra="sim")
    if "SAT proof finished - no model found: SUCCESS!" not in log:
        raise ProofError("the Verilog differs from Amaranth's netlist")
