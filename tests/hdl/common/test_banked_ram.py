import pytest

from blocks import trace
from gebr_hdl.common.banked_ram import BankedRam


@pytest.mark.parametrize("words", [100, 9000])
def test_a_banked_ram_reads_what_was_written(words):
    ram, places = BankedRam(8, words), [0, words // 2, words - 1]
    writes = [{"write_address": at, "write_data": n, "writes": 1} for n, at in enumerate(places, 1)]
    reads = [{"read_address": at} for at in places]
    assert trace(ram, [*writes, *reads, *[{}] * ram.latency], "read_data")[-3:] == [1, 2, 3]


def test_a_banked_ram_keeps_the_words_beside_each_boundary_apart():
    ram, places = BankedRam(8, 3 * 4096), [0, 4095, 4096, 8191, 8192, 3 * 4096 - 1]
    writes = [{"write_address": at, "write_data": n, "writes": 1} for n, at in enumerate(places, 1)]
    reads = [{"read_address": at, "write_address": at} for at in places]
    seen = trace(ram, [*writes, *reads, *reads, *[{}] * ram.latency], "read_data")
    assert seen[-6:] == [1, 2, 3, 4, 5, 6]
