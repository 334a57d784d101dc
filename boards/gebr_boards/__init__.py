"""Area and speed figures, bitstreams, and the host's side of a board."""

from .build import BuildReport, build_bitstream
from .client import BoardClient
from .engine import BoardEngine
from .gateway.build import build_gateway
from .gateway.host import gateway_status
from .gateway.settings import GatewayAddresses
from .synth import SynthReport, synthesize
from .virtual import virtual_board

__all__ = [
    "BoardClient",
    "BoardEngine",
    "BuildReport",
    "GatewayAddresses",
    "SynthReport",
    "build_bitstream",
    "build_gateway",
    "gateway_status",
    "synthesize",
    "virtual_board",
]
