import pytest

from blocks import trace
from gebr_hdl.link.wide.word_ring import WordRing
from inputs.wide_receiving import WIDTHS


@pytest.mark.parametrize("width", WIDTHS)
def test_the_ring_joins_short_beats_and_reads_from_any_word(width):
    ring, lanes, stored, clocks = WordRing(width, 32), width // 64, [], []
    for top in [*range(lanes), lanes - 1, lanes - 1]:
        numbers = [len(stored) + lane + 1 if lane <= top else 999 for lane in range(lanes)]
        clocks.append({"data": sum(n << 64 * at for at, n in enumerate(numbers))})
        clocks[-1] |= {"top": top, "pushes": 1}
        stored += numbers[: top + 1]
    reads = [(start, start % lanes) for start in range(len(stored) - lanes)]
    clocks += [{}] * 2 + [{"tail": start, "read_top": top} for start, top in reads]
    seen = trace(ring, clocks + [{}] * ring.latency, "read_data")[-len(reads) :]
    due = [stored[start : start + top + 1] for start, top in reads]
    assert seen == [sum(n << 64 * at for at, n in enumerate(numbers)) for numbers in due]
