"""What the two ends of a link are set to, and the sizes that follow."""

from dataclasses import dataclass

from ..code import Code, smallest_prime
from ..errors import ParameterError, check_range

WORD_BYTES = 8
DEFAULT_MAX_PACKET = 1500
DEFAULT_WINDOW = 2
MAX_PACKET = 16384
MAX_COLUMNS = 251
MAX_PARITY = 16
MAX_INTERLEAVE = 16
WINDOWS = (2, 4, 8, 16)
_MOST_OPEN_GROUPS = 64
# A shorter frame may come padded with zeros, as Ethernet pads it.
_PADDED_FRAME_WORDS = 8
# With no packets to hold, a receiver can afford to remember at least this many.
_ANY_ORDER_PLACES = 64
_STALE_ROUNDS = 4
# With these, one long outage in about a hundred leaves the next few groups without repair.
_SPARE_TAG_BITS = 6


@dataclass(frozen=True, init=False)
class PacketLink:
    """A link with ``r`` parity frames for each group of ``k`` packets.

    A *round* is ``interleave`` groups, which take packets in turn. A receiver keeps ``window``
    rounds open, and with ``any_order`` holds no packet back. A sender ignores those two.
    """

    k: int
    r: int
    p: int
    max_packet: int
    interleave: int
    window: int
    any_order: bool

    def __init__(
        self,
        k: int,
        r: int,
        *,
        p: int | None = None,
        max_packet: int = DEFAULT_MAX_PACKET,
        interleave: int = 1,
        window: int = DEFAULT_WINDOW,
        any_order: bool = False,
    ) -> None:
        check_range("r, in a link,", r, 1, MAX_PARITY)
        check_range(f"k, in a link with r = {r},", k, 1, MAX_COLUMNS - r)
        p = smallest_prime(k, r, 1) if p is None else p
        check_range("p, in a link,", p, 3, MAX_COLUMNS)
        Code(k, r, p=p)
        check_range("the longest packet, in bytes,", max_packet, 1, MAX_PACKET)
        check_range("the interleave", interleave, 1, MAX_INTERLEAVE)
        windows = [size for size in WINDOWS if size * interleave <= _MOST_OPEN_GROUPS]
        if type(window) is not int or window not in windows:
            raise ParameterError(
                f"with an interleave of {interleave}, the window must be one of "
                f"{', '.join(map(str, windows))}, not {window!r}"
            )
        self.__dict__.update(k=k, r=r, p=p, max_packet=max_packet, interleave=interleave)
        self.__dict__.update(window=window, any_order=bool(any_order))

    @property
    def code(self) -> Code:
        return Code(self.k, self.r, p=self.p, symbol_bits=8 * WORD_BYTES, layout="punctured")

    @property
    def packet_words(self) -> int:
        return words_for(self.max_packet)

    def arrays_for(self, length: int) -> int:
        """How many arrays the block of a packet reaches into. It has a word for the trailer."""
        return -(-(words_for(length) + 1) // (self.p - 1))

    @property
    def arrays(self) -> int:
        return self.arrays_for(self.max_packet)

    @property
    def block_words(self) -> int:
        return self.arrays * (self.p - 1)

    def frame_bytes(self, length: int) -> tuple[int, int]:
        """The size of a packet's frame, and of a parity frame if no packet is longer."""
        bodies = words_for(length), self.arrays_for(length) * (self.p - 1)
        return WORD_BYTES * (bodies[0] + 2), WORD_BYTES * (bodies[1] + 2)

    @property
    def frame_words(self) -> int:
        """The most that a receiver takes."""
        return max(self.block_words + 2, _PADDED_FRAME_WORDS)

    @property
    def places(self) -> int:
        """A missing packet is given up when one this many numbers later arrives."""
        return max(self.window * self.interleave * self.k, _ANY_ORDER_PLACES * self.any_order)

    @property
    def reach(self) -> int:
        """A frame is stale if its round began more than this many packets before the newest."""
        return 1 << (self.places + self.interleave * self.k - 1).bit_length()

    @property
    def tag_bits(self) -> int:
        """How many low bits of its round's number tell an open group from others."""
        return self.reach.bit_length() + _SPARE_TAG_BITS

    @property
    def stale_limit(self) -> int:
        """This many stale frames in a row mean that the sender has started again."""
        return _STALE_ROUNDS * self.interleave * (self.k + self.r)

    doubt = stale_limit  # its name in the first release


def words_for(length: int) -> int:
    return -(-length // WORD_BYTES)
