"""Bursts for the blocks of the AXI cores."""

import random
from itertools import groupby

from gebr_hdl.axi_memory.shape import MemoryShape
from gebr_ref import MemoryBus
from gebr_sim.axi.bursts import random_burst

# Lines of 16 bytes, on six chips.
SHAPE = MemoryShape(MemoryBus(24, 16, 4, 8), 8192, 64, 2)
BUS_OPTIONS = {"bus_bits": 24, "data_bits": 16, "chip_bits": 4, "burst": 8, "no_backpressure": True}


def some_bursts(count):
    rng = random.Random(1)
    page = range(4096, 8192)
    return [random_burst(rng, page, SHAPE.data_width // 8, 4) for _ in range(count)]


def request_of(burst):
    place = {"addr": burst.address, "len": burst.beats - 1, "size": burst.size.bit_length() - 1}
    return place | {"id": burst.tag, "burst": burst.kind}


def stays_of(burst):
    """The bytes of each run of beats that lie in one line."""
    runs = groupby(burst.spans(), lambda span: span.start // SHAPE.line_bytes)
    return [(line, {at for span in spans for at in span}) for line, spans in runs]
