import re
from pathlib import Path

import amaranth_boards
import pytest
from amaranth.hdl import Module

from gebr_boards.build import build_plan
from gebr_boards.gateware.top import BoardDesign
from gebr_boards.protocol import DEFAULT_BAUD
from gebr_boards.table import find_board
from gebr_ref import Code, ParameterError


@pytest.fixture(autouse=True)
def tiny_design(monkeypatch):
    """The design inside the pins is the same on every board, and takes a second to elaborate."""

    def elaborate(self, platform):
        m = Module()
        m.d.sync += [port.eq(self.rx) for port in (self.tx, self.passed, self.failed)]
        return m

    monkeypatch.setattr(BoardDesign, "elaborate", elaborate)


def plan_for(name):
    return build_plan(find_board(name), Code(1, 1), "parallel", DEFAULT_BAUD)[0]


@pytest.mark.filterwarnings("ignore")
def test_every_class_of_amaranth_boards_elaborates_or_is_refused_with_a_reason():
    working, refused = [], {}
    for path in Path(amaranth_boards.__path__[0]).glob("*.py"):
        for name in re.findall(r"^class (\w+)\(", path.read_text(), re.M):
            try:
                working.append(plan_for(f"{path.stem}:{name}"))
            except ParameterError as error:
                refused[name] = str(error)
    assert len(working) >= 26 and [text for name, text in refused.items() if name not in text] == []
    assert "part name is invalid" in refused["TangMega138kProDockPlatform"]


def test_the_ulx3s_holds_wifi_gpio0_high():
    files = plan_for("ulx3s-85f").files
    assert re.search(r'gpio0__io" SITE "L2"', files["top.lpf"])
    assert re.search(r"output \d+ +\\esp32_0__gpio0__io", files["top.il"])


def test_the_colorlights_self_test_has_its_uart_on_the_header():
    files = plan_for("colorlight-5a-75b").files
    assert re.findall(r'SITE "(\w+)"', files["top.lpf"]) == ["R7", "T6", "P6"]


def test_the_tang_nanos_leds_have_the_voltage_of_their_bank():
    for name in ("tangnano9k", "TangNano9kPlatform"):
        levels = dict(
            re.findall(r'PORT "(\w+)__io" IO_TYPE=(\w+)', plan_for(name).files["top.cst"])
        )
        assert (levels["led_0"], levels["led_1"], levels["clk27_0"]) == (
            *["LVCMOS18"] * 2,
            "LVCMOS33",
        )
