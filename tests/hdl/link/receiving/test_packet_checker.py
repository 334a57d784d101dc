import pytest

from blocks import flow
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.packet_checker import PacketChecker
from gebr_ref import PacketLink
from gebr_ref.link.frames import Header
from gebr_sim.traffic.core_receiver import forged
from inputs.delivering import NUMBERS, each_width
from link_support import words


@each_width
@pytest.mark.parametrize(
    ("extra", "place", "is_wanted", "fills"),
    [(0, 3, 1, 1), (1, 3, 1, 0), (0, 2, 1, 0), (0, 3, 0, 0)],
)
def test_a_rebuilt_block_must_fit_and_match_its_own_header(width, extra, place, is_wanted, fills):
    link = PacketLink(4, 3, max_packet=17, interleave=3)
    frame = forged(link, Header(NUMBERS - 1, 5, 2, 3), bytes(17 + extra))
    inputs = {
        "descriptor": [{"first": NUMBERS - 1, "round": 5, "lane": 2, "place": place}],
        "body": lambda moved: words(frame[8:], width) if moved["descriptor"] else [],
    }
    checker, held = PacketChecker(link, word_format(width)), {"answer": {"is_wanted": is_wanted}}
    moved = flow(checker, inputs, ("request", "fill"), pauses=0.2, held=held, watched=("rebuilds",))
    assert [fill["contents"]["last_byte"] for fill in moved["fill"]] == [16] * fills
    assert sum(moved["rebuilds"]) == fills
