"""Starts a built simulation under cocotb's runner, which wants a process of its own."""

import os
import sys

from cocotb_tools.runner import get_runner

if __name__ == "__main__":
    simulator, module, top, *plusargs = sys.argv[1:]
    for variable in ("PYTEST_CURRENT_TEST", "WAVES", "GUI"):
        os.environ.pop(variable, None)
    # Or cocotb compiles numpy and every other import anew, only to word a failed assert better.
    os.environ["COCOTB_REWRITE_ASSERTION_FILES"] = ""
    if simulator == "icarus" and "+waves" in plusargs:
        os.environ["SIM_CMD_SUFFIX"] = "-vcd"  # after the runner's own -fst, so that it wins
    get_runner(simulator).test(
        test_module=module,
        hdl_toplevel=top,
        hdl_toplevel_lang="verilog",
        build_dir="obj",
        plusargs=plusargs,
        waves="+waves" in plusargs,
    )
