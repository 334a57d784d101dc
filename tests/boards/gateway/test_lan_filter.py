from blocks import flow
from gebr_boards.gateway.lan_filter import LinkLocalMarker
from gebr_ref.link.ethernet import is_link_local
from inputs.gateway import beats_of


def test_a_frame_is_marked_only_for_a_reserved_address_or_the_type_of_pause():
    starts = [bytes.fromhex(one) for one in ("0180c200000e 020000000001 88cc", "02" * 12 + "8808")]
    numbers = [int.from_bytes(start) ^ 1 << bit >> 1 for start in starts for bit in range(113)]
    frames = [number.to_bytes(14) + bytes.fromhex("0180c20000008808") for number in numbers]
    moved = flow(LinkLocalMarker(), {"i": beats_of(frames, 16)}, pauses=0.2)["o"]
    marks = [beat["user"] for beat in moved if beat["last"]]
    assert marks == list(map(is_link_local, frames)) and sum(marks) == 69 + 97
