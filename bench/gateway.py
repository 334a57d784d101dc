"""The gateway at 10+4: its core, its boards, and what its bridge carries."""

from typing import Any

from gebr_boards import GatewayAddresses, build_gateway
from gebr_boards.gateway.checkup import BridgeCheckup
from gebr_boards.gateway.settings import board_core
from gebr_boards.gateway.virtual import VirtualGateway
from gebr_boards.table import BOARDS
from gebr_hdl import Core, generate
from gebr_ref import Code
from gebr_tools.running import scratch_folder

from .hardware import SEEDS, mapped

_CODE = Code(10, 4)
_ADDRESSES = GatewayAddresses("192.168.1.50/24", "192.168.1.10:6000")
_GROUPS = 300
JOBS = ["core", *(name for name, board in BOARDS.items() if board.ethernet)]


def routed(job: str) -> dict[str, Any]:
    if job == "core":
        design = generate(Core("gateway", _CODE))
        return mapped(design, design.user_bits_per_clock, "ecp5", SEEDS)
    with scratch_folder() as folder:
        report = build_gateway(job, _CODE, _ADDRESSES, folder)
    return {"board": job, "usage": report.usage, "clocks": report.clocks}


def carried() -> list[int]:
    """Mb/s to the peer and from it."""
    with VirtualGateway(generate(board_core(_CODE)), _ADDRESSES) as board:
        checkup = BridgeCheckup(board)
        list(checkup.greet())
        return [int(mbps) for mbps in checkup.carry(_GROUPS)]
