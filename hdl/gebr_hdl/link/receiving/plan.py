"""How many decoders a receiver needs to keep up with a wire, and whether they are enough."""

from math import ceil
from typing import NamedTuple

from gebr_ref import PacketLink
from gebr_ref.link.settings import WIRE_OVERHEAD

from ...common.symbol_format import SymbolFormat, index_bits
from ...solver.address_generator import steps_of
from ...solver.program import Op, Program
from ...solver.sequencer import Sequencer
from ..parts.column_scanner import ColumnScanner
from ..parts.words import WORD_BITS, beats_for, code_symbol, is_wide

# The frames that may wait while a group is solved, for each group of a round.
_WAITING_FRAMES = 5
# Besides those that wait for a decoder: one that comes in, one that is read, and one to spare.
_MOVING_FRAMES = 3
_MOST_DECODERS = 2
# Clocks between two blocks; before a pass; before a block is sent; and before a solve.
_BLOCK_GAP, _PASS_GAP, _SEND_GAP, _SOLVE_GAP = 3, 4, 24, 30
# On a wide bus: the clocks around each rebuilt block's check, and the beats on their way to the
# frame store when it is full.
_CHECK_GAP = 48
WIDE_MARGIN = 16


class ReceiverPlan(NamedTuple):
    """``waiting_frames`` fit in the frame store. If it ``skips``, it leaves groups unrepaired
    while more than ``usual_frames`` of them wait.

    One that ``overlaps`` moves frames while it solves. One that ``waits_for_parity`` does not
    solve a group at k frames if more parity is on its way. A beat holds ``lanes`` words.
    """

    decoders: int
    waiting_frames: int
    usual_frames: int
    overlaps: bool
    waits_for_parity: bool
    skips: bool
    lanes: int = 1

    def waiting_words(self, link: PacketLink) -> int:
        """The size of the frame store. On a wide bus it is in beats, and takes the envelopes."""
        if self.lanes > 1:
            beats = ceil((link.frame_words + 1) / self.lanes)
            return 1 << index_bits(self.waiting_frames * beats + WIDE_MARGIN)
        return 1 << index_bits(self.waiting_frames * link.frame_words)


def block_clocks(link: PacketLink, word: SymbolFormat) -> int:
    """To add a longest block to a group's syndromes."""
    return link.arrays * link.p * code_symbol(link, word).beats + ColumnScanner.gap + _BLOCK_GAP


def solve_clocks(link: PacketLink, word: SymbolFormat) -> int:
    """With r erasures, as many of them in the data as can be."""
    program, beats = Program(link.code, False, True), code_symbol(link, word).beats
    clocks = _SOLVE_GAP + link.k + link.r
    for one, _ in program.run(link.r, min(link.k, link.r)):
        arrays = 1 if one.op in (Op.TURN, Op.REPORT) else link.arrays
        steps = arrays * (steps_of(link.code, beats, one).total() + 1)
        if not is_wide(word):
            clocks += steps + _PASS_GAP + (_SEND_GAP + word.beats) * (one.op is Op.SEND)
        elif one.op is Op.SEND and one.source:
            # Its last division has written that block to the decoder's buffer already.
            clocks += Sequencer.latency + 2
        else:
            clocks += max(steps + 1, Sequencer.latency + 2)
    return clocks


def checking_clocks(link: PacketLink, word: SymbolFormat) -> int:
    """On a wide bus, a group's rebuilt blocks are checked beside the solves, and take so long."""
    return min(link.k, link.r) * (beats_for(link.block_words, word) + _CHECK_GAP) * is_wide(word)


def wire_clocks(link: PacketLink, word: SymbolFormat) -> float:
    """What a longest frame takes on a wire as fast as the core's inner bus."""
    return (link.frame_bytes(link.max_body)[1] + WIRE_OVERHEAD) * 8 / word.width


def receiver_plan(link: PacketLink, word: SymbolFormat) -> ReceiverPlan:
    """The decoders take the rounds in turn, so each has as many rounds' time for one."""
    depth, usual = link.interleave, _WAITING_FRAMES * link.interleave
    if link.format == 1:
        return ReceiverPlan(1, usual, usual, overlaps=False, waits_for_parity=True, skips=False)
    # Interleaved groups must wait, or the first solve would hold up the others' frames.
    waits, frame = depth > 1, wire_clocks(link, word)
    block, solve = block_clocks(link, word), solve_clocks(link, word)
    group = (link.k + link.r) * frame
    # Only with no interleave may a decoder begin a round while its blocks wait to be checked.
    solve += checking_clocks(link, word) * waits
    work, decoders = link.k * block + solve, 0
    # A second decoder hides a solve only if no frame waits for that solve. One of another lane
    # would, and so would one that needs the place of a rebuilt frame that has yet to leave.
    spare = link.places - _MOST_DECODERS * link.k
    if work <= group:
        decoders = 1
    elif work <= _MOST_DECODERS * group and depth == 1 and spare >= link.r - 1:
        decoders = _MOST_DECODERS
    lanes = max(word.width // WORD_BITS, 1)
    moving = (link.k + (link.r - 1) * waits) * block
    if decoders and max(moving, checking_clocks(link, word)) <= group:
        backlog = depth * (solve - (decoders - 1) * group + link.k * max(block - frame, 0))
        frames = max(usual, ceil(backlog / frame) + _MOVING_FRAMES)
        return ReceiverPlan(decoders, frames, usual, True, waits, skips=False, lanes=lanes)
    # Frames that would push a round out of the window wait until that is solved and delivered.
    stalled = (
        ceil(depth * (solve + checking_clocks(link, word) + 2 * link.r * block) / frame)
        + link.k * depth
    )
    return ReceiverPlan(_MOST_DECODERS, usual + stalled, usual, True, True, skips=True, lanes=lanes)
