"""The code of the memory cores, which survives one chip of a DIMM. docs/memory.md defines it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import xor
from typing import NamedTuple

from .advice import Advice, SettingsError
from .code import Code
from .errors import ParameterError, check_range
from .layout import ColumnLayout

PRIME, ROWS = 17, 16
MOST_DATA_CHIPS, CHECK_CHIPS = 16, 2
MOST_CHIP_BITS, MOST_BURST = 64, 64
# In a burst. At that, a decoder has some 50,000 LUTs.
MOST_BITS_A_CHIP = 1024
# P's place among the rotations, which it shares with no data chip.
P_ROTATION = 16
# XORed into each lane of P and of Q, so that a bus of all zeros or all ones is no codeword, and
# is not within one chip of any.
INVERTED = (0x0001, 0x2D47)
_LINE_BITS = 512
_ALL_ROWS = (1 << PRIME) - 1


class ExtendedCode(Code):
    """Blaum-Roth at p = 17, with one more column that takes part only in the second slope."""

    def __init__(self, k: int, lanes: int) -> None:
        layout = ColumnLayout.named("br")
        self.__dict__.update(k=k, r=CHECK_CHIPS, p=PRIME, tau=1, symbol_bits=lanes, layout=layout)

    def __str__(self) -> str:
        return f"{self.k}+{self.r} chips of {self.block_bits} bits"

    @property
    def is_mds(self) -> bool:
        return True


class MemoryRead(NamedTuple):
    """``line`` is None if the burst is uncorrectable. ``chip`` was wrong, and is corrected."""

    line: int | None
    is_doubtful: bool = False
    chip: int | None = None

    @property
    def status(self) -> int:
        """As the decoder's ``m_axis_tuser``."""
        named = 0 if self.chip is None else 4 << self.chip
        return (self.line is None) | self.is_doubtful << 1 | named


