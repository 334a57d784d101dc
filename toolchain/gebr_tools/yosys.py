from pathlib import Path

from .running import check_run, require_program, yowasp


def yosys(script: str, folder: Path, *, native: bool = False, extra: str = "fpga") -> str:
    """Run a Yosys script on files in ``folder``, named by relative paths. Returns its log."""
    command = [require_program("yosys", "yosys")] if native else yowasp("yosys", extra)
    (folder / "script.ys").write_text(script)
    note = "running Yosys" + " (its first run compiles it, for about a minute)" * (not native)
    check_run("Yosys", [*command, "-q", "-l", "yosys.log", "script.ys"], folder, slow_note=note)
    return (folder / "yosys.log").read_text(errors="replace")
