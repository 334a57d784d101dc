"""Ask ABC, inside Yosys, whether a circuit's outputs can ever be high."""

from gebr_tools.running import scratch_folder
from gebr_tools.yosys import yosys

from .values import ProofError

TOP = "safety__top"
# Yosys runs ABC only to map logic, so it is given a gate to map, around the real work.
_GATE = "module safety__gate(input a, b, output y); assign y = a ^ b; endmodule\n"


def prove_never(verilog: str, fault: str, *, clocks: int | None = None, cut: str = "") -> None:
    """Raises ProofError if the output of the module TOP can be high: ever, or within ``clocks``.

    A register with no initial value may start with any, and the cells that ``cut`` selects may give
    any value at any time. Only TOP's initial values count.
    """
    script = f"""
        read_verilog -nosynthesis design.v
        hierarchy -top {TOP}
        setattr -mod -unset keep_hierarchy
        proc -norom
        setattr -unset init * {TOP} %d
        {f"cutpoint {cut}" if cut else ""}
        flatten; opt_clean; memory_collect; delete t:$meminit*; setparam -set INIT 1'bx t:$mem_v2
        opt_clean -purge; memory_map; opt_expr; opt_clean
        techmap; opt_clean; dffunmap; setundef -anyseq; aigmap; opt_clean
        write_aiger -zinit design.aig
        design -reset; read_verilog gate.v; techmap; abc -script search.abc
    """
    search = "pdr" if clocks is None else f"bmc3 -F {clocks}"
    steps = ["write_blif gate.blif", "read_aiger design.aig", "scleanup", "dc2", search]
    steps += ["write_status status.txt", "read_blif gate.blif", "strash", "map"]
    with scratch_folder() as folder:
        (folder / "design.v").write_text(verilog)
        (folder / "gate.v").write_text(_GATE)
        (folder / "search.abc").write_text("\n".join(steps))
        yosys(script, folder, extra="sim")
        status, frames = (folder / "status.txt").read_text().split()[:2]
    if status == "snl_SAT":
        raise ProofError(fault)
    if status != "snl_UNSAT" and (clocks is None or int(frames) < clocks - 1):
        raise ProofError(f"the search has ended without deciding whether {fault}")
