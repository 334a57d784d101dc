"""Plant seeded one-line faults in the hardware blocks, and count those that their own tests catch.

Each fault goes into a copy of the source. Only the block tests that import its file are run.
"""

import argparse
import ast
import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
BLOCK_TESTS = [
    path
    for path in sorted((ROOT / "tests" / "hdl").rglob("test_*.py"))
    if "from blocks import" in path.read_text()
]
CHANGES = {
    r" == ": " != ",
    r" & ": " | ",
    r" \| ": " & ",
    r" \^ ": " | ",
    r"~(?=\w)": "",
    r" \+ 1\b": "",
    r" - 1\b": "",
    r"\.eq\(1\)": ".eq(0)",
    r"\.eq\(0\)": ".eq(1)",
}


class Fault(NamedTuple):
    path: Path
    number: int
    line: str


def tests_of(path: Path) -> list[Path]:
    module = ".".join(path.relative_to(ROOT / "hdl").with_suffix("").parts)
    return [test for test in BLOCK_TESTS if f"from {module} import" in test.read_text()]


def faults_in(path: Path) -> list[Fault]:
    """Every change to a line of logic: one in a component's method, other than its constructor."""
    text = path.read_text()
    lines, faults = text.splitlines(), []
    classes = [node for node in ast.parse(text).body if isinstance(node, ast.ClassDef)]
    for method in (node for one in classes for node in one.body):
        if not isinstance(method, ast.FunctionDef) or method.name == "__init__":
            continue
        first = method.body[bool(ast.get_docstring(method))].lineno
        for number in range(first, (method.end_lineno or 0) + 1):
            code = lines[number - 1].partition("#")[0]
            for pattern, replacement in CHANGES.items():
                for found in re.finditer(pattern, code):
                    line = code[: found.start()] + replacement + code[found.end() :]
                    faults.append(Fault(path, number, line))
    return faults


def is_caught(fault: Fault) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "hdl", folder, dirs_exist_ok=True)
        lines = fault.path.read_text().splitlines()
        lines[fault.number - 1] = fault.line
        Path(folder, fault.path.relative_to(ROOT / "hdl")).write_text("\n".join(lines))
        command = [sys.executable, "-m", "pytest", "-x", "-q", *map(str, tests_of(fault.path))]
        environment = os.environ | {"PYTHONPATH": folder}
        return subprocess.run(command, env=environment, capture_output=True).returncode == 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--under", default="", help="only files whose path has this text")
    arguments = parser.parse_args()
    paths = [
        path
        for package in ("common", "solver", "arrays", "link")
        for path in sorted((ROOT / "hdl" / "gebr_hdl" / package).rglob("*.py"))
        if "m.d." in path.read_text() and tests_of(path) and arguments.under in str(path)
    ]
    faults = [fault for path in paths for fault in faults_in(path)]
    caught = 0
    for fault in random.Random(arguments.seed).sample(faults, arguments.count):
        if is_caught(fault):
            caught += 1
        else:
            print(f"missed: {fault.path.relative_to(ROOT)}:{fault.number}: {fault.line.strip()}")
    print(f"{caught} of {arguments.count} caught, from {len(faults)} in {len(paths)} files")


if __name__ == "__main__":
    main()