@dataclass(frozen=True, init=False)
class MemoryBus:
    """A bus of ``bus_bits``, of which the low ``data_bits`` are data, on chips of ``chip_bits``.

    A *line* and a *burst* are numbers, with beat t from bit t * ``data_bits`` or t * ``bus_bits``.
    By default the data is the largest power of two below the bus, and a line has 64 bytes.
    """

    bus_bits: int
    data_bits: int
    chip_bits: int
    burst: int

    def __init__(
        self,
        bus_bits: int = 72,
        data_bits: int | None = None,
        chip_bits: int = 4,
        burst: int | None = None,
    ) -> None:
        check_range("the bus, in bits,", bus_bits, 3, MOST_CHIP_BITS * (MOST_DATA_CHIPS + 2))
        data_bits = 1 << (bus_bits - 1).bit_length() - 1 if data_bits is None else data_bits
        check_range(f"the data bits, on a bus of {bus_bits},", data_bits, 1, bus_bits)
        check_range("the bits of a chip", chip_bits, 1, MOST_CHIP_BITS)
        _check_chips(bus_bits, data_bits, chip_bits)
        # The shortest burst that gives each chip whole lanes.
        step = next(beats for beats in range(1, ROWS + 1) if beats * chip_bits % ROWS == 0)
        most = min(MOST_BURST, MOST_BITS_A_CHIP // chip_bits) // step * step
        burst = (
            min(max(_LINE_BITS // data_bits // step, 1) * step, most) if burst is None else burst
        )
        check_range(f"the burst, with x{chip_bits} chips,", burst, 1, most)
        if burst % step:
            nearest = -(-burst // step) * step
            raise SettingsError(
                f"a chip must hold a multiple of {ROWS} bits of each burst, and an x{chip_bits} "
                f"chip holds {burst * chip_bits} in {burst} beats",
                Advice(f"--burst {nearest} works", {"burst": nearest}),
            )
        self.__dict__.update(
            bus_bits=bus_bits, data_bits=data_bits, chip_bits=chip_bits, burst=burst
        )

    def __str__(self) -> str:
        return (
            f"a {self.bus_bits}-bit bus of x{self.chip_bits} chips, with {self.data_bits} data "
            f"bits and bursts of {self.burst}"
        )

    @property
    def chips(self) -> int:
        """Those with data or check bits. Any above them are written with zeros, and not read."""
        return self.data_bits // self.chip_bits + CHECK_CHIPS

    @property
    def lanes(self) -> int:
        return self.chip_bits * self.burst // ROWS

    @property
    def line_bits(self) -> int:
        return self.data_bits * self.burst

    @property
    def burst_bits(self) -> int:
        return self.bus_bits * self.burst

    @property
    def code(self) -> Code:
        return ExtendedCode(self.chips - CHECK_CHIPS, self.lanes)

    @property
    def rotations(self) -> list[int]:
        """That of each data chip, and then P's."""
        return [*range(self.chips - CHECK_CHIPS), P_ROTATION]

    @cached_property
    def places(self) -> list[list[list[int]]]:
        """[chip][lane][row]: the bit of the burst.

        The lanes move on by one at each beat. That spreads a pin's bits over all of them, so that
        a stuck pin is seldom doubtful.
        """
        lanes, width = self.lanes, self.chip_bits

        def place(chip: int, lane: int, row: int) -> int:
            turn = row * lanes // width
            beat, pin = divmod(row * lanes + (lane + turn) % lanes, width)
            return beat * self.bus_bits + chip * width + pin

        return [
            [[place(chip, lane, row) for row in range(ROWS)] for lane in range(lanes)]
            for chip in range(self.chips)
        ]

    @cached_property
    def data_places(self) -> list[int]:
        """For each bit of the line: the bit of the burst."""
        beats = range(0, self.burst_bits, self.bus_bits)
        return [start + pin for start in beats for pin in range(self.data_bits)]

    def encode(self, line: int) -> int:
        _check_bits("a line", line, self.line_bits)
        burst = _scattered(line, self.data_places)
        for lane in range(self.lanes):
            data = [_gathered(burst, chip[lane]) for chip in self.places[:-CHECK_CHIPS]]
            p = reduce(xor, data)
            q = _reduced(reduce(xor, map(_rotated, [*data, p], self.rotations)))
            for chip, rows, inverted in zip(
                self.places[-CHECK_CHIPS:], (p, q), INVERTED, strict=True
            ):
                burst |= _scattered(rows ^ inverted, chip[lane])
        return burst

    def decode(self, burst: int, retired: Iterable[int] = ()) -> MemoryRead:
        """What the ``retired`` chips return is ignored."""
        _check_bits("a burst", burst, self.burst_bits)
        retired = set(retired)
        for chip in retired:
            check_range("a retired chip", chip, 0, self.chips - 1)
        first, second = zip(
            *(self._syndromes(burst, lane) for lane in range(self.lanes)), strict=True
        )
        # Each chip whose damage alone would explain the syndromes.
        suspects = [
            chip
            for chip, rotation in enumerate(self.rotations)
            if tuple(_reduced(_rotated(rows, rotation)) for rows in first) == second
        ]
        suspects += [] if any(first) else [self.chips - 1]
        if not suspects or len(retired) > 1 or not retired <= set(suspects):
            return MemoryRead(None)
        for places, rows in zip(self.places[suspects[0]], first, strict=True):
            burst ^= _scattered(rows, places)
        line = _gathered(burst, self.data_places)
        if retired or len(suspects) > 1:
            return MemoryRead(line)
        # Two bits of one lane. Modulo the word of all ones, 15 of its 17 rows are two as well.
        weights = [rows.bit_count() for rows in second if rows]
        return MemoryRead(line, weights in ([2], [PRIME - 2]), suspects[0])

    def _syndromes(self, burst: int, lane: int) -> tuple[int, int]:
        *data, p, q = (_gathered(burst, chip[lane]) for chip in self.places)
        rows = [*data, p ^ INVERTED[0]]
        second = _reduced(reduce(xor, map(_rotated, rows, self.rotations)))
        return reduce(xor, rows), second ^ q ^ INVERTED[1]


def _check_chips(bus_bits: int, data_bits: int, chip_bits: int) -> None:
    spare = bus_bits - data_bits
    if bus_bits % chip_bits or data_bits % chip_bits:
        problem = (
            f"{bus_bits} bus bits and {data_bits} data bits must both be whole x{chip_bits} chips"
        )
    elif spare < CHECK_CHIPS * chip_bits:
        problem = (
            f"no code can survive an unknown x{chip_bits} chip with {spare} check bits, since that "
            f"takes two chips' worth, {CHECK_CHIPS * chip_bits}"
        )
    elif data_bits > MOST_DATA_CHIPS * chip_bits:
        problem = (
            f"these cores take up to {MOST_DATA_CHIPS} data chips, and this bus has "
            f"{data_bits // chip_bits}"
        )
    else:
        return
    fewer = min(bus_bits // chip_bits - CHECK_CHIPS, MOST_DATA_CHIPS) * chip_bits
    groups = range(chip_bits, data_bits + 1, chip_bits)
    grouped = [n for n in groups if data_bits % n == 0 and data_bits <= MOST_DATA_CHIPS * n]
    # The same bus with other chips or less data; and the same data, perhaps with chips in groups.
    shapes = [(data_bits, spare // CHECK_CHIPS)] * (spare % CHECK_CHIPS == 0)
    shapes += [(fewer, chip_bits), *((data_bits, bits) for bits in grouped[:1])]
    working = [
        f"only with x{chip} chips, " * bool(chip % chip_bits)
        + f"--bus-bits {data + CHECK_CHIPS * chip} --data-bits {data} --chip-bits {chip}"
        # A core for narrower chips builds, but does not survive one of the user's. So it is last.
        for data, chip in sorted(dict.fromkeys(shapes), key=lambda one: one[1] % chip_bits > 0)
        if 0 < chip <= MOST_CHIP_BITS and data % chip == 0 and 0 < data <= MOST_DATA_CHIPS * chip
    ]
    advice = [Advice(f"the nearest that work: {', or '.join(working)}")] * bool(working)
    raise SettingsError(problem, *advice)


def _check_bits(name: str, value: int, bits: int) -> None:
    if type(value) is not int or value < 0 or value >> bits:
        raise ParameterError(f"{name} must be a whole number from 0 to 2^{bits} - 1")


def _gathered(word: int, places: list[int]) -> int:
    return sum((word >> place & 1) << at for at, place in enumerate(places))


def _scattered(bits: int, places: list[int]) -> int:
    return sum((bits >> at & 1) << place for at, place in enumerate(places))


def _rotated(rows: int, rotation: int) -> int:
    return (rows << rotation | rows >> PRIME - rotation) & _ALL_ROWS


def _reduced(rows: int) -> int:
    """Modulo 1 + x + .. + x^16, which leaves 16 rows."""
    return rows ^ _ALL_ROWS if rows >> ROWS else rows
