"""The payloads between the compact engine's blocks."""

from amaranth.hdl import signed
from amaranth.lib import data

from gebr_ref import Code

from ....common.named_values import NamedValues
from ....common.symbol_format import index_bits


class PassKind(NamedValues, shape=2):
    ROTATE = 0  # turn the slots by multiples of the distance; no data moves
    ELIMINATE = 1  # add to each of the low slots the one above it
    DIVIDE = 2  # divide by 1 + x^distance, into slot 0
    SEND = 3  # send slot 0 as a block


def route_layout(code: Code) -> data.StructLayout:
    """What a pass does with each slot.

    A slot that it ``writes`` becomes the sum of the bus, its own word unless it ``clears`` that,
    and the word of the slot above if it ``chains``.
    """
    return data.StructLayout({"writes": code.r, "clears": code.r, "chains": code.r - 1})


def pass_layout(code: Code) -> data.StructLayout:
    """A pass over a block, or a rotation.

    ROTATE takes a clock for each bit of ``span``, and in each turns the slots by ``distance``. The
    bits of ``delays`` are the slots that sit out the first clock, and one fewer does in each next.
    One that ``opens`` a solve starts from no rotation. A DIVIDE first sums its seed if it
    ``is_seeded``, and may read its dividend ``from_slot_1``. A SEND is of the column ``dest``, and
    the last ``ends`` the solve. A distance lies between -n and n.
    """
    return data.StructLayout(
        {
            "kind": PassKind,
            "route": route_layout(code),
            "distance": signed(index_bits(code.n) + 1),
            "span": code.r - 1,
            "delays": code.r - 1,
            "opens": 1,
            "is_seeded": 1,
            "from_slot_1": 1,
            "dest": index_bits(code.columns),
            "ends": 1,
        }
    )


def step_layout(code: Code, beats: int) -> data.StructLayout:
    """One clock of a pass, on one ``beat`` of each slot's present row.

    Afterwards the slots in ``moves`` go on by ``amount`` rows, or all go back if it ``rewinds``.
    The bus ``loads`` a beat from the input, ``sums`` what the step before made in slot 0, or else
    is zero. The step ``writes`` the route's slots or ``sends`` slot 0. ``last`` ends a block.
    """
    flags = ("rewinds", "loads", "sums", "writes", "sends", "last")
    fields = {"beat": index_bits(beats), "moves": code.r, "amount": index_bits(code.n)}
    return data.StructLayout(fields | dict.fromkeys(flags, 1))


def solve_passes(code: Code, beats: int, erasures: int, wanted: int) -> list[tuple[PassKind, int]]:
    """The passes that solve the lowest ``wanted`` of the erased columns, with their steps."""
    rotation = (PassKind.ROTATE, max(erasures - 1, 1))
    seed, whole = (code.p - 1) // 2 * beats, code.n * beats
    passes = [rotation, (PassKind.ELIMINATE, whole)] * (erasures - 2) + [rotation] * (erasures > 1)
    for solved in range(wanted):
        passes.append(rotation)
        for left in reversed(range(erasures - 1 - solved)):
            is_seeded = left > 0 or not code.layout.has_zero_row
            passes.append((PassKind.DIVIDE, whole + seed * is_seeded))
        passes.append((PassKind.SEND, code.stored_rows * beats))
    return passes if wanted else []
