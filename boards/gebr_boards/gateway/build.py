"""A gateway's bitstream."""

from dataclasses import replace
from os import PathLike
from typing import Any

from gebr_hdl import Core, Design, generate
from gebr_ref import Code, ParameterError

from ..build import BuildReport, write_bitstream
from ..families import SHALLOW_LOGIC
from ..table import BOARDS, Board, Ethernet, find_board
from .bridge import Bridge
from .ecp5 import MOST_TAPS, TAP_NS
from .pins import PinnedBridge
from .settings import WIRE_MHZ, GatewayAddresses, board_core

# A placement may miss timing by chance.
_SEEDS = 3


def ethernet_of(board: Board) -> Ethernet:
    if not board.ethernet:
        names = ", ".join(name for name, other in BOARDS.items() if other.ethernet)
        raise ParameterError(f"the gateway is for these boards, and not {board.name}: {names}")
    return board.ethernet


def describe_gateway(core: Core, addresses: GatewayAddresses, rate: float | None) -> dict[str, Any]:
    facts = {"design": "gateway", "core": core.arguments(), **addresses.port_values()}
    return facts | {"settings": addresses.texts | {"rate": rate}}


def gateway_plan(
    board: Board,
    design: Design,
    addresses: GatewayAddresses,
    ethernet: Ethernet,
    rate: float | None = None,
) -> Any:
    """Amaranth's files for the tools."""
    platform = board.create()
    platform.add_file(f"{design.name}.v", design.verilog)
    top = PinnedBridge(Bridge(design, addresses, ethernet.ports, rate), ethernet)
    return platform.prepare(top, "top", synth_opts="-nowidelut", script_after_read=SHALLOW_LOGIC)


def build_gateway(
    board: str | Board,
    code: Code,
    addresses: GatewayAddresses,
    directory: str | PathLike[str],
    *,
    rate: float | None = None,
    tx_delay_ns: float | None = None,
    rx_delay_ns: float | None = None,
    native: bool = False,
    **link_options: Any,
) -> BuildReport:
    """As :func:`build_bitstream`, for the gateway. ``link_options`` are those of its core.

    ``rate`` is the most bits a second that it sends to the lossy network.
    """
    board = find_board(board) if isinstance(board, str) else board
    ethernet, core = ethernet_of(board), board_core(code, rate=rate, **link_options)
    delays = {"tx_delay_ns": tx_delay_ns, "rx_delay_ns": rx_delay_ns}
    given: dict[str, Any] = {name: ns for name, ns in delays.items() if ns is not None}
    for ns in given.values():
        if not 0 <= ns <= MOST_TAPS * TAP_NS:
            raise ParameterError(f"a delay must be from 0 to {MOST_TAPS * TAP_NS:g} ns, not {ns:g}")
    plan = gateway_plan(board, generate(core), addresses, replace(ethernet, **given), rate)
    contents = describe_gateway(core, addresses, rate)
    return write_bitstream(board, plan, directory, contents, WIRE_MHZ, native, _SEEDS)
