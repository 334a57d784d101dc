"""The payloads of the streams between the receiver's blocks."""

from amaranth.lib import data

from gebr_ref import PacketLink
from gebr_ref.link.frames import NUMBER_BITS, SESSION_BITS

from ...common.named_values import NamedValues
from ...common.registers import extended
from ...common.symbol_format import index_bits
from ..parts.words import BYTE_INDEX_BITS, column_bits, group_fields

# The frames that may wait while a group is solved, for each group of a round.
_WAITING_FRAMES = 5


class Opcode(NamedValues, shape=2):
    """What the reorder buffer is asked to do."""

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
    fetch = fetch_layout(link).members
    return data.StructLayout(
        {
            **group_fields(link),
            **code_fields(link),
            "column": column_bits(link),
            "session": SESSION_BITS,
            "last_word": fetch["last_word"],
            "end": fetch["end"],
            "is_refused": 1,
            "is_parity": 1,
            "is_last_parity": 1,
        }
    )


def classified_layout(link: PacketLink) -> data.StructLayout:
    return extended(
        frame_layout(link),
        is_stale=1,  # far too late, or from the sender's run before
        restarts=1,  # the first of a new run
        is_newest=1,  # no later round has begun
        continues=1,  # its round is the newest, and had begun already
    )


def decoder_job_fields(link: PacketLink) -> dict[str, int]:
    """Add a ``column`` to a ``group``; or if it ``solves``, rebuild the data that is ``erased``."""
    numbers = {"group": index_bits(open_groups(link)), "column": column_bits(link)}
    return numbers | code_fields(link) | {"erased": link.k + link.r, "opens": 1, "solves": 1}


def packet_position_fields(link: PacketLink) -> dict[str, int]:
    return group_fields(link) | {"place": index_bits(link.k)}


def command_layout(link: PacketLink) -> data.StructLayout:
    """All that is to be done for a frame, a solve or a timeout."""
    return data.StructLayout(
        {
            **fetch_layout(link).members,
            **decoder_job_fields(link),
            **packet_position_fields(link),
            "restarts": 1,  # a RESTART goes before the opcode
            "has_request": 1,  # the opcode goes to the reorder buffer
            "fetches": 1,  # the frame store has a frame to read or to skip
            "decodes": 1,  # the decoder gets a job
            "opcode": Opcode,
        }
    )


def descriptor_layout(link: PacketLink) -> data.StructLayout:
    return data.StructLayout(packet_position_fields(link) | {"opcode": Opcode, "is_rebuilt": 1})


REQUEST = data.StructLayout({"opcode": Opcode, "number": NUMBER_BITS, "is_rebuilt": 1})


def last_byte_bits(link: PacketLink) -> int:
    return index_bits(link.packet_words) + BYTE_INDEX_BITS


def check_layout(link: PacketLink) -> data.StructLayout:
    return data.StructLayout({"is_good": 1, "is_void": 1, "last_byte": last_byte_bits(link)})


def slots(link: PacketLink) -> int:
    """How many packets the packet store holds."""
    return 2 if link.any_order else link.places


def release_layout(link: PacketLink) -> data.StructLayout:
    return data.StructLayout({"slot": index_bits(slots(link)), "last_byte": last_byte_bits(link)})
