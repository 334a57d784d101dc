"""A small offload, and jobs for its blocks."""

import random

from gebr_hdl.offload.shape import OffloadShape
from gebr_ref import Code
from gebr_sim.axi.offload_jobs import JobMaker

# Blocks of six beats.
SHAPE = OffloadShape(Code(4, 3, symbol_bits=128, layout="br"), 128)


def maker(shape=SHAPE):
    return JobMaker(shape, random.Random(1))


def beats_of(job, shape=SHAPE):
    size = shape.data_width // 8
    text = job.descriptor.ljust(shape.descriptor_beats * size, b"\xff")
    return [
        {"data": int.from_bytes(text[at : at + size], "little")} for at in range(0, len(text), size)
    ]
