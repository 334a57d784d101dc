import re
import shutil
import sys

import pytest

from support import ROOT, shell, succeeds

pytestmark = pytest.mark.slow

EXAMPLES = {
    "amaranth_design": ("python protected_link.py", "PASS: 0x123456789abcdef"),
    "verilog_top": ("./run.sh", "PASS: column 1"),
    "cocotb_bench": ("python packets.py", "PASS=1 FAIL=0"),
    "fusesoc_project": ("./run.sh", "PASS: 0xA71"),
    "litex_memory": ("python soc.py", "PASS: chip 1 died"),
    "fourteen_drives": ("python drives.py", "PASS: the core reads it"),
    "litex_design": ("python protected_words.py", "PASS: 100 of 100"),
    "paper": ("python replay.py", "GEBR(9, 3, 3), tau = 3: the encoder gives that array"),
    "ethernet_link": ("python frames.py", "PASS=1 FAIL=0"),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, tmp_path):
    command, expected = EXAMPLES[name]
    folder = shutil.copytree(ROOT / "examples" / name, tmp_path / name)
    assert expected in succeeds(*command.split(), cwd=folder, PYTEST_CURRENT_TEST="")


@pytest.fixture
def bare_path(tmp_path):
    """Only Python, make, g++ and what those need, such as the shell."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name in "make g++ as ld ar ranlib sh rm cat echo uname touch xargs".split():  # noqa: SIM905
        (folder / name).symlink_to(shutil.which(name))
    return str(folder)


def test_the_readmes_first_command_needs_only_python_make_and_gcc(tmp_path, bare_path):
    first = re.search(r"```sh\n([^#\n]*)", (ROOT / "README.md").read_text())[1].split()
    assert first == ["make", "demo"]
    recipe = succeeds("make", "--dry-run", "--assume-old=.venv/.sim", "demo", cwd=ROOT)
    assert "examples/demo.py" in recipe and "packages" not in recipe
    printed = succeeds(sys.executable, ROOT / "examples" / "demo.py", tmp_path, PATH=bare_path)
    assert printed.count("PASS: ") == 2 and "The hashes match." in printed
    assert (tmp_path / "rebuilt.txt").stat().st_size >= 100_000


def test_the_gateways_demo_says_all_that_it_lacks(bare_path):
    for command in ("make", "gateway-demo"), (sys.executable, "-m", "gebr_cli", "board", "demo"):
        result = shell(*command, cwd=ROOT, PATH=bare_path, SYSTEM_PATH=bare_path)
        assert result.returncode and "Traceback" not in result.stdout
        assert all(name in result.stdout for name in ("iproute2", "iputils-ping", "util-linux"))


def test_the_link_demo():
    printed = succeeds(
        "gebr", "link", "demo", ROOT / "docs" / "pictures" / "array.svg", "--mtu", 1500
    )
    assert "The file arrived whole." in printed
    assert re.search(r"rebuilt +[1-9]", printed) and re.search(r"lost +0, where [1-9]", printed)
