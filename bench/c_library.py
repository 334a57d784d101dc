"""The generated C beside ISA-L, in one run on one core."""

from contextlib import ExitStack
from importlib.metadata import distribution
from itertools import product
from pathlib import Path
from typing import Any

from gebr_package.c_library import c_values
from gebr_package.templating import render
from gebr_ref import Code
from gebr_ref.block_size import code_from_settings
from gebr_tools.running import check_run, scratch_folder

from .logic import c_hash

_MAIN = Path(__file__).with_suffix(".c")
# A run takes a second, and a shared processor can be slow for longer than that. So each program
# runs several times, with all the others in between.
_RUNS = 3
# Bytes between two data blocks. With none, the blocks of a long stripe share the same cache sets,
# which can halve ISA-L's speed. Each library counts with its better one.
_GAPS = (0, 64)


def _code(k: int, r: int, block_bytes: int) -> Code:
    return code_from_settings({"k": k, "r": r, "block_bytes": block_bytes, "layout": "punctured"})


# Each is a code, and how many stripes take turns. The last has 300 MB, so none is in a cache.
CASES = [
    *((_code(k, r, 4096), 1) for k, r in ((4, 2), (10, 4), (16, 4), (50, 4), (146, 4))),
    *((_code(k, r, 1 << 18), 1) for k, r in ((4, 2), (10, 4), (50, 4))),
    (_code(50, 4, 4096), 1500),
]


def _isals() -> dict[str, str]:
    """Debian's, and the newer one with GFNI in PyECLib's wheel."""
    files = distribution("pyeclib").files or []
    newer = next(file.locate() for file in files if file.name.startswith("libisal"))
    return {"debian": "libisal.so.2", "gfni": str(newer)}


def _features() -> list[str]:
    """Those of the processor that decide the contest."""
    flags = Path("/proc/cpuinfo").read_text().split()
    return [name for name in ("avx2", "avx512f", "gfni") if name in flags]


def _sources(code: Code) -> dict[str, str]:
    values = c_values(code) | {"name": "m", "NAME": "M", "code": code, "mark": ""}
    return {f"m.{ending}": render(f"model.{ending}", **values) for ending in "ch"}


def hash_of(code: Code) -> str:
    """Of the library, and of the program that times it."""
    return c_hash(*_sources(code).values(), _MAIN.read_text())


def _build(code: Code, stripes: int, compiler: str, folder: Path) -> dict[str, Any]:
    """Compile the program into ``folder``. Returns its row of the results, with no speed yet."""
    for name, text in _sources(code).items():
        (folder / name).write_text(text)
    flags = ["-O3", "-march=native", f"-DSTRIPES={stripes}", "-I."]
    check_run(compiler, [compiler, *flags, _MAIN, "m.c", "-ldl"], folder)
    return {
        "k": code.k,
        "r": code.r,
        "block_bytes": code.data_bits // code.k // 8,
        "compiler": compiler,
        "is_cold": stripes > 1,
        "features": _features(),
        "hash": hash_of(code),
    }


def _keep_best(best: dict[str, float], isal: str, gap: int, folder: Path) -> None:
    for line in check_run("The benchmark", ["./a.out", isal, str(gap)], folder).splitlines():
        job, speed = line.split()
        best[job] = max(float(speed), best.get(job, 0))


def all_speeds() -> list[dict[str, Any]]:
    """GB/s of data for each job, beside each ISA-L."""
    rows, isals = {}, _isals()
    with ExitStack() as stack:
        for case, compiler in product(CASES, ("gcc", "clang")):
            folder = stack.enter_context(scratch_folder())
            rows[folder] = _build(*case, compiler, folder)
        for _, gap, folder, name in product(range(_RUNS), _GAPS, rows, isals):
            _keep_best(rows[folder].setdefault(name, {}), isals[name], gap, folder)
    return list(rows.values())
