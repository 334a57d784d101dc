"""A new kind of core is a component and a row."""

import pytest

from gebr_hdl import Core, core, generate, kinds, write_packages
from gebr_ref import Code, ParameterError
from gebr_sim import prove
from support import succeeds


@pytest.fixture
def newcomer(monkeypatch):
    monkeypatch.setitem(kinds.ROWS, ("auditor", "stream"), kinds.ROWS["checker", "stream"])
    monkeypatch.setattr(core, "KINDS", (*kinds.KINDS, "auditor"))
    return Core("auditor", Code(2, 1), arch="stream", data_width=8)


def test_a_row_is_enough_for_a_package_whose_testbench_passes(newcomer, tmp_path):
    write_packages([generate(newcomer)], tmp_path)
    succeeds("iverilog", "-o", "tb", "gebr_auditor_tb.v", "gebr_auditor.v", cwd=tmp_path)
    assert succeeds("vvp", "tb", cwd=tmp_path).strip() == "PASS"


def test_a_kind_with_no_theorem_is_not_proved_as_some_other(newcomer):
    with pytest.raises(ParameterError, match="no proof for the auditor"):
        prove(newcomer)


def test_a_kind_takes_only_the_architectures_that_it_has(newcomer):
    with pytest.raises(ParameterError, match="arch must be stream, not 'parallel'"):
        Core("auditor", newcomer.code, arch="parallel")
