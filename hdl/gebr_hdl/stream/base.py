"""What the stream cores share."""

from ..common.symbol_format import SymbolFormat, index_bits
from ..core import Core

BAD_FRAMING = "bit 2: bad framing"


def symbol_format(core: Core) -> SymbolFormat:
    width = core.options["data_width"]
    return SymbolFormat(width, core.code.symbol_bits // width)


def block_fields(core: Core, column_field: str | None) -> dict[str, tuple[int, str]]:
    fields = {
        "data": (symbol_format(core).width, "block, row 0 first"),
        "last": (1, "ends a block"),
    }
    if column_field:
        fields[column_field] = (index_bits(core.code.columns), "column")
    return fields
