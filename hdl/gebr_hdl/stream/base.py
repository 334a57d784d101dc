from ..component import CoreComponent, Fields, Timing
from ..core import Core
from .ram import Shape

BAD_FRAMING = "bit 2: bad framing"


def shape_of(core: Core) -> Shape:
    width = core.options["data_width"]
    return Shape(width, core.code.symbol_bits // width)


def block_fields(core: Core, column_field: str | None) -> dict[str, tuple[int, str]]:
    fields = {"data": (shape_of(core).width, "block, row 0 first"), "last": (1, "ends a block")}
    if column_field:
        fields[column_field] = ((core.code.columns - 1).bit_length(), "column")
    return fields


class StreamCore(CoreComponent):
    """No output port depends on an input port within a clock."""

    def __init__(self, core: Core, timing: Timing, **channels: Fields) -> None:
        self._code = core.code
        self._shape = shape_of(core)
        super().__init__(timing, **channels)
