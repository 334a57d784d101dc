"""The board's addresses and rate, in a block RAM, so that they can change after routing."""

import re
from hashlib import shake_128
from pathlib import Path
from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Out

from gebr_hdl.common.counter import Counter
from gebr_hdl.common.registers import delayed
from gebr_ref import GebrError
from gebr_tools.nextpnr import tool
from gebr_tools.running import check_run, scratch_folder

from .settings import RATE_BITS, GatewayAddresses, rate_setting

SETTINGS = data.StructLayout(
    {"ip": 32, "peer_ip": 32, "router_ip": 32, "port": 16, "rate": RATE_BITS}
)
_BYTES = SETTINGS.size // 8
# The shape of an ECP5's block RAM in which its words are as Project Trellis lists them.
_WORDS, _WORD_BITS = 2048, 9
# Noise follows the settings. It tells this RAM from others, and stops synthesis trimming it.
_FILLER = [
    int.from_bytes(shake_128(b"gebr %d" % at).digest(2)) % (1 << _WORD_BITS)
    for at in range(_BYTES, _WORDS)
]
_RAM_CONTENTS = re.compile(r"(?m)^(\.bram_init \d+\n)((?:[0-9a-f ]+\n)+)")


def rom_words(addresses: GatewayAddresses, rate: float | None, clock_mhz: float) -> list[int]:
    ports = addresses.port_values()
    fields = {name: ports[f"cfg_{name}"] for name in SETTINGS.members if name != "rate"}
    value = SETTINGS.const(fields | {"rate": rate_setting(rate, clock_mhz)}).as_bits()
    return [*value.to_bytes(_BYTES, "little"), *_FILLER]


class SettingsRom(wiring.Component):
    """Reads ``words``, from :func:`rom_words`, once after reset.

    Ports:
        settings: out.
        is_loaded: out. ``settings`` will not change again.
    """

    def __init__(self, words: list[int]) -> None:
        self._words = words
        super().__init__({"settings": Out(SETTINGS), "is_loaded": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, settings = Module(), self.settings.as_value()
        m.submodules.rom = rom = Memory(
            shape=_WORD_BITS, depth=_WORDS, init=self._words, attrs={"ram_style": "block"}
        )
        read = rom.read_port()
        # A byte takes a clock through the RAM, and another through the register after it.
        m.submodules.address = address = Counter(_BYTES + 2)
        byte = delayed(m, read.data[:8], 1, "byte")
        m.d.comb += [read.addr.eq(address.value), address.step.eq(~self.is_loaded)]
        with m.If(~self.is_loaded):
            m.d.sync += [settings.eq(Cat(settings[8:], byte)), self.is_loaded.eq(address.last)]
        return m


def config_with(config: str, words: list[int]) -> str:
    """A design in Project Trellis's text, with other words in its settings' RAM."""
    found = [
        ram
        for ram in _RAM_CONTENTS.finditer(config)
        if [int(word, 16) for word in ram[2].split()][_BYTES:] == _FILLER
    ]
    if len(found) != 1:
        raise GebrError("the bitstream has no RAM for its settings; run gebr board build")
    lines = (" ".join(f"{word:03x}" for word in words[at : at + 8]) for at in range(0, _WORDS, 8))
    return config[: found[0].start(2)] + "\n".join(lines) + "\n" + config[found[0].end(2) :]


def bitstream_with(bitstream: Path, words: list[int]) -> bytes:
    with scratch_folder() as folder:
        (folder / "built.bit").write_bytes(bitstream.read_bytes())
        unpacking = [*tool("ecpunpack", False), "built.bit", "top.config"]
        check_run("ecpunpack", unpacking, folder, slow_note="setting the addresses and the rate")
        config = folder / "top.config"
        config.write_text(config_with(config.read_text(), words))
        check_run("ecppack", [*tool("ecppack", False), "top.config", "top.bit"], folder)
        return (folder / "top.bit").read_bytes()
