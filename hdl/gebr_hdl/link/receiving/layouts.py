"""What the parts of the receiver say to each other."""

from amaranth.lib import data

from gebr_ref import PacketLink
from gebr_ref.link.frames import NUMBER_BITS, SESSION_BITS

from ...named_values import NamedValues
from ...stream.parts.registers import extended
from ...stream.parts.shape import index_bits
from ..parts.words import BYTE_INDEX_BITS, column_bits, group_fields

# The frames that may wait while a group is solved, for each group of a round.
_WAITING_FRAMES = 5


class Errand(NamedValues, shape=2):
    """What the ledger is asked to do."""

    PUT = 0  # a packet follows
    EXPECT = 1  # a packet with this number was sent
    GIVE_UP = 2  # on all that is missing
    RESTART = 3  # give up, and follow a new run of the sender


def open_groups(link: PacketLink) -> int:
    return link.window * link.interleave


def waiting_words(link: PacketLink) -> int:
    """The size of the frame store."""
    return 1 << index_bits(_WAITING_FRAMES * link.interleave * link.frame_words)


def code_fields(link: PacketLink) -> dict[str, int]:
    return {"k": link.k.bit_length(), "r": link.r.bit_length()}


def fetch_layout(link: PacketLink) -> data.StructLayout:
    """A frame in the store. ``last_word`` ends its block, and the next frame starts at ``end``."""
    places = {"last_word": index_bits(link.block_words), "end": index_bits(waiting_words(link))}
    return data.StructLayout(places | {"is_read": 1})


def frame_layout(link: PacketLink) -> data.StructLayout:
    """A frame that has come. Of one that ``is_refused``, only ``end`` means anything."""
    flags = dict.fromkeys(("is_refused", "is_parity", "is_last_parity"), 1)
    numbers = {"column": column_bits(link), "session": SESSION_BITS}
    place = {name: fetch_layout(link).members[name] for name in ("last_word", "end")}
    return data.StructLayout(group_fields(link) | code_fields(link) | numbers | place | flags)


def judged_layout(link: PacketLink) -> data.StructLayout:
    """A frame ``is_newest`` if no later round has begun, and ``continues`` if its own had."""
    flags = dict.fromkeys(("is_stale", "restarts", "is_newest", "continues"), 1)
    return extended(frame_layout(link), **flags)


def mending_fields(link: PacketLink) -> dict[str, int]:
    """Add a ``column`` to a ``group``; or if it ``solves``, rebuild the data that is ``erased``."""
    numbers = {"group": index_bits(open_groups(link)), "column": column_bits(link)}
    return numbers | code_fields(link) | {"erased": link.k + link.r, "opens": 1, "solves": 1}


def parcel_fields(link: PacketLink) -> dict[str, int]:
    return group_fields(link) | {"place": index_bits(link.k)}


def order_layout(link: PacketLink) -> data.StructLayout:
    """All that is to be done for a frame, a solve or a timeout."""
    duties = dict.fromkeys(("restarts", "asks", "fetches", "mends"), 1)
    fields = fetch_layout(link).members | mending_fields(link) | parcel_fields(link)
    return data.StructLayout(fields | duties | {"errand": Errand})


def parcel_layout(link: PacketLink) -> data.StructLayout:
    return data.StructLayout(parcel_fields(link) | {"errand": Errand, "is_rebuilt": 1})


REQUEST = data.StructLayout({"errand": Errand, "number": NUMBER_BITS, "is_rebuilt": 1})


def last_byte_bits(link: PacketLink) -> int:
    return index_bits(link.packet_words) + BYTE_INDEX_BITS


def receipt_layout(link: PacketLink) -> data.StructLayout:
    return data.StructLayout({"is_good": 1, "is_void": 1, "last_byte": last_byte_bits(link)})


def slots(link: PacketLink) -> int:
    """How many packets the packet store holds."""
    return 2 if link.any_order else link.places


def release_layout(link: PacketLink) -> data.StructLayout:
    return data.StructLayout({"slot": index_bits(slots(link)), "last_byte": last_byte_bits(link)})
