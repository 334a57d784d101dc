import re
import shutil

import pytest

from support import ROOT, succeeds

pytestmark = pytest.mark.slow

EXAMPLES = {
    "amaranth_design": ("python protected_link.py", "PASS: 0x123456789abcdef"),
    "verilog_top": ("./run.sh", "PASS: column 1"),
    "cocotb_bench": ("python packets.py", "PASS=1 FAIL=0"),
    "fusesoc_project": ("./run.sh", "PASS: 0xA71"),
    "memory_chips": ("./run.sh", "PASS: every line came back"),
    "six_drives": ("python drives.py", "PASS: 4 stripes"),
    "litex_design": ("python protected_words.py", "PASS: 100 of 100"),
    "ethernet_link": ("python frames.py", "PASS=1 FAIL=0"),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, tmp_path):
    command, expected = EXAMPLES[name]
    folder = shutil.copytree(ROOT / "examples" / name, tmp_path / name)
    assert expected in succeeds(*command.split(), cwd=folder, PYTEST_CURRENT_TEST="")


def test_the_demo(tmp_path):
    printed = succeeds("python", ROOT / "examples" / "demo.py", tmp_path)
    assert printed.count("The hashes match.") == 2 and "--compact" in printed
    for arch in ("parallel", "stream"):
        assert (tmp_path / arch / "rebuilt.txt").stat().st_size >= 100_000


def test_the_link_demo():
    printed = succeeds("gebr", "link", "demo", ROOT / "docs" / "performance.svg", "--mtu", 1500)
    assert "The file arrived whole." in printed
    assert re.search(r"rebuilt +[1-9]", printed) and re.search(r"lost +0, where [1-9]", printed)
