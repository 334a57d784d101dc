"""The gateway at 10+4: its core, its boards, and what its bridge carries."""

from functools import cache
from typing import Any

from gebr_boards import GatewayAddresses, build_gateway
from gebr_boards.gateway.build import ethernet_of, gateway_plan
from gebr_boards.gateway.checkup import BridgeCheckup
from gebr_boards.gateway.settings import board_core
from gebr_boards.gateway.virtual import VirtualGateway
from gebr_boards.table import BOARDS
from gebr_hdl import Core, Design, generate
from gebr_ref import Code
from gebr_tools.running import scratch_folder

from .cache import cached
from .hardware import plan_hash, routed_slowly

_CODE = Code(10, 4)
CORE = Core("gateway", _CODE, family="ecp5")
_ADDRESSES = GatewayAddresses("192.168.1.50/24", "192.168.1.10:6000")
_GROUPS = 300
JOBS = ["core", *(name for name, board in BOARDS.items() if board.ethernet)]


def board_hash(name: str) -> str:
    board = BOARDS[name]
    return plan_hash(gateway_plan(board, _board_design(), _ADDRESSES, ethernet_of(board)))


@cache
def _board_design() -> Design:
    return generate(board_core(_CODE))


def routed(job: str) -> dict[str, Any]:
    if job == "core":
        return routed_slowly(generate(CORE))

    def run() -> dict[str, Any]:
        with scratch_folder() as folder:
            report = build_gateway(job, _CODE, _ADDRESSES, folder)
        return {"board": job, "usage": report.usage, "clocks": report.clocks}

    key = board_hash(job)
    return cached(run, key) | {"hash": key}


def carried() -> list[int]:
    """Mb/s to the peer and from it."""
    with VirtualGateway(_board_design(), _ADDRESSES) as board:
        checkup = BridgeCheckup(board)
        list(checkup.greet())
        return [int(mbps) for mbps in checkup.carry(_GROUPS)]
