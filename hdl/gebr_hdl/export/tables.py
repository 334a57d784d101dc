"""A constant table as a Verilog function with a ``case``."""

from collections.abc import Iterator
from typing import NamedTuple

from .expressions import Node
from .phrasing import literal, span, wrapped


class CaseTable(NamedTuple):
    index_bits: int
    width: int
    entries: tuple[int, ...]

    @classmethod
    def of(cls, node: Node) -> "CaseTable":
        return cls(node.args[0].width, node.width, node.detail)

    def arithmetic_name(self) -> str | None:
        """What it computes, if it is a sum or a negation of row numbers."""
        count, first = len(self.entries), self.entries[0]
        if self.entries == tuple((x + first) % count for x in range(count)) and first:
            step = f"plus{first}" if 2 * first <= count else f"minus{count - first}"
            return f"{step}_mod{count}"
        if self.entries == tuple(-x % count for x in range(count)):
            return f"negated_mod{count}"
        return None

    def function(self, name: str, argument: str) -> Iterator[str]:
        *listed, default = self.entries
        labels: dict[int, list[str]] = {}
        for at, entry in enumerate(listed):
            if entry != default:
                labels.setdefault(entry, []).append(literal(at, self.index_bits))
        yield f"  function {span(self.width)}{name}(input {span(self.index_bits)}{argument});"
        yield f'    (* rom_style = "logic" *) case ({argument})'
        for entry, indices in labels.items():
            yield from wrapped(f"{', '.join(indices)}: {name} = {literal(entry, self.width)};", 3)
        yield f"      default: {name} = {literal(default, self.width)};"
        yield "    endcase"
        yield "  endfunction"
