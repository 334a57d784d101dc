"""The boards, one row each."""

import re
from collections.abc import Container, Sequence
from copy import deepcopy
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from operator import le
from typing import Any, NamedTuple

from gebr_hdl.area.estimate import Estimate, block_rams
from gebr_ref import ParameterError
from gebr_tools.running import require_package

from .platforms import find_platform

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


class Capacity(NamedTuple):
    """An FPGA's cells, from its family's data sheet."""

    luts: int
    ffs: int
    brams: int


_ECP5 = {12: Capacity(12_000, 12_000, 32), 25: Capacity(24_288, 24_288, 56)}
_ECP5 |= {45: Capacity(43_848, 43_848, 108), 85: Capacity(83_640, 83_640, 208)}
_UNKNOWN = Capacity(0, 0, 0)
# For the error of an estimate.
_MARGIN = 1.15


@dataclass(frozen=True)
class Board:
    """``platform`` is a class, or its name: in amaranth-boards, or with a leading dot in here.

    ``loader`` is openFPGALoader's name for it. One that ``needs_cable`` has no programmer on it.
    """

    name: str
    family: str
    platform: str | type
    loader: str | None
    has_sram: bool = True
    note: str = ""
    ethernet: Ethernet | None = None
    needs_cable: bool = False
    capacity: Capacity = _UNKNOWN

    def holds(self, cores: Sequence[Estimate]) -> bool:
        luts, ffs = sum(core.luts for core in cores), sum(core.ffs for core in cores)
        # An iCE40's flip-flop can be reached only through its LUT, so it may take one up.
        luts += ffs * (self.family == "ice40")
        brams = sum(block_rams(core.rams, self.family) for core in cores)
        return all(map(le, (luts * _MARGIN, ffs * _MARGIN, brams), self.capacity))

    def create(self) -> Any:
        require_package("amaranth_boards", "fpga")
        platform = self.platform
        if isinstance(platform, str):
            module, _, name = platform.partition(":")
            path = module if module.startswith(".") else f"amaranth_boards.{module}"
            platform = getattr(import_module(path, __package__), name)
        try:
            return _corrected(platform())
        # It may be the user's code.
        except Exception as error:
            raise ParameterError(f"Amaranth cannot build for {self.name}: {error}") from None


_REVISION = "revision 3 needs --loader-board ecpix5_r03"
_JUMPERS = "its jumpers choose between SRAM and flash, and must match"
_ROWS = [
    Board(
        "icebreaker",
        "ice40",
        "icebreaker:ICEBreakerPlatform",
        "ice40_generic",
        has_sram=False,
        capacity=Capacity(5280, 5280, 30),
    ),
    Board(
        "hx8k",
        "ice40",
        "ice40_hx8k_b_evn:ICE40HX8KBEVNPlatform",
        "ice40_generic",
        note=_JUMPERS,
        capacity=Capacity(7680, 7680, 32),
    ),
    *(
        Board(f"ulx3s-{size}f", "ecp5", f"ulx3s:ULX3S_{size}F_Platform", "ulx3s", capacity=capacity)
        for size, capacity in _ECP5.items()
    ),
    Board(
        "ecpix5-85",
        "ecp5",
        "ecpix5:ECPIX585Platform",
        "ecpix5",
        note=_REVISION,
        capacity=_ECP5[85],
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
            capacity=_ECP5[25],
        )
        for name, platform, revisions in (
            ("colorlight-5a-75b", "Colorlight8", "revisions 8.0 and 8.2"),
            ("colorlight-5a-75b-v7", "Colorlight7", "revision 7.0"),
        )
    ),
    Board(
        "tangnano9k",
        "gowin",
        "tang_nano_9k:TangNano9kPlatform",
        "tangnano9k",
        capacity=Capacity(8640, 6480, 26),
    ),
]
BOARDS = {board.name: board for board in _ROWS}


def find_board(name: str) -> Board:
    if name.lower() in BOARDS:
        return BOARDS[name.lower()]
    if not (platform := find_platform(name)):
        close = get_close_matches(name.lower(), BOARDS, 1)
        raise ParameterError(
            f"there is no board {name!r}{f' (did you mean {close[0]}?)' if close else ''}; choose "
            f"from {', '.join(BOARDS)}, an amaranth-boards class such as TangPrimer20kPlatform, "
            "or your own platform as MODULE:CLASS or FILE.py:CLASS"
        )
    from amaranth.vendor import GowinPlatform, LatticeECP5Platform, LatticeICE40Platform

    kinds = {"ice40": LatticeICE40Platform, "ecp5": LatticeECP5Platform, "gowin": GowinPlatform}
    family = next((family for family, kind in kinds.items() if issubclass(platform, kind)), None)
    # One class serves all of Lattice's larger families.
    if family is None or (family == "ecp5" and not str(platform.device).startswith("LFE5")):
        raise ParameterError(
            f"{name} is no iCE40, ECP5 or Gowin board, and the open toolchain builds only for those"
        )
    # A user's platform may add its resources in its constructor, so only a build can tell.
    if platform.__module__.startswith("amaranth_boards."):
        require_uart(name, [(resource.name, resource.number) for resource in platform.resources])
    return Board(re.split("[.:]", name)[-1], family, platform, None)


def require_uart(name: str, resources: Container[tuple[str, int]]) -> None:
    if ("uart", 0) not in resources:
        raise ParameterError(f"{name} has no UART, which the design needs as the resource uart 0")
