"""An SVG of the array: its data, local parity and parity, and one line of each slope."""

from gebr_ref import Code

from .templating import render

_FILLS = {
    "data": "#dbe9f6",
    "local parity": "#d9f0d3",
    "parity": "#fde0c5",
    "not stored": "#eeeeee",
}
_SLOPE_COLOURS = ("#1b1b1b", "#c2185b", "#1565c0", "#2e7d32")


def array_picture(code: Code, mark: str) -> str:
    cell = max(min(22, 560 // code.n), 3)
    tail = "local parity" if code.layout.stores_local_parity else "not stored"
    regions = [
        ("data", 0, 0, code.k, code.data_rows),
        ("parity", code.k, 0, code.r, code.data_rows),
        (tail, 0, code.data_rows, code.columns, code.tau),
    ]
    # Each slope starts on a row of its own, so that the lines stay apart.
    slopes = [
        (colour, [((l * code.n // 4 + 1 - l * j) % code.n) for j in range(code.columns)])
        for l, colour in zip(range(code.r), _SLOPE_COLOURS, strict=False)
    ]
    return render(
        "array.svg", code=code, mark=mark, cell=cell, fills=_FILLS, regions=regions, slopes=slopes
    )
