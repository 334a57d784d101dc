"""What the two ends of a link are set to, and the sizes that follow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..advice import Advice, SettingsError
from ..code import Code, is_prime
from ..errors import ParameterError, check_range
from .times import seconds_of

WORD_BYTES = 8
DEFAULT_MAX_PACKET = 1500
DEFAULT_WINDOW = 2
MAX_PACKET = 16384
MAX_DATAGRAM = 65535
MAX_COLUMNS = 251
MAX_PARITY = 16
MAX_INTERLEAVE = 16
WINDOWS = (2, 4, 8, 16)
MIN_FRAME, MAX_FRAME = 64, 16384
# The headers of IPv6 and UDP, which are longer than those of IPv4.
IP_OVERHEAD = 48
# What a frame costs on Ethernet besides itself: UDP, IPv4, the MAC's header, FCS, preamble and gap.
WIRE_OVERHEAD = 66
SYMBOL_BITS = (8, 16, 32, 64, 128, 256, 512)
# With none given, the first of these that fits the frame.
_USUAL_SYMBOL_BITS = (64, 32, 16, 8)
# Of the frame check, by format. After four rounds, one pattern of four wrong bits passes 1 time in
# 150. After twelve, Simon32's best differential trail has a chance of 2^-34.
CHECK_ROUNDS = {1: 4, 2: 12}
DEFAULT_DEADLINE = 2e-3
DEFAULT_JITTER = 50e-3
MOST_OPEN_GROUPS = 64
# A shorter frame may come padded with zeros, as Ethernet pads it.
_PADDED_FRAME_WORDS = 8
# With no packets to hold, a receiver can afford to remember at least this many.
_ANY_ORDER_PLACES = 64
# These let a core take new frames while it still delivers those that it has just rebuilt.
_SPARE_PLACES = 3
_STALE_ROUNDS = 4
# With these, one long outage in about a hundred leaves the next few groups without repair.
_SPARE_TAG_BITS = 6


@dataclass(frozen=True, init=False)
class PacketLink:
    """A link with ``r`` parity frames for each group of ``k`` data frames.

    With ``mtu`` or ``max_frame`` it speaks format 2, in which packets are packed into frames.
    Otherwise it speaks format 1, in which each packet is one frame. Times are in seconds.

    A *round* is ``interleave`` groups, which take frames in turn. A receiver keeps ``window``
    rounds open, and with ``any_order`` holds no packet back. A sender ignores those two.
    """

    k: int
    r: int
    p: int
    max_packet: int
    interleave: int
    window: int
    any_order: bool
    max_frame: int | None
    hold: float | None
    deadline: float | None
    jitter: float | None
    symbol_bits: int

    def __init__(
        self,
        k: int,
        r: int,
        *,
        p: int | None = None,
        max_packet: int | None = None,
        interleave: int = 1,
        window: int = DEFAULT_WINDOW,
        any_order: bool = False,
        mtu: int | None = None,
        max_frame: int | None = None,
        hold: float | str | None = None,
        deadline: float | str | None = None,
        jitter: float | str | None = None,
        symbol_bits: int | None = None,
    ) -> None:
        check_range("r, in a link,", r, 1, MAX_PARITY)
        check_range(f"k, in a link with r = {r},", k, 1, MAX_COLUMNS - r)
        primes = (
            [p] if p is not None else list(filter(is_prime, range(max(k + r, 3), MAX_COLUMNS + 1)))
        )
        p = primes[0]
        check_range("p, in a link,", p, 3, MAX_COLUMNS)
        Code(k, r, p=p)
        check_range("the interleave", interleave, 1, MAX_INTERLEAVE)
        windows = [size for size in WINDOWS if size * interleave <= MOST_OPEN_GROUPS]
        if type(window) is not int or window not in windows:
            raise ParameterError(
                f"with an interleave of {interleave}, the window must be one of "
                f"{', '.join(map(str, windows))}, not {window!r}"
            )
        fields: dict[str, Any] = {"k": k, "r": r, "p": p, "interleave": interleave}
        fields |= {"window": window, "any_order": bool(any_order)}
        times = {"hold": hold, "deadline": deadline, "jitter": jitter}
        if mtu is None and max_frame is None:
            fields |= _format_1_fields(max_packet, times, symbol_bits)
        elif any_order:
            raise SettingsError(
                "in a core, --any-order is for link format 1: in format 2 a packet may span frames",
                Advice("leave it out", {"any_order": None}),
            )
        else:
            fields |= _format_2_fields(
                primes, max_packet, _frame_limit(mtu, max_frame), symbol_bits
            )
            fields |= _format_2_times(times)
        self.__dict__.update(fields)

    @cached_property
    def format(self) -> int:
        return 1 if self.max_frame is None else 2

    @cached_property
    def check_rounds(self) -> int:
        return CHECK_ROUNDS[self.format]

    @property
    def code(self) -> Code:
        return Code(self.k, self.r, p=self.p, symbol_bits=self.symbol_bits, layout="punctured")

    @property
    def array_bytes(self) -> int:
        """One column of one array."""
        return (self.p - 1) * self.symbol_bits // 8

    @property
    def frame_overhead(self) -> int:
        """The bytes of a frame around its body: a header, a trailer, and format 2's envelope."""
        return WORD_BYTES * (1 + self.format)

    @cached_property
    def max_body(self) -> int:
        """The most bytes in the body of a data frame."""
        if self.max_frame is None:
            return self.max_packet
        arrays = (self.max_frame - self.frame_overhead) // self.array_bytes
        # A data frame's block takes in its trailer.
        return arrays * self.array_bytes - WORD_BYTES

    @property
    def packet_words(self) -> int:
        return words_for(self.max_body)

    def arrays_for(self, length: int) -> int:
        """How many arrays the block of a body reaches into. It has a word for the trailer."""
        return -(-(words_for(length) + 1) * WORD_BYTES // self.array_bytes)

    @property
    def arrays(self) -> int:
        return self.arrays_for(self.max_body)

    @cached_property
    def block_words(self) -> int:
        return self.arrays * self.array_bytes // WORD_BYTES

    def frame_bytes(self, length: int) -> tuple[int, int]:
        """The size of a data frame with such a body, and of a parity frame if none is longer."""
        bodies = words_for(length), words_for(self.arrays_for(length) * self.array_bytes)
        data, parity = (WORD_BYTES * words + self.frame_overhead for words in bodies)
        return data, parity

    @cached_property
    def frame_words(self) -> int:
        """The most that a receiver takes, without an envelope."""
        return max(self.block_words + 2, _PADDED_FRAME_WORDS)

    @cached_property
    def number_bits(self) -> int:
        """Of the number that counts data frames."""
        return 24 if self.format == 1 else 32

    @property
    def held_rounds(self) -> int:
        """How many full rounds may wait to be delivered.

        Symbols wider than a word are for a wide core, in which a round is checked and delivered
        while its decoder already takes another.
        """
        return self.window + (self.symbol_bits > 8 * WORD_BYTES)

    @property
    def places(self) -> int:
        """A missing data frame is given up when one this many numbers later arrives."""
        rounds = self.window * self.interleave * self.k
        if self.format == 2:
            return max(rounds + _SPARE_PLACES, self.held_rounds * self.interleave * self.k)
        return max(rounds, _ANY_ORDER_PLACES * self.any_order)

    @cached_property
    def reach(self) -> int:
        """A frame is stale if its round began more than this many numbers before the newest."""
        return 1 << (self.places + self.interleave * self.k - 1).bit_length()

    @cached_property
    def tag_bits(self) -> int:
        """How many low bits of its round's number tell an open group from others."""
        return self.reach.bit_length() + _SPARE_TAG_BITS

    @property
    def stale_limit(self) -> int:
        """In format 1, this many stale frames in a row mean that the sender has started again."""
        return _STALE_ROUNDS * self.interleave * (self.k + self.r)

    doubt = stale_limit  # its name in the first release

    @property
    def open_round_timeouts(self) -> int:
        """In format 1, how many timeouts of silence a round that can be rebuilt may contain.

        Its packets may be a timeout apart, r of each group may be lost, and its parity comes a
        timeout after the last. One more is the margin.
        """
        return self.r * self.interleave + 2


def words_for(length: int) -> int:
    return -(-length // WORD_BYTES)


def _format_1_fields(
    max_packet: int | None, times: dict[str, Any], symbol_bits: int | None
) -> dict[str, Any]:
    others = times | {"symbol_bits": None if symbol_bits == _USUAL_SYMBOL_BITS[0] else symbol_bits}
    for name, value in others.items():
        if value is not None:
            raise SettingsError(
                f"--{name.replace('_', '-')} is for link format 2",
                Advice("--mtu 1500 selects that", {"mtu": 1500}),
            )
    max_packet = DEFAULT_MAX_PACKET if max_packet is None else max_packet
    check_range("the longest packet, in bytes,", max_packet, 1, MAX_PACKET)
    return times | {
        "max_packet": max_packet,
        "max_frame": None,
        "symbol_bits": _USUAL_SYMBOL_BITS[0],
    }


def _frame_limit(mtu: int | None, max_frame: int | None) -> int:
    if mtu is not None and max_frame is not None:
        raise ParameterError("--mtu and --max-frame both set the longest frame, so give only one")
    if mtu is not None:
        check_range("the MTU", mtu, MIN_FRAME + IP_OVERHEAD, MAX_FRAME + IP_OVERHEAD)
        return mtu - IP_OVERHEAD
    check_range("the longest frame, in bytes,", max_frame, MIN_FRAME, MAX_FRAME)
    return max_frame or 0


def _shortest_frame(p: int, symbol_bits: int) -> int:
    """Its block is whole arrays, and has a word besides the trailer."""
    return max((p - 1) * symbol_bits // 8, 2 * WORD_BYTES) + 3 * WORD_BYTES


def _format_2_fields(
    primes: list[int], max_packet: int | None, max_frame: int, symbol_bits: int | None
) -> dict[str, Any]:
    max_packet = MAX_DATAGRAM if max_packet is None else max_packet
    check_range("the longest packet, in bytes,", max_packet, 1, MAX_DATAGRAM)
    if symbol_bits is not None and (type(symbol_bits) is not int or symbol_bits not in SYMBOL_BITS):
        widths = ", ".join(map(str, SYMBOL_BITS))
        raise ParameterError(f"a link's symbol bits must be one of {widths}, not {symbol_bits!r}")
    # A narrower symbol or a larger prime slows a core down, so they come only if nothing else fits.
    choices = [
        (p, bits)
        for p in primes
        for bits in (_USUAL_SYMBOL_BITS if symbol_bits is None else [symbol_bits])
        if (p - 1) * bits % (8 * WORD_BYTES) == 0
    ]
    if not choices:
        raise ParameterError(
            f"{primes[0] - 1} symbols of {symbol_bits} bits are no whole number of 8-byte words; "
            "leave out --p or --symbol-bits"
        )
    for p, bits in choices:
        if _shortest_frame(p, bits) <= max_frame:
            return {"p": p, "symbol_bits": bits, "max_packet": max_packet, "max_frame": max_frame}
    least = min(_shortest_frame(*choice) for choice in choices)
    raise SettingsError(
        f"a frame of {max_frame} bytes cannot hold a column of this code; "
        "lower -k, -r, --p or --symbol-bits",
        Advice(f"or use --max-frame {least}", {"max_frame": least, "mtu": None}),
    )


def _format_2_times(times: dict[str, Any]) -> dict[str, Any]:
    given = {name: seconds_of(name, time) for name, time in times.items() if time is not None}
    hold = given.get("hold", 0.0)
    deadline = given.get("deadline", max(DEFAULT_DEADLINE, hold))
    if hold > deadline:
        raise ParameterError("the hold must not be longer than the deadline")
    return {"hold": hold, "deadline": deadline, "jitter": given.get("jitter", DEFAULT_JITTER)}
