"""An end of a link in Verilator with no Python in the loop, which is fast enough for traffic."""

import shutil
import struct
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from gebr_hdl import Design
from gebr_ref import GebrError
from gebr_tools import verilator
from gebr_tools.piped import PipedProgram
from gebr_tools.running import scratch_folder

from ..scoreboard import Mismatch
from ..simulator import scrambled
from ..traffic.scenarios import LONGEST_IDLE, Flush, Packet, Pause, Scenario, Settings, Step
from .scoreboard import Recording, counter_names, has_no_gaps, quiet_clocks, warm_up_clocks


def _command(letter: bytes, *numbers: int) -> bytes:
    return letter + struct.pack(f"={len(numbers)}Q", *numbers)


class FastSimulation:
    """Use it in a ``with`` block. Every register and RAM starts with garbage in it."""

    def __init__(self, design: Design) -> None:
        self.design, self._stack = design, ExitStack()
        self._size = design.core.options["data_width"] // 8

    def __enter__(self) -> Self:
        design = self.design
        with ExitStack() as stack:
            folder = stack.enter_context(scratch_folder())
            (folder / "design.v").write_text(scrambled(design.verilog, seed=1))
            harness = shutil.copy(Path(__file__).with_name("harness.cpp"), folder)
            (folder / "ports.h").write_text(self._macros())
            arguments = ["--x-initial", "unique", "design.v", str(harness)]
            program = verilator.build(arguments, folder, design.name, "-Og")
            self._program = PipedProgram([program, "+verilator+rand+reset+2"])
            stack.callback(self._program.close)
            self._stack = stack.pop_all()
        self.reset()
        return self

    def _macros(self) -> str:
        design = self.design
        macros = {
            "BYTES": self._size,
            "LONGEST_IDLE": LONGEST_IDLE,
            design.core.kind.upper(): 1,
            "PATIENCE": 10 * quiet_clocks(design.core),
            "HAS_NO_GAPS": int(has_no_gaps(design.core)),
            "WARM_UP": warm_up_clocks(design),
            "COUNTERS": ", ".join(f"core->count_{name}" for name in counter_names(design)),
        }
        for name, port in (("TAKES_MARK", "s_axis_tuser"), ("GIVES_LENGTH", "m_axis_tuser")):
            macros |= {name: 1} if port in design.widths else {}
        return "".join(f"#define {name} {value}\n" for name, value in macros.items())

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def reset(self, idle: float = 0, stall: float = 0, gap: float = 0) -> None:
        """The output takes nothing for ``gap`` clocks after each packet, as a MAC would."""
        self._program.write(_command(b"G", int(gap * 1000)))
        self._program.write(_command(b"R") + _command(b"T", int(idle * 1000), int(stall * 1000)))

    def feed(self, steps: Iterable[Step]) -> None:
        size = self._size
        for step in steps:
            if isinstance(step, Packet):
                beats = step.beats(8 * size)
                self._program.write(_command(b"P", len(beats), step.is_marked))
                words = (beat["data"] | beat["keep"] << 8 * size for beat in beats)
                self._program.write(
                    b"".join(w.to_bytes(size + -(-size // 8), "little") for w in words)
                )
            elif isinstance(step, Settings):
                self._program.write(_command(b"S", *step))
            elif isinstance(step, Pause):
                self._program.write(_command(b"I", step.clocks))
            elif isinstance(step, Flush):
                self._program.write(_command(b"F"))
            else:
                self._program.write(_command(b"W", quiet_clocks(self.design.core)))

    def settle(self, more_clocks: int = 0) -> Recording:
        """Run until the core is quiet. Returns what came out since the last call."""
        self._program.write(_command(b"Q", quiet_clocks(self.design.core) + more_clocks))
        if not (size := self._program.read(8)):
            raise GebrError(f"the simulated {self.design.core.kind} hung")
        raw, names = (
            self._program.read(*struct.unpack("=Q", size)),
            counter_names(self.design),
        )
        head = struct.Struct(f"={5 + len(names)}Q")
        first, last, waits, faults, count, *counters = head.unpack_from(raw)
        recording = Recording(
            [], [], [], dict(zip(names, counters, strict=True)), first, last, waits
        )
        if faults:
            raise Mismatch("tvalid fell inside a frame or a packet, or tuser was not its length")
        at = head.size
        for _ in range(count):
            start, end, length = struct.unpack_from("=3Q", raw, at)
            at += 24 + length
            recording.starts.append(start)
            recording.ends.append(end)
            recording.outputs.append(raw[at - length : at])
        return recording

    def run(self, scenario: Scenario) -> Recording:
        self.reset(scenario.idle, scenario.stall)
        self.feed(scenario.steps)
        return self.settle(scenario.wait.clocks.stop if scenario.wait else 0)
