"""GEBR cores as Amaranth components, and their export to Verilog."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from .arrays.parallel.checker import ParallelChecker
from .arrays.parallel.decoder import ParallelDecoder
from .arrays.parallel.encoder import ParallelEncoder
from .arrays.parallel.repair import ParallelRepair
from .arrays.stream.checker import StreamChecker
from .arrays.stream.decoder import StreamDecoder
from .arrays.stream.encoder import StreamEncoder
from .arrays.stream.repair import StreamRepair
from .axi_memory.axi_memory import AxiMemory
from .config import read_config
from .core import Core
from .design import Design, generate
from .link.gateway.gateway import Gateway
from .link.receiver import LinkReceiver
from .link.sender import LinkSender
from .memory.decoder import MemoryDecoder
from .memory.encoder import MemoryEncoder
from .offload.offload import Offload

__all__ = [
    "AxiMemory",
    "Core",
    "Design",
    "Gateway",
    "LinkReceiver",
    "LinkSender",
    "MemoryDecoder",
    "MemoryEncoder",
    "Offload",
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


def write_packages(
    designs: Iterable[Design], directory: str | PathLike[str], *, force: bool = False
) -> list[Path]:
    """Write each core with its datasheet, testbench, C model and FuseSoC file: all, or none.

    A core replaces its own earlier files, and any other only if ``force`` is set.
    """
    # That package is built on this one, so it is imported late.
    from gebr_package.files import write_designs

    return write_designs(designs, Path(directory), force)
