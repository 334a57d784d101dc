"""Draw the docs' pictures, with values from the model: `python -m bench.pictures`."""

from pathlib import Path
from typing import Any

import numpy as np

from gebr_ref import Code, MemoryBus, PacketLink, Sender
from gebr_ref.ring import divide

from . import timing_diagrams
from .plot import new_figure, save
from .report import PICTURES

DATA, PARITY, LOCAL, LOST, PLAIN = "#dbe9f6", "#fde0c5", "#d9f0d3", "#f4b6b6", "#f3f5f8"


def _canvas(width: float, height: float, inches: float) -> Any:
    """Axes whose y runs downwards, with so many ``inches`` to a unit."""
    axes = new_figure(width * inches, height * inches).subplots()
    axes.set(xlim=(0, width), ylim=(height, 0))
    axes.axis("off")
    return axes


def _text(axes: Any, x: float, y: float, text: str, **style: Any) -> None:
    axes.text(x, y, text, **{"ha": "center", "va": "center", "size": 9} | style)


def _box(axes: Any, x: float, y: float, w: float, h: float, fill: str, text: object = "") -> None:
    axes.fill([x, x + w, x + w, x], [y, y, y + h, y + h], fc=fill, ec="#556", lw=0.6)
    _text(axes, x + w / 2, y + h / 2, str(text))


def _arrow(axes: Any, start: tuple[float, float], end: tuple[float, float]) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": "#334"})


def overview(path: Path) -> None:
    axes = _canvas(30, 7, 0.32)
    names, lost = ["d0", "d1", "d2", "d3", "p0", "p1"], (1, 3)
    for at, name in enumerate(names):
        fill = DATA if at < 4 else PARITY
        _box(axes, 9.5, 0.8 + at, 2, 0.8, fill, name)
        _box(axes, 17, 0.8 + at, 2, 0.8, *((LOST, "lost") if at in lost else (fill, name)))
        _arrow(axes, (11.7, 1.2 + at), (14.2 if at in lost else 16.8, 1.2 + at))
        if at in lost:
            _text(axes, 14.6, 1.2 + at, "X", color="#b22", weight="bold")
        if at < 4:
            _box(axes, 0.3, 1.8 + at, 2, 0.8, DATA, name)
            _box(axes, 26.2, 1.8 + at, 2, 0.8, DATA, name)
    for x, name in ((3.9, "encoder"), (20.6, "decoder")):
        _box(axes, x, 2.5, 4, 2.4, PLAIN, f"{name}\nXOR and\nrotation")
        _arrow(axes, (x - 1.4, 3.7), (x - 0.1, 3.7))
        _arrow(axes, (x + 4.1, 3.7), (x + 5.4, 3.7))
    for x, y, text in (
        (1.5, 1.3, "k = 4 blocks"),
        (14.2, 0.3, "packets, drives or chips: any r = 2 may be lost"),
        (27.2, 1.3, "the same data"),
    ):
        _text(axes, x, y, text)
    save(axes.figure, path)


