"""The offload's driver. Its checks are in driver_test.c."""

import runpy
from pathlib import Path

import pytest

from gebr_hdl import Core, generate, write_packages
from gebr_ref import Code
from support import ROOT, succeeds

CORE = Core("offload", Code(4, 3, symbol_bits=128, layout="br"), data_width=64)
pytestmark = pytest.mark.slow


def test_the_driver_mirrors_the_library_and_reports_each_error(tmp_path):
    build = runpy.run_path(ROOT / "examples" / "fourteen_drives" / "drives.py")["build"]
    build(CORE, Path(__file__).with_name("driver_test.c"), tmp_path / "test")
    assert succeeds(tmp_path / "test").strip() == "PASS"


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_driver_is_strict_c99_and_calls_only_memset(compiler, tmp_path):
    write_packages([generate(CORE, "m")], tmp_path)
    flags = "-std=c99 -pedantic -Wall -Wextra -Wconversion -Werror -O2 -fno-stack-protector -c"
    succeeds(compiler, *flags.split(), "m_driver.c", cwd=tmp_path)
    assert set(succeeds("nm", "-uj", "m_driver.o", cwd=tmp_path).split()) <= {"memset"}
