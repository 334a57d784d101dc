import pytest

from blocks import trace
from gebr_boards import GatewayAddresses
from gebr_boards.gateway.settings_rom import SettingsRom, config_with, rom_words
from gebr_ref import GebrError

WORDS = rom_words(GatewayAddresses("10.1.2.3/24", "10.9.8.7:6000", "10.1.2.1"), 800e6, 100)


def test_the_settings_are_whole_once_they_are_said_to_be():
    names = (f"settings.{name}" for name in ("ip", "peer_ip", "router_ip", "port", "rate"))
    seen = trace(SettingsRom(WORDS), [{}] * 60, "is_loaded", *names)
    assert {one for one in seen if one[0]} == {
        (1, 0x0A010203, 0x0A090807, 0x0A010201, 6000, 1 << 23)
    }


def test_only_the_settings_ram_of_a_design_changes():
    def ram(number, words):
        lines = (" ".join(f"{one:03x}" for one in words[at : at + 8]) for at in range(0, 2048, 8))
        return f".bram_init {number}\n" + "\n".join(lines) + "\n\n"

    new, other = [1, *WORDS[1:]], ram(3, [0] * 2048)
    assert config_with(other + ram(4, WORDS) + other, new) == other + ram(4, new) + other
    with pytest.raises(GebrError, match="no RAM for its settings"):
        config_with(other, new)
