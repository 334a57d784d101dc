"""GEBR cores as Amaranth components, and their export to Verilog."""

from .config import read_config
from .core import Core
from .design import Design, generate
from .gateway.gateway import Gateway
from .link.receiver import LinkReceiver
from .link.sender import LinkSender
from .memory.decoder import MemoryDecoder
from .memory.encoder import MemoryEncoder
from .package.files import write_packages
from .parallel.checker import ParallelChecker
from .parallel.decoder import ParallelDecoder
from .parallel.encoder import ParallelEncoder
from .parallel.repair import ParallelRepair
from .stream.checker import StreamChecker
from .stream.decoder import StreamDecoder
from .stream.encoder import StreamEncoder
from .stream.repair import StreamRepair

__all__ = [
    "Core",
    "Design",
    "Gateway",
    "LinkReceiver",
    "LinkSender",
    "MemoryDecoder",
    "MemoryEncoder",
    "ParallelChecker",
    "ParallelDecoder",
    "ParallelEncoder",
    "ParallelRepair",
    "StreamChecker",
    "StreamDecoder",
    "StreamEncoder",
    "StreamRepair",
    "generate",
    "read_config",
    "write_packages",
]
