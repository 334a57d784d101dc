"""The board `virtual`: the same design in Verilator, behind a pseudo-terminal."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from amaranth.hdl import Fragment

from gebr_hdl import Design
from gebr_hdl.export.modules import to_verilog
from gebr_ref import Code, GebrError
from gebr_tools.running import scratch_folder, stop
from gebr_tools.verilator import build

from .gateware.top import BoardDesign, board_designs
from .protocol import DEFAULT_BAUD

DIVISOR = 4
_TOP = """\
module board (input wire clk, rx, output wire tx, passed, failed);
  reg starting = 1'b1;
  always @(posedge clk) starting <= 1'b0;
  board__design inner (
      .clk(clk), .rst(starting), .rx(rx), .tx(tx), .passed(passed), .failed(failed)
  );
endmodule
"""


@dataclass(frozen=True)
class VirtualBoard:
    port: str
    _log: Path

    def leds(self) -> tuple[bool, bool]:
        """Whether the LEDs for passed and for failed are lit."""
        passed, failed = ["0", "0", *self._log.read_text().split()][-2:]
        return passed == "1", failed == "1"


def board_verilog(designs: list[Design]) -> str:
    design = BoardDesign(designs, DIVISOR * DEFAULT_BAUD, DIVISOR)
    outputs = {name: getattr(design, name) for name in ("tx", "passed", "failed")}
    inside = to_verilog(Fragment.get(design, None), "board__design", {"rx": design.rx}, outputs)
    return _TOP + inside.verilog + "".join(d.verilog for d in designs)


@contextmanager
def simulated_board(verilog: str, divisor: int = DIVISOR) -> Iterator[VirtualBoard]:
    """Run a module ``board`` with the ports clk, rx, tx, passed and failed."""
    if os.name != "posix":
        raise GebrError("the virtual board needs a pseudo-terminal, so Linux or macOS")
    import tty

    with scratch_folder() as folder, ExitStack() as stack:
        (folder / "board.v").write_text(verilog)
        main = shutil.copy(Path(__file__).with_name("virtual_board.cpp"), folder)
        program = build(["-Wno-fatal", "-Wno-lint", "board.v", str(main)], folder, "board", "-O1")
        near, far = os.openpty()
        stack.callback(os.close, near)
        stack.callback(os.close, far)
        tty.setraw(far)
        process = subprocess.Popen(
            [program, str(near), str(divisor)],
            stdin=subprocess.PIPE,
            stdout=stack.enter_context((folder / "leds.log").open("w")),
            pass_fds=[near],
            start_new_session=True,
        )
        stack.enter_context(process)
        stack.callback(stop, process)
        yield VirtualBoard(os.ttyname(far), folder / "leds.log")


@contextmanager
def virtual_board(code: Code, *, arch: str = "stream") -> Iterator[VirtualBoard]:
    """Start the board in simulation. Its ``port`` serves like any serial port."""
    with simulated_board(board_verilog(board_designs(code, arch))) as board:
        yield board
