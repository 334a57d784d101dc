"""An encoder and a decoder between LiteX streams, simulated with Icarus.

Run it with `python protected_words.py`. `GebrCore` wraps any core with no status stream.
"""

import json
import subprocess
from pathlib import Path

from litex.gen import LiteXModule
from litex.soc.interconnect import stream
from migen import ClockDomain, ClockSignal, If, Instance, ResetSignal, Signal
from migen.fhdl import verilog

from gebr_hdl import Core, generate, write_packages
from gebr_ref import Code

CODE, BUILD = Code(k=4, r=2, symbol_bits=1, p=7), Path("build")
WORDS, STEP, DEAD_COLUMN = 100, 0x9E3779, 2
BENCH = """
module bench;
  reg clk = 0, rst = 1;
  wire [7:0] right;
  top top (.sys_clk(clk), .sys_rst(rst), .right(right));
  always #1 clk = !clk;
  initial begin #4 rst = 0; #1000 $display("%0d", right); $finish; end
endmodule
"""


class GebrCore(LiteXModule):
    """`sink` and `source` have the core's own fields. In an SoC, add its file to the platform."""

    def __init__(self, description: Path) -> None:
        facts = json.loads(description.read_text())
        widths = {port["name"]: port["width"] for port in facts["ports"]}
        wires = {"i_clk": ClockSignal(), "i_rst": ResetSignal()}
        for end, bus, forward, back in (
            ("sink", "s_axis", "i", "o"),
            ("source", "m_axis", "o", "i"),
        ):
            fields = [
                name
                for name in ("data", "keep", "id", "dest", "user")
                if f"{bus}_t{name}" in widths
            ]
            endpoint = stream.Endpoint([(name, widths[f"{bus}_t{name}"]) for name in fields])
            for name in (*fields, "valid", *["last"] * (f"{bus}_tlast" in widths)):
                wires[f"{forward}_{bus}_t{name}"] = getattr(endpoint, name)
            wires[f"{back}_{bus}_tready"] = endpoint.ready
            setattr(self, end, endpoint)
        self.specials += Instance(facts["name"], **wires)


class Top(LiteXModule):
    """Words go through the encoder, a FIFO with a dead column, and the decoder."""

    def __init__(self) -> None:
        self.cd_sys = ClockDomain("sys")
        self.encoder = encoder = GebrCore(BUILD / "gebr_encoder.json")
        self.decoder = decoder = GebrCore(BUILD / "gebr_decoder.json")
        self.fifo = fifo = stream.SyncFIFO(encoder.source.description, depth=4)
        self.right = Signal(8, name_override="right")
        sent, word, due = Signal(8), Signal(CODE.data_bits), Signal(CODE.data_bits)
        dead = (1 << CODE.n) - 1 << DEAD_COLUMN * CODE.n
        self.comb += [
            encoder.sink.valid.eq(sent < WORDS),
            encoder.sink.data.eq(word),
            encoder.source.connect(fifo.sink),
            fifo.source.connect(decoder.sink, omit={"data"}),
            decoder.sink.data.eq(fifo.source.data | dead),
            decoder.sink.user.eq(1 << DEAD_COLUMN),
            decoder.source.ready.eq(1),
        ]
        rows = CODE.data_rows
        is_right = (
            decoder.source.data[DEAD_COLUMN * CODE.n :][:rows] == due[DEAD_COLUMN * rows :][:rows]
        )
        self.sync += [
            If(encoder.sink.valid & encoder.sink.ready, sent.eq(sent + 1), word.eq(word + STEP)),
            If(decoder.source.valid, due.eq(due + STEP), self.right.eq(self.right + is_right)),
        ]


if __name__ == "__main__":
    write_packages([generate(Core(kind, CODE)) for kind in ("encoder", "decoder")], BUILD)
    top = Top()
    ports = {top.cd_sys.clk, top.cd_sys.rst, top.right}
    (BUILD / "top.v").write_text(str(verilog.convert(top, ports)) + BENCH)
    sources = ["top.v", "gebr_encoder.v", "gebr_decoder.v"]
    subprocess.run(["iverilog", "-o", "bench", *sources], cwd=BUILD, check=True)
    right = int(subprocess.check_output(["vvp", "-n", "bench"], cwd=BUILD).split()[0])
    print(f"{'PASS' if right == WORDS else 'FAIL'}: {right} of {WORDS} words came back right")
    raise SystemExit(right != WORDS)
