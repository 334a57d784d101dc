"""A pair's testbench, datasheet and C library."""

import re
from xml.etree import ElementTree

import pytest

from support import shell, succeeds

STRIPE = "stripe -k 3 -r 2 --block-bytes 16"
MEMORY = "memory --bus-bits 16 --data-bits 8 --burst 4"
LINK = "link -k 3 -r 2 --max-frame 120 --max-packet 100"
SLOW = [
    "stripe -k 3 -r 2 --block-bytes 256 --parity-only",
    "stripe -k 10 -r 4",
    "stripe -k 1 -r 3 --block-bytes 64 --late-mask --data-only --check",
    "stripe -k 5 -r 2 --block-bytes 64 --no-compact --layout full --run-time-code",
    "stripe -k 4 -r 1 --block-bytes 64 --tau 2 --ecp5-ram --reset-polarity low",
    "memory",
    f"{MEMORY} --backpressure --reset-polarity low",
    f"{MEMORY} --backpressure --levels 0",
    "link -k 10 -r 4",
    f"{LINK} --data-width 8 --interleave 3",
    f"{LINK} --deadline 1us --reset-polarity low",
    "link -k 1 -r 3 --max-frame 200 --max-packet 3 --data-width 32",
    "link -k 4 -r 2 --mtu 576 --data-width 256",
]


def run_testbench(folder):
    succeeds("iverilog", "-o", "tb", *sorted(folder.glob("*.v")), cwd=folder)
    return shell("vvp", "tb", cwd=folder)


@pytest.mark.parametrize(
    "line", [STRIPE, MEMORY, *(pytest.param(line, marks=pytest.mark.slow) for line in SLOW)]
)
def test_the_testbench_passes_from_end_to_end(gebr, tmp_path, line):
    assert gebr(f"generate {line} -o .")[0] == 0
    result = run_testbench(tmp_path)
    assert (result.returncode, result.stdout.split()[-1]) == (0, "PASS"), result.stdout
    sheet = next(tmp_path.glob("*.md")).read_text()
    for name in re.findall(r"\]\((\S+\.svg)\)", sheet):
        assert ElementTree.parse(tmp_path / name).getroot().tag.endswith("svg")
    assert all((tmp_path / name).exists() for name in re.findall(r"`(gebr_\w+\.\w+)`", sheet))
    succeeds("cc", "-std=c99", "-Wall", "-Werror", "-c", *tmp_path.glob("*.c"), cwd=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("line", [STRIPE, MEMORY, LINK])
def test_the_testbench_fails_if_either_core_is_wrong(gebr, tmp_path, line):
    assert gebr(f"generate {line} -o .")[0] == 0
    for path in (path for path in tmp_path.glob("*.v") if not path.stem.endswith("_tb")):
        good = path.read_text()
        for old, new in ((" ^ ", " | "), (".m_axis_tvalid(m_axis_tvalid)", ".m_axis_tvalid()")):
            assert old in good
            path.write_text(good.replace(old, new))
            result = run_testbench(tmp_path)
            assert result.returncode and "FAIL" in result.stdout, (path, old)
        path.write_text(good)


@pytest.mark.slow
def test_fusesoc_runs_the_pairs_testbench(gebr, tmp_path):
    assert gebr(f"generate {STRIPE} -o .")[0] == 0
    command = (
        "fusesoc",
        "--cores-root",
        ".",
        "run",
        "--target",
        "sim",
        "gebr:generated:gebr_stripe",
    )
    assert "PASS" in succeeds(*command, cwd=tmp_path)
