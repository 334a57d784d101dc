import pytest

from blocks import trace
from gebr_hdl.link.wide.header_decoder import HeaderDecoder
from gebr_hdl.link.wide.packet_finder import PacketFinder
from inputs.wide_receiving import ends_of


@pytest.mark.parametrize(("words_come", "is_whole"), [(1, False), (2, True)])
def test_the_finder_gives_a_packet_when_its_last_word_has_come_and_no_sooner(words_come, is_whole):
    link, word = ends_of(256)
    header = {"is_word": 1, "length": 40, "is_kept": 1, "distance": 2, "is_near": 1}
    beats = [{"top": 3, "at_pointer": 1, "address": 20, "lanes": {0: header}}]
    beats += [{"top": words_come - 1, "address": 24}, {"top": 3, "after_gap": 1, "address": 26}]
    finder = PacketFinder(link, HeaderDecoder(link, word, 8).decoded.shape(), 0)
    clocks = [{"beat": beat, "arrives": 1} for beat in beats] + [{"may_step": 1}] * 20
    extents = [one for one, pushes in trace(finder, clocks, "extent", "pushes") if pushes]
    packets = [(one["start"], one["last_byte"]) for one in extents if one["is_packet"]]
    assert packets == [(21, 39)] * is_whole and extents[-1]["start"] == 26
