"""How many packets a link still loses, and which code loses few enough.

Frames are lost independently, or by Gilbert's model: a good state that loses none and a bad one
that loses all, whose stays have a geometric length. Groups are full, and no frame is late.
"""

from collections.abc import Callable
from functools import cache
from itertools import product
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ParameterError
from .settings import MAX_INTERLEAVE, MAX_PARITY, PacketLink

MAX_LOSS = 0.5
MAX_BURST = 1000
SUGGESTED_K = (4, 10, 20, 50)
# The loss at which a short group is made as safe as a full one.
_REFERENCE_LOSS = 0.05


def check_loss(loss: float, burst: float | None) -> None:
    if not 0 <= loss <= MAX_LOSS:
        raise ParameterError(f"the loss must be from 0% to {MAX_LOSS:.0%}, not {loss * 100:g}%")
    if burst is not None and not 1 <= burst <= MAX_BURST:
        raise ParameterError(f"the mean burst must be from 1 to {MAX_BURST} frames, not {burst:g}")


def transitions(loss: float, burst: float | None) -> NDArray[Any]:
    """[whether a frame is lost, whether the next is]: the chance of that."""
    ends = 1 - loss if burst is None else 1 / burst
    starts = ends * loss / (1 - loss)
    return np.array([[1 - starts, starts], [ends, 1 - ends]])


def residual_loss(link: PacketLink, loss: float, burst: float | None = None) -> float:
    """The share of data frames that are lost in a group which loses more than r frames."""
    check_loss(loss, burst)
    step = np.linalg.matrix_power(transitions(loss, burst), link.interleave)
    # [0] is the chance of each (frames lost so far, state), and [1] weighs it by the packets lost.
    table = np.zeros((2, link.k + link.r + 1, 2))
    table[0, 0] = 1 - loss, loss
    for column in range(link.k + link.r):
        table = table @ step
        table[..., 1] = np.roll(table[..., 1], 1, axis=1)
        if column < link.k:
            table[1, :, 1] += table[0, :, 1]
    return float(table[1, link.r + 1 :].sum() / link.k)


@cache
def short_group_parity(k: int, r: int) -> tuple[int, ...]:
    """For each number of data frames up to k: the least parity that is as safe as k + r."""

    def stays_lost(data: int, parity: int) -> float:
        """The chance that a lost frame has too many lost beside it."""
        others, loss = data + parity - 1, _REFERENCE_LOSS
        counts = range(parity, others + 1)
        return sum(comb(others, n) * loss**n * (1 - loss) ** (others - n) for n in counts)

    def fewest(data: int) -> int:
        return next(n for n in range(1, r + 1) if stays_lost(data, n) <= stays_lost(k, r))

    return (1, *map(fewest, range(1, k + 1)))


def overhead(link: PacketLink) -> float:
    """Bytes of frames for each byte of their bodies, if all are of the longest size."""
    data, parity = link.frame_bytes(link.max_body)
    return (link.k * data + link.r * parity) / (link.k * link.max_body)


def suggestions(
    burst: float | None,
    link_for: Callable[[int, int, int], PacketLink | None],
    is_enough: Callable[[PacketLink], bool],
) -> list[PacketLink]:
    """For a few k: the least r that ``is_enough``, with the least interleave for that r.

    ``link_for`` takes k, r and the interleave, and gives None for a link that cannot be built.
    """
    depths = [1 << bit for bit in range(MAX_INTERLEAVE.bit_length())] if burst else [1]
    found = []
    for k in SUGGESTED_K:
        for r, depth in product(range(1, MAX_PARITY + 1), depths):
            if (link := link_for(k, r, depth)) and is_enough(link):
                found.append(link)
                break
    return found