def link_frames(path: Path) -> None:
    """Three packets in a group of 3+1, and the words of its second frame."""
    sender, sizes = Sender(PacketLink(3, 1, max_frame=88)), (8, 72, 32)
    frames = [frame for size in sizes for frame in sender.send(bytes(size))] + sender.flush()
    # A word's owner: each packet has a word for its length and number, and then its bytes.
    owners = [name for name, size in zip("ABC", sizes, strict=True) for _ in range(1 + size // 8)]
    axes, fills = _canvas(19.5, 8.2, 0.45), {"A": DATA, "B": "#b9d3ec", "C": LOCAL}
    firsts, at = {owners.index(name) for name in fills}, 0
    for row, frame in enumerate(frames):
        y, body, is_data = 1.2 + 1.3 * row, len(frame) // 8 - 3, frame[11] == 0
        _text(axes, 2.9, y + 0.5, f"data frame {row}" if is_data else "parity frame", ha="right")
        for x, name in ((3.2, "envelope"), (4.8, "header"), (6.4 + 1.3 * body, "trailer")):
            _box(axes, x, y, 1.6, 1, PLAIN, name)
        if not is_data:
            _box(axes, 6.4, y, 1.3 * body, 1, PARITY, "parity of the bodies and trailers")
            continue
        for word in range(body):
            name = owners[at]
            label = f"{name}: size,\nnumber" if at in firsts else name
            _box(axes, 6.4 + 1.3 * word, y, 1.3, 1, fills[name], label)
            at += 1
    _text(
        axes, 0.3, 0.5, "Packets A, B and C have 8, 72 and 32 bytes. A box is 8 bytes.", ha="left"
    )
    note = "The trailer has the session, a pointer to the frame's first new packet, and the check."
    _text(axes, 0.3, y + 1.6, note, ha="left")
    axes.set(ylim=(y + 2.1, 0))
    save(axes.figure, path)


def shift_recursion(path: Path) -> None:
    code, b = Code(3, 2, p=5), 2
    f = np.array([1, 0, 1, 1, 1], np.uint8)
    y, rows = divide(code, f, b), [step * b % code.n for step in range(code.n)]
    axes = _canvas(23, 9.4, 0.42)
    _text(axes, 0.3, 0.4, f"Solving y[u] + y[u - {b}] = f[u] with n = 5 rows; + is XOR.", ha="left")
    seed = rows[2::2]
    for u in range(code.n):
        _text(axes, 0.8, 2.5 + u, f"row {u}")
        _box(axes, 1.7, 2 + u, 1, 1, PARITY if u in seed else PLAIN, f[u])
    _text(axes, 2.2, 1.5, "f", weight="bold")
    assert y[0] == np.bitwise_xor.reduce(f[seed])
    for step, u in enumerate(rows):
        x, before = 5 + 3.8 * step, rows[step - 1]
        _text(axes, x + 0.5, 1.5, f"step {step}" if step else "the seed", weight="bold")
        for row in range(code.n):
            is_known = row in rows[: step + 1]
            fill = LOCAL if row == u else DATA if is_known else "white"
            _box(axes, x, 2 + row, 1, 1, fill, y[row] if is_known else "")
        terms = [f"f[{u}]", f"y[{before}]"] if step else [f"f[{row}]" for row in seed]
        values = (f[u], y[before]) if step else f[seed]
        _text(axes, x + 0.5, 8, f"y[{u}] = {' + '.join(terms)}\n= {' + '.join(map(str, values))}")
        if step:
            _arrow(axes, (x - 2.7, 2.5 + before), (x - 0.1, 2.5 + u))
    save(axes.figure, path)


def burst(path: Path) -> None:
    bus, dead = MemoryBus(), 5
    axes = _canvas(bus.chips * 1.2 + 2.6, bus.burst + 3.2, 0.38)
    for chip in range(bus.chips):
        x = 2.2 + 1.2 * chip
        fill = LOST if chip == dead else PARITY if chip >= bus.chips - 2 else DATA
        _text(axes, x + 0.55, 1.5, {16: "P", 17: "Q"}.get(chip, str(chip)))
        for beat in range(bus.burst):
            _box(axes, x, 2 + beat, 1.1, 1, fill)
    for beat in range(bus.burst):
        _text(axes, 1.1, 2.5 + beat, f"beat {beat}")
    _text(axes, 1.1, 1.5, "chip")
    _text(axes, 11.8, 0.6, "DQ 0 to 63: the 64-byte line, as it is. A box is 4 bits.")
    _text(axes, 22.6, 0.6, "DQ 64 to 71")
    note = f"Chip {dead} has failed. Its 32 bits are one column, which P and Q locate and correct."
    _text(axes, 2.2, bus.burst + 2.6, note, ha="left")
    save(axes.figure, path)


def main() -> None:
    for draw in (overview, link_frames, shift_recursion, burst):
        draw(PICTURES / f"{draw.__name__.replace('_', '-')}.svg")
    timing_diagrams.draw(PICTURES)


if __name__ == "__main__":
    main()
