"""A LiteX SoC whose DRAM survives a chip, simulated with Verilator.

    firmware.c -- SoC bus -- gebr -- LiteDRAM's controller -- LiteDRAM's model of four x8 chips

Run it with `python soc.py`. The SoC has no processor of its own: firmware.c runs on this machine,
and its loads and stores are carried out on the SoC's bus.
"""

import json
import logging
import shutil
import subprocess
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

from litedram.frontend.axi import LiteDRAMAXI2Native, LiteDRAMAXIPort
from litedram.modules import MT41K128M16
from litedram.phy.dfi import Interface
from litedram.phy.model import SDRAMPHYModel
from litex.build.generic_platform import Pins
from litex.build.io import CRG
from litex.build.sim import SimPlatform
from litex.gen import LiteXModule
from litex.soc.integration.soc import SoCRegion
from litex.soc.integration.soc_core import SoCMini
from litex.soc.interconnect import axi, wishbone
from migen import Cat, ClockSignal, Instance, Replicate, ResetSignal, Signal

from gebr_hdl import Core, generate, write_packages
from gebr_tools import verilator
from gebr_tools.running import scratch_folder

HERE, BUILD, CLOCK = Path(__file__).resolve().parent, Path("build").resolve(), 100_000_000
CORE = Core("axi-memory", bus_bits=32, data_bits=16, chip_bits=8, burst=8, size=8192, data_width=32)
MEMORY_BASE, REGISTERS_BASE = 0x4000_0000, 0x8000_0000


class SmallDdr3(MT41K128M16):
    """Its timings, with few enough rows to simulate."""

    nrows = 2048


class ProtectedMemory(LiteXModule):
    """`bus` and `registers` go on the SoC's bus, and `controller` to LiteDRAM."""

    def __init__(self, description: Path, controller: axi.AXIInterface) -> None:
        facts = json.loads(description.read_text())
        ports = {port["name"]: port for port in facts["ports"]}
        self.bus = axi.AXIInterface(
            ports["s_axi_wdata"]["width"], id_width=ports["s_axi_awid"]["width"]
        )
        self.registers, self.irq = axi.AXILiteInterface(), Signal()
        wires = {"i_clk": ClockSignal(), "i_rst": ResetSignal(), "o_irq": self.irq}
        for prefix, bus in (("s_axi", self.bus), ("s_axil", self.registers), ("m_axi", controller)):
            for name, port in ports.items():
                if (signal := name.removeprefix(f"{prefix}_")) != name:
                    channel = signal[:2] if signal.startswith("a") else signal[:1]
                    wire = getattr(getattr(bus, channel), signal.removeprefix(channel))
                    wires[f"{port['direction'][0]}_{name}"] = wire[: port["width"]]
        self.specials += Instance(facts["name"], **wires)


class Soc(SoCMini):
    def __init__(self) -> None:
        host = wishbone.Interface()
        pins = [
            (name, 0, Pins(bits)) for name, bits in (("sys_clk", 1), ("faults", 32), ("irq", 1))
        ]
        platform = SimPlatform("SIM", pins + host.get_ios("host"))
        super().__init__(platform, CLOCK)
        self.crg = CRG(platform.request("sys_clk"))
        self.comb += host.connect_to_pads(platform.request("host"), mode="slave")
        self.bus.add_master("host", host)

        module = SmallDdr3(CLOCK, "1:4")
        self.dram = SDRAMPHYModel(module, data_width=CORE.bus_bits, clk_freq=CLOCK)
        self.add_sdram(phy=self._with_faults(self.dram), module=module, with_soc_interconnect=False)
        native = self.sdram.crossbar.get_port()
        port = LiteDRAMAXIPort(native.data_width, id_width=1)
        self.frontend = LiteDRAMAXI2Native(port, native)

        self.memory = ProtectedMemory(BUILD / "ecc.json", port)
        self.bus.add_slave("memory", self.memory.bus, SoCRegion(MEMORY_BASE, CORE.size))
        registers = SoCRegion(REGISTERS_BASE, 256, cached=False)
        self.bus.add_slave("registers", self.memory.registers, registers)
        self.comb += platform.request("irq").eq(self.memory.irq)

    def _with_faults(self, dram: SDRAMPHYModel) -> SimpleNamespace:
        """Its PHY's interface, on which each pin that is set in `faults` reads as noise."""
        faults, noise = self.platform.request("faults"), Signal(64, reset=1)
        dfi = Interface(len(dram.dfi.p0.address), len(dram.dfi.p0.bank), 1, 64, 4)
        self.sync += noise.eq(noise * 6364136223846793005 + 1)
        for at, (ours, theirs) in enumerate(zip(dfi.phases, dram.dfi.phases, strict=True)):
            errors = Replicate(faults, 2) & Cat(noise[20 + 5 * at :], noise[8:])
            self.comb += ours.connect(theirs, omit={"rddata"})
            self.comb += ours.rddata.eq(theirs.rddata ^ errors)
        return SimpleNamespace(settings=dram.settings, dfi=dfi)


if __name__ == "__main__":
    logging.disable(logging.INFO)
    write_packages([generate(CORE, "ecc")], BUILD)
    soc = Soc()
    soc.finalize()
    with scratch_folder() as folder, chdir(folder):
        soc.platform.get_verilog(soc.get_fragment(), name="soc").write("soc.v")
        for source in (
            BUILD / "ecc.v",
            BUILD / "ecc_regs.h",
            HERE / "firmware.c",
            HERE / "host.cpp",
        ):
            shutil.copy(source, folder)
        subprocess.run(["cc", "-std=c99", "-Wall", "-c", "firmware.c"], check=True)
        sources = ["soc.v", "ecc.v", *(str(folder / name) for name in ("host.cpp", "firmware.o"))]
        program = verilator.build(["-Wno-fatal", "-Wno-lint", *sources], folder, "soc", "-O1")
        raise SystemExit(subprocess.run([program], check=False).returncode)
