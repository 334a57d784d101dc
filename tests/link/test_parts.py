"""The blocks that both ends of a link use, each by itself."""

import random
import zlib

import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import data

from blocks import column, flow, latency, trace
from gebr_hdl.common.banked_ram import BankedRam
from gebr_hdl.common.crc import Crc32
from gebr_hdl.common.event_counter import EventCounter
from gebr_hdl.common.fifo import Fifo
from gebr_hdl.common.packet_fifo import MARGIN, PacketFifo
from gebr_hdl.common.timer import Timer
from gebr_hdl.common.two_writer_ram import TwoWriterRam
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.column_scanner import ColumnScanner
from gebr_hdl.link.parts.frame_check import half_mixed
from gebr_hdl.link.parts.width_converters import Downsizer, Upsizer
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import word_format
from gebr_ref import PacketLink
from gebr_ref.link.frames import frame_check
from gebr_sim.traffic.scenarios import Packet


def bytes_layout(width):
    return layout_of(packet_fields(width, ""))


def test_an_event_counter_sums():
    assert trace(EventCounter(3), [{"amount": n} for n in (1, 0, 7, 0, 0)], "value") == [
        0,
        0,
        1,
        1,
        8,
    ]


@pytest.mark.parametrize("clocks", [1, 4, 5])
def test_a_timer_counts_only_its_ticks_and_starts_again(clocks):
    inputs = [{"ticks": 1}, {"ticks": 0}] * clocks + [{"restarts": 1}, {}]
    assert trace(Timer(clocks), inputs, "is_due") == [0] * (2 * clocks - 1) + [1, 1, 0]


@pytest.mark.parametrize("width", [8, 32, 64])
def test_the_crc_is_zlibs(width):
    message = random.Random(1).randbytes(24)
    beats = [{"data": beat["data"], "has_data": 1} for beat in Packet(message).beats(width)]
    values = trace(Crc32(width), [beats[0], {"clears": 1}, *beats, {}, {}], "value")
    assert values[-1] == zlib.crc32(message)


