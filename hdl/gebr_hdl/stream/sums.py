"""The one wide register of a solver's engine."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value

from ..network.graph import Xor
from ..parallel.luts import drive_luts
from .parts import delayed

# Each LUT4 of an XOR tree takes in three more terms.
TERMS_PER_LUT = 3


def running_sum(
    m: Module, platform: Any, words: Sequence[Value], restarts_next: Value, name: str
) -> Value:
    """Adds ``words`` to itself every clock, or to zero in the clock after ``restarts_next``.

    RAMs are slow, so the LUTs are laid out here: as many words as can be enter the last one.
    """
    total = Signal(len(words[0]), name=name, reset_less=True)
    # Where clearing the sum would take a further LUT, a copy is cleared by its reset input.
    has_copy = len(words) % TERMS_PER_LUT == 0
    terms: list[tuple[Value, ...]]
    if has_copy:
        copy = Signal(len(total), name=f"{name}_copy", reset_less=True)
        terms, take = [(copy,)], TERMS_PER_LUT + 1
    else:
        keeps = delayed(m, ~restarts_next, 1, f"{name}_keeps").replicate(len(total))
        terms, take = [(keeps, total)], len(words) % TERMS_PER_LUT + 1
    terms += [(word,) for word in words]
    for level in range(-(-len(words) // TERMS_PER_LUT)):
        group, part = terms[:take], Signal(len(total), name=f"{name}_part{level}")
        drive_luts(m, platform, Xor(tuple(map(len, group))), sum(group, ()), part)
        terms, take = [*terms[take:], (part,)], TERMS_PER_LUT + 1
    m.d.sync += total.eq(part)
    if has_copy:
        m.d.sync += copy.eq(Mux(restarts_next, 0, part))
    return total
