import pytest

from blocks import column, flow
from gebr_hdl.link.format_1.sending import Format1Framer
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_ref.link.frames import Header
from inputs.sending import FILLED, LINK, MARKED, PACKET, SYMBOL
from link_support import joined


def test_the_framer_puts_each_body_between_a_header_and_a_trailer():
    plans = [{"first": 5, "lane": 1}, {"k": 2, "r_less_one": 1, "place": 1, "is_parity": 1}]
    inputs = {
        "plan": plans,
        "i": [PACKET | {"data": 7, "last_byte": 3}],
        "parity": [{"data": 9, "last": 1}],
    }
    moved = flow(
        Format1Framer(LINK, FILLED, SYMBOL),
        inputs,
        (),
        held={"may_push": 1},
        watched=("pushes", "beat"),
    )
    beats = [beat for pushes, beat in zip(moved["pushes"], moved["beat"], strict=True) if pushes]
    assert joined(beats[::3]) == Header(5, 0, 1, 0).packed(LINK) + Header(0, 0, 0, 1, 2, 2).packed(
        LINK
    )
    assert column(beats[1::3], "data") == [7, 9] and column(beats, "is_coded") == [0, 1, 1, 0, 0, 0]
    assert [(beat["is_trailer"], beat["last_byte"]) for beat in beats[2::3]] == [(1, 3), (1, 7)]


@pytest.mark.parametrize("width", [8, 32])
def test_the_framer_takes_several_beats_for_a_word_and_voids_a_bad_packet(width):
    symbol = word_format(width)
    framer = Format1Framer(LINK, WordPadder(MARKED, symbol, 40).layout, symbol)
    inputs = {"plan": [{"first": 0x123456}], "i": [PACKET | {"is_bad": 1}]}
    moved = flow(framer, inputs, (), held={"may_push": 1}, watched=("pushes", "beat"))
    beats = [beat for pushes, beat in zip(moved["pushes"], moved["beat"], strict=True) if pushes]
    assert joined(beats[: symbol.beats], width) == Header(0x123456, 0, 0, 0).packed(LINK)
    trailer = beats[symbol.beats + 1 :]
    assert column(trailer, "place") == list(range(symbol.beats))
    assert column(beats, "last") == [0] * 2 * symbol.beats + [1]
    assert {(b["is_trailer"], b["is_void"], b["last_byte"]) for b in trailer} == {(1, 1, 7)}