@pytest.mark.parametrize(("mtu", "rounds"), [(None, 4), (1500, 12)])
def test_two_halves_make_the_frame_check(mtu, rounds):
    m, link = Module(), PacketLink(1, 1, mtu=mtu)
    m.value = Signal(32)
    m.finished = half_mixed(m, link, half_mixed(m, link, m.value, "half"), "whole")
    seen = trace(m, [{"value": 0x12345678}, *[{}] * (rounds // 2)], "finished")
    assert seen[-1] == frame_check(0x12345678, rounds)


@pytest.mark.parametrize("slack", [0, 6])
def test_a_fifo_keeps_every_beat_that_was_on_its_way(slack):
    rng, granted, got = random.Random(1), [0] * slack, []

    def inputs(read):
        for clock in range(600):
            granted.append(read("has_room"))
            is_ready = clock % 100 > 40 and rng.random() < 0.8
            got.extend([read("o.payload")] * (read("o.valid") and is_ready))
            yield {"pushes": granted[clock], "beat": sum(granted[:clock]), "o.ready": is_ready}

    trace(Fifo(10, slack), inputs, "has_room")
    assert len(got) > 200 and got == list(range(len(got)))


@pytest.mark.parametrize("words", [100, 9000])
def test_a_banked_ram_reads_what_was_written(words):
    ram, places = BankedRam(8, words), [0, words // 2, words - 1]
    writes = [{"write_address": at, "write_data": n, "writes": 1} for n, at in enumerate(places, 1)]
    reads = [{"read_address": at} for at in places]
    assert trace(ram, [*writes, *reads, *[{}] * ram.latency], "read_data")[-3:] == [1, 2, 3]


@pytest.mark.parametrize("length", [1, 8, 9, 32, 41])
def test_a_downsizer_and_an_upsizer_keep_the_bytes(length):
    packet = Packet(bytes(range(length)))
    wide, narrow = packet.beats(256) * 2, packet.beats(64) * 2
    for block, given, due in (
        (Downsizer(bytes_layout(256), 64), wide, narrow),
        (Upsizer(64, 256), narrow, wide),
    ):
        moved = flow(block, {"i": given}, pauses=0.3)["o"]
        for got, beat in zip(moved, due, strict=True):
            assert (got["keep"], got["last"]) == (beat["keep"], beat["last"])
            assert (got["data"] ^ beat["data"]) % 256 ** beat["keep"].bit_count() == 0


@pytest.mark.parametrize("width", [8, 32, 64])
@pytest.mark.parametrize("length", [0, 1, 8, 13, 14, 30])
def test_a_padder_pads_to_words_and_cuts_at_its_limit(width, length):
    packet, padder = (
        bytes(range(1, length + 1)),
        WordPadder(bytes_layout(width), word_format(width), 13),
    )
    beats = flow(padder, {"i": Packet(packet).beats(width) * 2}, pauses=0.3)["o"]
    body = b"".join(b["data"].to_bytes(width // 8, "little") for b in beats if b["has_data"])
    assert body == (packet + bytes(-length % 8))[:16] * 2
    assert [b["is_bad"] for b in beats if b["ends"]] == [length > 13] * 2
    assert not 0 < length <= 13 or beats[-1]["last_byte"] == (length - 1) % 8


def test_a_padder_keeps_its_latency_and_flags_a_hole():
    padder = WordPadder(bytes_layout(32), word_format(32), 13)
    moved = flow(padder, {"i": Packet(bytes(8), frozenset([3])).beats(32)})
    assert latency(moved) == padder.latency and moved["o"][-1]["is_bad"]


@pytest.mark.parametrize("fills", [False, True])
def test_a_scanner_visits_the_arrays_of_a_block_or_of_its_group(fills):
    scanner = ColumnScanner(PacketLink(1, 2, max_packet=40), word_format(64), 2, fills=fills)
    jobs = [{"group": 1, "column": j, "opens": not j, "has_block": 1} for j in (0, 2)]
    words = [{"data": word, "last": word > 3} for word in (1, 2, 4, 8)]
    moved = flow(
        scanner,
        {"job": jobs, "i": words},
        (),
        held={"may_step": 1},
        watched=("steps", "step", "data"),
    )
    clocks = [at for at, steps in enumerate(moved["steps"]) if steps]
    steps, zeros = [moved["step"][at] for at in clocks], [0, 0, 0] * fills
    assert [moved["data"][at + scanner.data_delay] for at in clocks] == [
        1,
        2,
        3,
        4,
        0,
        4,
        8,
        0,
        8,
        *zeros,
    ]
    assert column(steps, "is_first") == [1] * 6 + [0, 0, 0, *zeros]
    assert [step["base"] + step["rows"][1] for step in steps][:9] == [
        9,
        10,
        11,
        12,
        13,
        14,
        11,
        9,
        10,
    ]


@pytest.mark.parametrize("width", [8, 16, 64])
@pytest.mark.parametrize("limit", [1, 7, 8, 9, 16, 17])
def test_a_padder_takes_its_limit_and_not_a_byte_more(width, limit):
    padder = WordPadder(bytes_layout(width), word_format(width), limit)
    beats = [beat for n in (limit, limit + 1, limit) for beat in Packet(bytes(n)).beats(width)]
    ends = [beat for beat in flow(padder, {"i": beats})["o"] if beat["ends"]]
    assert column(ends, "is_bad") == [0, 1, 0]


def test_a_banked_ram_keeps_the_words_beside_each_boundary_apart():
    ram, places = BankedRam(8, 3 * 4096), [0, 4095, 4096, 8191, 8192, 3 * 4096 - 1]
    writes = [{"write_address": at, "write_data": n, "writes": 1} for n, at in enumerate(places, 1)]
    reads = [{"read_address": at, "write_address": at} for at in places]
    seen = trace(ram, [*writes, *reads, *reads, *[{}] * ram.latency], "read_data")
    assert seen[-6:] == [1, 2, 3, 4, 5, 6]


def test_a_packet_fifo_lets_out_only_what_is_committed():
    def push(value, commits=0):
        return {"beat": {"data": value}, "pushes": 1, "commits": commits}

    fifo = PacketFifo(data.StructLayout({"data": 8}), 8)
    before = [push(1), push(2, 1), push(3), {"aborts": 1}, push(4, 1), push(5)]
    assert column(flow(fifo, {}, before=before, pauses=0.5)["o"], "data") == [1, 2, 4]
    assert trace(fifo, [push(1, 1), *[{}] * 6], "o.valid").index(1) == fifo.latency


@pytest.mark.parametrize("words", [15, 16, 47])
def test_a_packet_fifo_holds_its_words_and_all_that_is_on_its_way(words):
    fifo, rooms = PacketFifo(data.StructLayout({"data": 8}), words), [0] * 12

    def inputs(read):
        for _ in range(2 * fifo.depth):
            rooms.append(read("has_room"))
            yield {"pushes": rooms[-13]}

    trace(fifo, inputs, "has_room")
    assert words < fifo.depth - MARGIN <= sum(rooms) < fifo.depth


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize("start", [8, 9])
def test_two_writers_fill_a_ram_at_once(lag, start):
    m = Module()
    m.submodules.ram = m.ram = ram = TwoWriterRam(8, 17)
    m.first, m.second = ram.writes
    runs = [{"first": {"address": at, "data": at + 1, "enable": 1}} for at in range(8)] + [{}]
    for at in range(8):
        runs[at + lag]["second"] = {"address": start + at, "data": at + 9, "enable": 1}
    reads = [{"ram.read_address": at} for at in (*range(8), *range(start, start + 8))]
    seen = trace(m, [*runs, {}, {}, {}, *reads, *[{}] * ram.latency], "ram.read_data")
    assert seen[-16:] == list(range(1, 17))
