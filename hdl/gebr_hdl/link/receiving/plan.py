"""How many decoders a receiver needs to keep up with a wire, and whether they are enough."""

from math import ceil
from typing import NamedTuple

from gebr_ref import PacketLink

# The frames that may wait while a group is solved, for each group of a round.
WAITING_FRAMES = 5
# Besides those that wait for a decoder: one that comes in, one that is read, and one to spare.
_MOVING_FRAMES = 3
_MOST_DECODERS = 2


class ReceiverPlan(NamedTuple):
    """``waiting_frames`` fit in the frame store, which has ``store_rows``. If it ``skips``, it
    leaves groups unrepaired while more than ``usual_frames`` of them wait.

    One that ``overlaps`` moves frames while it solves. One that ``waits_for_parity`` does not
    solve a group at k frames if more parity is on its way.
    """

    decoders: int
    waiting_frames: int
    usual_frames: int
    overlaps: bool
    waits_for_parity: bool
    skips: bool
    store_rows: int = 0


def plan_for(link: PacketLink, frame: float, block: int, solve: int, checking: int) -> ReceiverPlan:
    """From the clocks that a frame takes on the wire and in a decoder, those of a solve, and those
    in which its blocks are then checked beside the next. The decoders take the rounds in turn.
    """
    depth, usual = link.interleave, WAITING_FRAMES * link.interleave
    # Interleaved groups must wait, or the first solve would hold up the others' frames.
    waits, group = depth > 1, (link.k + link.r) * frame
    # Only with no interleave may a decoder begin a round while its blocks wait to be checked.
    busy = solve + checking * waits
    work, decoders = link.k * block + busy, 0
    # A second decoder hides a solve only if no frame waits for that solve. One of another lane
    # would, and so would one that needs the place of a rebuilt frame that has yet to leave.
    spare = link.places - _MOST_DECODERS * link.k
    if work <= group:
        decoders = 1
    elif work <= _MOST_DECODERS * group and depth == 1 and spare >= link.r - 1:
        decoders = _MOST_DECODERS
    moving = (link.k + (link.r - 1) * waits) * block
    if decoders and max(moving, checking) <= group:
        backlog = depth * (busy - (decoders - 1) * group + link.k * max(block - frame, 0))
        frames = max(usual, ceil(backlog / frame) + _MOVING_FRAMES)
        return ReceiverPlan(decoders, frames, usual, True, waits, skips=False)
    # Frames that would push a round out of the window wait until that is solved and delivered.
    stalled = ceil(depth * (solve + checking + 2 * link.r * block) / frame) + link.k * depth
    return ReceiverPlan(_MOST_DECODERS, usual + stalled, usual, True, True, skips=True)
