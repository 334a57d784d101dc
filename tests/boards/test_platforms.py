"""A user's own Amaranth platform, in place of a board's name."""

import pytest

PLATFORM = """
from amaranth.build import Attrs, Clock, Pins, Resource, Subsignal
from amaranth.vendor import LatticeECP5Platform, LatticeICE40Platform, XilinxPlatform
from my_pins import RX

CLOCK = Resource("clk", 0, Pins("J3", dir="i"), Clock(12e6), Attrs(GLOBAL=True))

def uart(rx):
    tx = Subsignal("tx", Pins("B12", dir="o"))
    return Resource("uart", 0, Subsignal("rx", Pins(rx, dir="i")), tx)

class Mine(LatticeICE40Platform):
    device, package, default_clk = "iCE40HX8K", "CT256", "clk"
    resources, connectors = [CLOCK], []

    def __init__(self):
        super().__init__()
        self.add_resources([uart(RX)])

class Mute(LatticeICE40Platform):
    device, package, default_clk = "iCE40HX8K", "CT256", "clk"
    resources, connectors = [CLOCK], []

class Clockless(Mine):
    default_clk = "other"

class Vendors(LatticeECP5Platform):
    device, package, speed, default_clk = "LFE5U-25F", "BG256", "6", "clk"
    resources, connectors = [CLOCK, uart(RX)], []

    def __init__(self):
        super().__init__(toolchain="Diamond")

class Artix(XilinxPlatform):
    device, package, speed = "xc7a35t", "csg324", "1"
    resources, connectors = [], []

if __name__ == "__main__":
    raise SystemExit("it was run as a program")
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "my boards").mkdir()
    (tmp_path / "my boards" / "my_board.py").write_text(PLATFORM)
    (tmp_path / "my boards" / "my_pins.py").write_text("RX = 'B10'")
    (tmp_path / "broken.py").write_text("1 / 0")
    return tmp_path / "my boards"


@pytest.mark.slow
def test_a_platform_in_a_file_gets_a_bitstream(gebr, folder):
    status, printed = gebr("board build -k 2 -r 1 -o out", f"{folder}/my_board.py:Mine")
    assert status == 0 and "gebr_Mine.bin" in printed, printed
    assert (folder.parent / "out" / "gebr_Mine.bin").stat().st_size > 100_000


def test_a_module_is_found_in_the_current_folder(gebr, folder, monkeypatch):
    monkeypatch.chdir(folder)
    status, printed = gebr(
        "board program my_board:Mine --dry-run --loader-board ice40_generic --flash"
    )
    assert status == 0 and "gebr_Mine.bin" in printed, printed


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("my boards/my_board.py:Mute", "has no UART"),
        ("my boards/my_board.py:Clockless", "no default clock"),
        ("my boards/my_board.py:Vendors", "toolchain Diamond"),
        ("my boards/my_board.py:Artix", "no iCE40, ECP5 or Gowin"),
        ("my boards/my_board.py:CLOCK", "it has Mine, Mute"),
        ("missing.py:Mine", "no file missing.py"),
        ("broken.py:Mine", "ZeroDivisionError"),
        ("no_such_module:Mine", "No module named"),
    ],
)
def test_a_platform_that_cannot_be_built_for_is_refused_with_the_reason(gebr, folder, name, said):
    status, printed = gebr("board build -k 2 -r 1", name)
    assert status == 2 and said in printed, printed
