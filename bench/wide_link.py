"""The link's pair of cores at 10+4, from 8 to 512 bits: their area and rates."""

from typing import Any

from gebr_hdl import Core, Design, generate
from gebr_hdl.link.parts.words import WORD_BITS
from gebr_hdl.link.rules import link_of
from gebr_hdl.link.variants import receiver_blocks
from gebr_ref import Code, PacketLink, Sender
from gebr_ref.link.settings import WIRE_OVERHEAD
from gebr_sim.link.fast import FastSimulation
from gebr_sim.traffic.scenarios import Packet

from .cache import cached, logic_of
from .hardware import mapped, routed_slowly
from .link import SIZES, carried, packets_of
from .logic_depth import on_xilinx

KINDS = ("sender", "receiver")
# Each is a bus's width and an MTU.
PAIRS = [*((width, 1500) for width in (8, 16, 32, 64, 128, 256)), (256, 9000), (512, 9000)]
_ROUTED, _ON_XILINX = ((128, 1500), (256, 1500)), (512, 9000)
# The slowest first, so that no processor idles at the end.
JOBS = sorted(
    ((kind, pair) for pair in PAIRS for kind in KINDS), key=lambda job: job[1] not in _ROUTED
)
_GROUPS = 60


def design_of(kind: str, pair: tuple[int, int], family: str = "ecp5") -> Design:
    width, mtu = pair
    code = Code(10, 4, symbol_bits=max(width, WORD_BITS))
    return generate(Core(kind, code, data_width=width, mtu=mtu, family=family))


def area(job: tuple[str, tuple[int, int]]) -> dict[str, Any]:
    (kind, pair), design = job, design_of(*job)
    row = {"kind": kind, "width": pair[0], "mtu": pair[1], "latency": design.timing.latency}
    row |= routed_slowly(design) if pair in _ROUTED else mapped(design, ())
    if pair == _ON_XILINX:
        other = design_of(kind, pair, "xilinx")
        row["xilinx"] = cached(lambda: on_xilinx(other), "depth", logic_of(other))
    return row


def _sending_profile(sender: FastSimulation, link: PacketLink, width: int) -> dict[str, float]:
    sender.reset(gap=WIRE_OVERHEAD * 8 / width)
    sender.feed(map(Packet, packets_of([1500], _GROUPS * link.k * link.max_body)))
    starts, columns = sender.settle().starts, link.k + link.r
    group = (starts[(_GROUPS - 2) * columns] - starts[2 * columns]) / (_GROUPS - 4)
    return {"sender_group": group}


def _receiving_profile(receiver: FastSimulation, link: PacketLink) -> dict[str, float]:
    """Only k frames of each group come, with no gap, so that the receiver sets the pace."""
    sender, columns, clocks = Sender(link, session=1), link.k + link.r, {}
    packets = packets_of([1500], 2 * _GROUPS * link.k * link.max_body)
    frames = [frame for packet in packets for frame in sender.send(packet)]
    for name, first in (("whole", 0), ("solved", link.r)):
        kept = [one for at, one in enumerate(frames) if 0 <= at % columns - first < link.k]
        totals = []
        for groups in (_GROUPS // 3, _GROUPS):
            receiver.reset()
            receiver.feed(map(Packet, kept[: groups * link.k]))
            received = receiver.settle()
            totals.append(received.last_input - received.first_input)
        clocks[f"receiver_{name}"] = (totals[1] - totals[0]) / (_GROUPS - _GROUPS // 3)
    return clocks


def _rates(pair: tuple[int, int], designs: list[Design]) -> dict[str, Any]:
    width, link = pair[0], link_of(designs[0].core)
    blocks, total = (
        receiver_blocks(designs[1].core),
        min(_GROUPS, 3 * width) * link.k * link.max_body,
    )
    row: dict[str, Any] = {"width": width, "mtu": pair[1]}
    with FastSimulation(designs[0]) as sender, FastSimulation(designs[1]) as receiver:
        row["rates"] = [carried(sender, receiver, one, total) for one in list(SIZES.values())[:3]]
        if width > WORD_BITS:
            row |= _sending_profile(sender, link, width) | _receiving_profile(receiver, link)
    row["wire_frame"] = blocks.wire_clocks
    row["limit"] = 8 * link.k * link.max_body / ((link.k + link.r) * row["wire_frame"])
    return row


def rates(pair: tuple[int, int]) -> dict[str, Any]:
    designs = [design_of(kind, pair) for kind in KINDS]
    return cached(lambda: _rates(pair, designs), "link rates", *map(logic_of, designs))
