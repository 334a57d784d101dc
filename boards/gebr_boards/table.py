"""The boards, one row each."""

import pkgutil
import re
from copy import deepcopy
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from typing import Any

from gebr_ref import ParameterError
from gebr_tools.running import require_package

VIRTUAL = "virtual"
SUFFIXES = {"ice40": "bin", "ecp5": "bit", "gowin": "fs"}

# Where litex-boards, which is run on real boards, differs from amaranth-boards. For a platform's
# class: a resource, one of its signals if it has several, and their attributes.
_CORRECTIONS = {
    # The PHY reads its mode from these pins during its reset (litex-boards e500d90b).
    "ECPIX585Platform": ("eth_rgmii", "rx_data", {"PULLMODE": "UP"}),
    # The LEDs' bank has 1.8 V.
    "TangNano9kPlatform": ("led", None, {"IO_TYPE": "LVCMOS18"}),
}


def _corrected(platform: Any) -> Any:
    name, signal, attributes = _CORRECTIONS.get(type(platform).__name__, ("", None, {}))
    for key in (key for key in platform.resources if key[0] == name):
        # Every instance of a platform shares its resources.
        pins = platform.resources[key] = deepcopy(platform.resources[key])
        if signal:
            pins = next(one for one in pins.ios if one.name == signal)
        pins.attrs.update(attributes)
    return platform


@dataclass(frozen=True)
class Ethernet:
    """A board's RGMII ports, and the delays that the FPGA adds, as litex-boards has them."""

    ports: int
    tx_delay_ns: float
    rx_delay_ns: float


@dataclass(frozen=True)
class Board:
    """``platform`` is a class in amaranth-boards, or with a leading dot in this package.

    ``loader`` is openFPGALoader's name for it. One that ``needs_cable`` has no programmer on it.
    """

    name: str
    family: str
    platform: str
    loader: str | None
    has_sram: bool = True
    note: str = ""
    ethernet: Ethernet | None = None
    needs_cable: bool = False

    def create(self) -> Any:
        require_package("amaranth_boards", "fpga")
        module, _, name = self.platform.partition(":")
        try:
            path = module if module.startswith(".") else f"amaranth_boards.{module}"
            return _corrected(getattr(import_module(path, __package__), name)())
        except (ValueError, TypeError, NotImplementedError) as error:
            raise ParameterError(f"Amaranth cannot build for {self.name}: {error}") from None


_REVISION = "revision 3 needs --loader-board ecpix5_r03"
_JUMPERS = "its jumpers choose between SRAM and flash, and must match"
_ROWS = [
    Board("icebreaker", "ice40", "icebreaker:ICEBreakerPlatform", "ice40_generic", has_sram=False),
    Board(
        "hx8k", "ice40", "ice40_hx8k_b_evn:ICE40HX8KBEVNPlatform", "ice40_generic", note=_JUMPERS
    ),
    Board("ulx3s-12f", "ecp5", "ulx3s:ULX3S_12F_Platform", "ulx3s"),
    Board("ulx3s-25f", "ecp5", "ulx3s:ULX3S_25F_Platform", "ulx3s"),
    Board("ulx3s-45f", "ecp5", "ulx3s:ULX3S_45F_Platform", "ulx3s"),
    Board("ulx3s-85f", "ecp5", "ulx3s:ULX3S_85F_Platform", "ulx3s"),
    Board(
        "ecpix5-85",
        "ecp5",
        "ecpix5:ECPIX585Platform",
        "ecpix5",
        note=_REVISION,
        ethernet=Ethernet(ports=1, tx_delay_ns=2, rx_delay_ns=0),
    ),
    *(
        Board(
            name,
            "ecp5",
            f".colorlight:{platform}",
            "colorlight",
            note=f"only for {revisions}; the others have other pins",
            ethernet=Ethernet(ports=2, tx_delay_ns=0, rx_delay_ns=2),
            needs_cable=True,
        )
        for name, platform, revisions in (
            ("colorlight-5a-75b", "Colorlight8", "revisions 8.0 and 8.2"),
            ("colorlight-5a-75b-v7", "Colorlight7", "revision 7.0"),
        )
    ),
    Board("tangnano9k", "gowin", "tang_nano_9k:TangNano9kPlatform", "tangnano9k"),
]
BOARDS = {board.name: board for board in _ROWS}


def _platform_class(name: str) -> tuple[str, Any] | None:
    """Look for ``Class``, ``module:Class`` or ``amaranth_boards.module.Class``."""
    *path, wanted = re.split("[.:]", name.removeprefix("amaranth_boards."))
    if not wanted[:1].isupper():
        return None
    folder = require_package("amaranth_boards", "fpga")
    for module in pkgutil.iter_modules([str(folder)]):
        if module.ispkg or path not in ([], [module.name]):
            continue
        if f"class {wanted}(" in (folder / f"{module.name}.py").read_text(encoding="utf-8"):
            return module.name, getattr(import_module(f"amaranth_boards.{module.name}"), wanted)
    return None


def find_board(name: str) -> Board:
    if name.lower() in BOARDS:
        return BOARDS[name.lower()]
    if not (found := _platform_class(name)):
        close = get_close_matches(name.lower(), BOARDS, 1)
        raise ParameterError(
            f"there is no board {name!r}{f' (did you mean {close[0]}?)' if close else ''}; choose "
            f"from {', '.join(BOARDS)}, or an amaranth-boards class such as TangPrimer20kPlatform"
        )
    from amaranth.vendor import GowinPlatform, LatticeECP5Platform, LatticeICE40Platform

    module, platform = found
    kinds = {"ice40": LatticeICE40Platform, "ecp5": LatticeECP5Platform, "gowin": GowinPlatform}
    family = next((family for family, kind in kinds.items() if issubclass(platform, kind)), None)
    # One class serves all of Lattice's larger families.
    if family is None or (family == "ecp5" and not str(platform.device).startswith("LFE5")):
        raise ParameterError(f"{name} is no iCE40, ECP5 or Gowin board")
    if not any((resource.name, resource.number) == ("uart", 0) for resource in platform.resources):
        raise ParameterError(f"{name} has no UART, which the design needs")
    return Board(platform.__name__, family, f"{module}:{platform.__name__}", None)
