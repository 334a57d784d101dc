"""The payloads of the streams between the receiver's blocks."""

from amaranth.lib import data

from gebr_ref import PacketLink
from gebr_ref.link.frames import SESSION_BITS

from ...common.named_values import NamedValues
from ...common.registers import extended
from ...common.symbol_format import index_bits
from ..parts.fields import BYTE_INDEX_BITS
from ..parts.words import column_bits, fields_of, group_fields
from .plan import ReceiverPlan


class Opcode(NamedValues, shape=2):
    """What the reorder buffer is asked to do."""

    PUT = 0  # a data frame's block follows
    EXPECT = 1  # a data frame with this number was sent
    GIVE_UP = 2  # on all that is missing, and on the rest of a packet that has begun
    RESTART = 3  # give up, and follow a new run of the sender


def open_groups(link: PacketLink) -> int:
    return link.window * link.interleave


def slots(link: PacketLink) -> int:
    """How many data frames the packet store holds."""
    return 2 if link.any_order else link.places


def code_fields(link: PacketLink) -> dict[str, int]:
    return {"k": link.k.bit_length(), "r": link.r.bit_length()}


def contents_layout(link: PacketLink) -> data.StructLayout:
    """What a data frame's trailer says of its body."""
    last_byte = index_bits(link.packet_words) + BYTE_INDEX_BITS
    return data.StructLayout({"last_byte": 0} | fields_of(link).marks | {"last_byte": last_byte})


def fetch_layout(link: PacketLink, plan: ReceiverPlan) -> data.StructLayout:
    """A frame in the store. ``last_word`` ends its block, and the next frame starts at ``end``."""
    last_word, end = index_bits(link.block_words), index_bits(plan.store_rows)
    return data.StructLayout({"last_word": last_word, "end": end, "is_read": 1})


def frame_layout(link: PacketLink, plan: ReceiverPlan) -> data.StructLayout:
    """A frame that has come. Of one that ``is_refused``, only ``end`` means anything."""
    fetch = fetch_layout(link, plan).members
    return data.StructLayout(
        {
            **group_fields(link),
            **code_fields(link),
            "column": column_bits(link),
            "session": SESSION_BITS,
            "digest": fields_of(link).digest_bits,
            "last_word": fetch["last_word"],
            "end": fetch["end"],
            "contents": contents_layout(link),
            "is_good": 1,  # a data frame's packet is not too long
            "is_refused": 1,
            "is_parity": 1,
            "is_last_parity": 1,
        }
    )


def classified_layout(link: PacketLink, plan: ReceiverPlan) -> data.StructLayout:
    return extended(
        frame_layout(link, plan),
        is_stale=1,  # far too late, or from the sender's run before
        restarts=1,  # the first of a new run
        is_newest=1,  # no later round has begun
        continues=1,  # its round is the newest, and had begun already
    )


def decoder_job_fields(link: PacketLink, groups: int) -> dict[str, int]:
    """Add a ``column`` to a ``group``; or if it ``solves``, rebuild the data that is ``erased``."""
    numbers = {"group": index_bits(groups), "column": column_bits(link)}
    return numbers | code_fields(link) | {"erased": link.k + link.r, "opens": 1, "solves": 1}


def position_fields(link: PacketLink) -> dict[str, int]:
    """Where a data frame lies in its run."""
    return group_fields(link) | {"place": index_bits(link.k)}


def command_layout(link: PacketLink, plan: ReceiverPlan) -> data.StructLayout:
    """All that is to be done for a frame, a solve or a timeout."""
    return data.StructLayout(
        {
            **fetch_layout(link, plan).members,
            **decoder_job_fields(link, open_groups(link)),
            **position_fields(link),
            "contents": contents_layout(link),
            "is_good": 1,
            "is_new": 1,  # its group did not have this frame yet
            "restarts": 1,  # a RESTART goes before the opcode
            "has_request": 1,  # the opcode goes to the reorder buffer
            "fetches": 1,  # the frame store has a frame to read or to skip
            "decodes": 1,  # a decoder gets a job
            "opcode": Opcode,
        }
    )


def descriptor_layout(link: PacketLink) -> data.StructLayout:
    return data.StructLayout(position_fields(link) | {"opcode": Opcode})


def request_layout(link: PacketLink) -> data.StructLayout:
    """A restart's ``number`` is the last of the new window, which may begin with the run."""
    return data.StructLayout({"opcode": Opcode, "number": link.number_bits, "is_from_start": 1})


def place_layout(link: PacketLink) -> data.StructLayout:
    """A place of the reorder window's ring, in an even or an odd ``phase``."""
    return data.StructLayout({"slot": index_bits(link.places), "phase": 1})


def answer_layout(link: PacketLink) -> data.StructLayout:
    """Where a block goes in the window and in the packet store. A repeat is not wanted."""
    slot = index_bits(slots(link))
    return data.StructLayout({"place": place_layout(link), "slot": slot, "is_wanted": 1})


def transfer_layout(link: PacketLink, plan: ReceiverPlan) -> data.StructLayout:
    return extended(command_layout(link, plan), answer=answer_layout(link))


def solve_layout(link: PacketLink) -> data.StructLayout:
    group = {"group": index_bits(open_groups(link)), "erased": link.k + link.r}
    return data.StructLayout(group | code_fields(link) | group_fields(link))


def fill_layout(link: PacketLink) -> data.StructLayout:
    """A block that is in the packet store, and is good."""
    return data.StructLayout({"place": place_layout(link), "contents": contents_layout(link)})


def release_layout(link: PacketLink) -> data.StructLayout:
    """A frame that may leave. It may come ``after_gap``, or be the first since a restart."""
    fields = {"slot": index_bits(slots(link)), "contents": contents_layout(link)}
    return data.StructLayout(fields | {"after_gap": 1, "restarts": 1, "is_from_start": 1})
