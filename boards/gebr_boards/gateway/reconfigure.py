"""A built gateway with other addresses, or another rate."""

import json
import logging
from pathlib import Path
from typing import Any

from gebr_ref import GebrError
from gebr_ref.atomic import write_files

from .settings import CORE_MHZ, GatewayAddresses
from .settings_rom import bitstream_with, rom_words

# From this many bits a second on, a group of 10+4 leaves within the default deadline.
_FILLS_DEFAULT_DEADLINE = 85e6


def built_facts(bitstream: Path) -> dict[str, Any]:
    """From its JSON file, or none if that cannot be read."""
    try:
        facts = json.loads(bitstream.with_suffix(".json").read_text())
    except (OSError, ValueError):
        return {}
    return facts if isinstance(facts, dict) else {}


def _addresses(built: dict[str, Any], changes: dict[str, Any]) -> GatewayAddresses:
    ip, peer, router = ((built | changes)[name] for name in ("ip", "peer", "router"))
    if router and "router" not in changes and "ip" in changes:
        # The build's router may have no place on the new subnet.
        try:
            return GatewayAddresses(ip, peer, router)
        except GebrError:
            router = None
    return GatewayAddresses(ip, peer, router)


def reconfigured(bitstream: Path, changes: dict[str, Any]) -> Path:
    """``changes`` has any of ip, peer, router and rate. The result is written beside the build."""
    facts = built_facts(bitstream)
    if not isinstance(built := facts.get("settings"), dict):
        raise GebrError(f"{bitstream} has its addresses fixed and no rate; run gebr board build")
    addresses, rate = _addresses(built, changes), (built | changes)["rate"]
    if addresses.texts | {"rate": rate} == built:
        return bitstream
    if rate and rate < (built["rate"] or _FILLS_DEFAULT_DEADLINE):
        logging.getLogger("gebr").warning(
            "at this rate its groups may close before they are full, which costs more parity; "
            "a build with this --rate has times that suit it"
        )
    target = bitstream.with_stem(f"{bitstream.stem}_{addresses.ip.ip}")
    write_files({target: bitstream_with(bitstream, rom_words(addresses, rate, CORE_MHZ))})
    return target
