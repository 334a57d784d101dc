"""The table of cores. Everything that differs from one kind to another is reached from its row."""

from collections.abc import Callable
from enum import Enum
from importlib import import_module
from typing import Any, NamedTuple

from gebr_ref import Code

from . import limits
from .options import CoreOptions


class Unit(Enum):
    """What a port carries for one stripe."""

    DATA = "data_bits"
    ARRAY = "array_bits"
    BLOCK = "block_bits"
    VERDICT = "columns"
    PACKETS = "packets"
    FRAMES = "frames"
    LINE = "line"
    BURST = "burst"

    def bits(self, code: Code) -> int:
        return getattr(
            code, {"line": "data_bits", "burst": "array_bits"}.get(self.value, self.value)
        )


class Row(NamedTuple):
    """One kind of core, in one architecture.

    ``component`` and ``traffic`` name their makers, which are imported only when they are used.
    The ``rules`` run in order. ``fed_by`` is the kind of core that feeds it in simulation.
    """

    component: str
    traffic: str
    options: tuple[str, ...]
    rules: tuple[Callable[[CoreOptions], limits.Fields], ...]
    takes: Unit
    gives: Unit
    has_status: bool = False
    fed_by: str | None = None

    @property
    def is_link(self) -> bool:
        """A link's traffic is scenarios of packets, and not stripes."""
        return Unit.FRAMES in (self.takes, self.gives)

    @property
    def is_memory(self) -> bool:
        """It takes a bus, and chooses its code."""
        return Unit.BURST in (self.takes, self.gives)


def load(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f".{module}", __package__), attribute)


# The options that are on or off.
DECODER_SWITCHES = ("check", "compact", "late_mask", "data_only", "run_time_code")
SWITCHES = (*DECODER_SWITCHES, "any_order", "correct", "no_backpressure", "detect_dead_bus")
_LINK = ("data_width", "max_packet", "timeout", "interleave", *limits.FORMAT_2_OPTIONS, "clock_mhz")
_PIPELINE = ("levels", "lut_size", "no_backpressure")

ROWS = {
    ("encoder", "parallel"): Row(
        "parallel.encoder.ParallelEncoder",
        "stimulus.encoder.EncoderTraffic",
        (*_PIPELINE, "detect_dead_bus"),
        (limits.parallel_array, limits.dead_bus),
        Unit.DATA,
        Unit.ARRAY,
    ),
    ("decoder", "parallel"): Row(
        "parallel.decoder.ParallelDecoder",
        "stimulus.corrector.parallel_decoder_traffic",
        (*_PIPELINE, "erased", "check", "correct", "detect_dead_bus"),
        (limits.parallel_decoder, limits.dead_bus),
        Unit.ARRAY,
        Unit.ARRAY,
    ),
    ("repair", "parallel"): Row(
        "parallel.repair.ParallelRepair",
        "stimulus.repair.RepairTraffic",
        _PIPELINE,
        (limits.stores_local_parity, limits.parallel_column),
        Unit.BLOCK,
        Unit.BLOCK,
    ),
    ("checker", "parallel"): Row(
        "parallel.checker.ParallelChecker",
        "stimulus.checker.CheckerTraffic",
        _PIPELINE,
        (limits.parallel_array,),
        Unit.ARRAY,
        Unit.VERDICT,
    ),
    ("encoder", "stream"): Row(
        "stream.encoder.StreamEncoder",
        "stimulus.encoder.StreamEncoderTraffic",
        ("data_width", "run_time_code"),
        (limits.stream_bus,),
        Unit.DATA,
        Unit.ARRAY,
    ),
    ("decoder", "stream"): Row(
        "stream.decoder.StreamDecoder",
        "stimulus.decoder.StreamDecoderTraffic",
        ("data_width", "engines", *DECODER_SWITCHES),
        (limits.stream_bus, limits.engines),
        Unit.ARRAY,
        Unit.ARRAY,
        has_status=True,
        fed_by="encoder",
    ),
    ("repair", "stream"): Row(
        "stream.repair.StreamRepair",
        "stimulus.repair.StreamRepairTraffic",
        ("data_width",),
        (limits.stores_local_parity, limits.stream_bus),
        Unit.BLOCK,
        Unit.BLOCK,
    ),
    ("checker", "stream"): Row(
        "stream.checker.StreamChecker",
        "stimulus.checker.StreamCheckerTraffic",
        ("data_width",),
        (limits.stream_bus,),
        Unit.ARRAY,
        Unit.VERDICT,
    ),
    ("memory-encoder", "parallel"): Row(
        "memory.encoder.MemoryEncoder",
        "stimulus.memory.MemoryEncoderTraffic",
        (*limits.BUS_OPTIONS, *_PIPELINE),
        (limits.memory,),
        Unit.LINE,
        Unit.BURST,
    ),
    ("memory-decoder", "parallel"): Row(
        "memory.decoder.MemoryDecoder",
        "stimulus.memory.MemoryDecoderTraffic",
        (*limits.BUS_OPTIONS, *_PIPELINE),
        (limits.memory,),
        Unit.BURST,
        Unit.LINE,
    ),
    ("sender", "stream"): Row(
        "link.sender.LinkSender",
        "stimulus.sender.sender_scenarios",
        _LINK,
        (limits.link,),
        Unit.PACKETS,
        Unit.FRAMES,
    ),
    ("receiver", "stream"): Row(
        "link.receiver.LinkReceiver",
        "stimulus.receiver.ReceiverScenarios",
        (*_LINK, "window", "any_order"),
        (limits.link,),
        Unit.FRAMES,
        Unit.PACKETS,
    ),
    ("gateway", "stream"): Row(
        "gateway.gateway.Gateway",
        "stimulus.gateway.loopback_sample",
        (*(option for option in _LINK if option != "timeout"), "window"),
        (limits.gateway, limits.link),
        Unit.PACKETS,
        Unit.FRAMES,
    ),
}
KINDS = tuple(dict.fromkeys(kind for kind, _ in ROWS))
ARCHITECTURES = tuple(dict.fromkeys(arch for _, arch in ROWS))
OPTIONS = tuple(dict.fromkeys(option for row in ROWS.values() for option in row.options))


def title_of(kind: str, arch: str) -> str:
    if ROWS[kind, arch].is_memory:
        return kind.replace("-", " ")
    return f"link {kind}" if ROWS[kind, arch].is_link else f"{arch} {kind}"
