"""The generated C beside ISA-L, in one run on one core."""

from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from gebr_hdl.package.c_library import c_values
from gebr_hdl.package.templating import render
from gebr_ref import Code
from gebr_tools.running import check_run, scratch_folder

# Each code with its usual block, 4 KiB or the nearest to it, and with one 64 times as long.
CODES = [
    Code(k, r, p=p, symbol_bits=8 * symbol * times, layout="punctured")
    for k, r, p, symbol in ((10, 4, 17, 256), (4, 2, 17, 256), (20, 4, 29, 128))
    for times in (1, 64)
]


def _isals() -> dict[str, str]:
    """Debian's, and the newer one with GFNI in PyECLib's wheel."""
    files = distribution("pyeclib").files or []
    newer = next(file.locate() for file in files if file.name.startswith("libisal"))
    return {"debian": "libisal.so.2", "gfni": str(newer)}


def speeds(code: Code, compiler: str) -> dict[str, Any]:
    """GB/s of data for each job, in a run beside each ISA-L."""
    values = c_values(code) | {"name": "m", "NAME": "M", "code": code, "mark": ""}
    with scratch_folder() as folder:
        for ending in "ch":
            (folder / f"m.{ending}").write_text(render(f"model.{ending}", **values))
        main = Path(__file__).with_suffix(".c")
        check_run(compiler, [compiler, "-O3", "-march=native", "-I.", main, "m.c", "-ldl"], folder)
        runs = {
            n: check_run("The benchmark", ["./a.out", path], folder) for n, path in _isals().items()
        }
    facts = {
        "k": code.k,
        "r": code.r,
        "block_bytes": code.data_bits // code.k // 8,
        "compiler": compiler,
    }
    return facts | {
        name: {job: float(speed) for job, speed in map(str.split, text.splitlines())}
        for name, text in runs.items()
    }


def all_speeds() -> list[dict[str, Any]]:
    return [speeds(code, compiler) for code in CODES for compiler in ("gcc", "clang")]
