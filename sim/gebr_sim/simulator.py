"""Build Verilog for a simulator once, and run cocotb tests on it."""

import os
import random
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from gebr_ref import GebrError, ParameterError
from gebr_tools import verilator
from gebr_tools.running import check_run, require_package, require_program, run

from . import job

SIMULATORS = ("verilator", "icarus")
# It is run by its path, since `python -m` would first import this whole package.
_LAUNCHER = Path(__file__).with_name("launch.py")
_MOST_SEED = 2**31 - 1
_REGISTER = re.compile(r"\breg +(?:\[(\d+):0\] )?(\w+)")
_INITIAL_VALUE = re.compile(r"^(    (?:for .*\) )?\w+(?:\[at\])?) = [^;]+;$", re.M)


def scrambled(verilog: str, seed: int) -> str:
    """The same Verilog, with a random number for each initial value."""
    rng = random.Random(seed)

    def in_module(module: str) -> str:
        widths = {name: int(top or 0) + 1 for top, name in _REGISTER.findall(module)}

        def garbage(line: re.Match[str]) -> str:
            width = widths[re.findall(r"(\w+)(?:\[at\])?$", line[1])[0]]
            return f"{line[1]} = {width}'h{rng.getrandbits(width):x};"

        return _INITIAL_VALUE.sub(garbage, module)

    return "endmodule".join(map(in_module, verilog.split("endmodule")))


class Simulation:
    """Every register and RAM starts with garbage in it, from ``seed``.

    ``folder`` must come from ``scratch_folder``, and outlive this object's use.
    """

    def __init__(
        self,
        folder: Path,
        verilog: str,
        top: str,
        widest: int,
        simulator: str,
        waves: bool = False,
        seed: int = 1,
    ) -> None:
        if simulator not in SIMULATORS:
            raise ParameterError(
                f"the simulator must be {' or '.join(SIMULATORS)}, not {simulator!r}"
            )
        require_package("cocotb", "sim")
        require_package("cocotbext.axi", "sim")
        self._folder, self._top, self._simulator, self._waves = folder, top, simulator, waves
        self._seed = seed
        (folder / "design.v").write_text(f"`timescale 1ns/1ps\n{scrambled(verilog, seed)}")
        if simulator == "icarus":
            self._build_icarus()
        else:
            self._build_verilator(widest)

    def _build_icarus(self) -> None:
        (self._folder / "obj").mkdir()
        command = [require_program("iverilog", "iverilog"), "-g2012", "-o", "obj/sim.vvp"]
        command += ["-s", self._top, "design.v"]
        if self._waves:
            dump = f'initial begin $dumpfile("dump.vcd"); $dumpvars(0, {self._top}); end'
            (self._folder / "dump.v").write_text(f"module dump__waves; {dump} endmodule\n")
            command += ["-s", "dump__waves", "dump.v"]
        check_run("Icarus", command, self._folder)

    def _build_verilator(self, widest: int) -> None:
        from cocotb_tools import config

        folder = self._folder
        (folder / "libs").symlink_to(config.libs_dir)
        shutil.copy(config.share_dir / "lib" / "verilator" / "verilator.cpp", folder / "main.cpp")
        public = f'`verilator_config\npublic_flat_rw -module "{self._top}" -var "*"\n'
        (folder / "ports.vlt").write_text(public)
        words = max(1 << (widest // 32).bit_length(), 256)
        arguments = ["--vpi", "--x-initial", "unique", *["--trace"] * self._waves]
        arguments += ["-CFLAGS", f"-DVL_VALUE_STRING_MAX_WORDS={words}"]
        arguments += ["-LDFLAGS", f"-Wl,-rpath,{folder}/libs -L../libs -lcocotbvpi_verilator"]
        sources = ["ports.vlt", "design.v", str(folder / "main.cpp")]
        verilator.build(arguments + sources, folder, self._top, "-O0")

    @property
    def waves(self) -> Path:
        return self._folder / "obj" / "dump.vcd"

    def run(self, module: str, request: Any) -> Any:
        """Hand ``request`` to the test in ``module``, and return its reply."""
        folder = self._folder
        job.save(folder, "request", request)
        (folder / "reply.pickle").unlink(missing_ok=True)
        # A RAM with no initial value is random under Verilator, and X under Icarus.
        plusargs = ["+verilator+rand+reset+2", f"+verilator+seed+{self._seed % _MOST_SEED + 1}"]
        plusargs += ["+waves"] * self._waves
        result = run(
            [sys.executable, "-P", _LAUNCHER, self._simulator, module, self._top, *plusargs],
            folder,
            env={
                job.FOLDER_VARIABLE: str(folder),
                "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            },
            slow_note="simulating",
        )
        if not (folder / "reply.pickle").exists():
            raise GebrError(
                "the simulation broke off:\n" + "\n".join(result.stdout.splitlines()[-25:])
            )
        return job.load(folder, "reply")
