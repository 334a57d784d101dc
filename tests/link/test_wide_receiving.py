"""The blocks of a receiver whose beats hold several words, each by itself."""

import random
import struct

import pytest

from blocks import column, flow, simulate, trace
from gebr_hdl.common.packet_fifo import MARGIN
from gebr_hdl.common.update_ram import UpdateRam
from gebr_hdl.component import layout_of
from gebr_hdl.link.base import packet_fields
from gebr_hdl.link.parts.word_padder import WordPadder
from gebr_hdl.link.parts.words import code_symbol, word_format
from gebr_hdl.link.wide.envelope_stripper import WideEnvelopeStripper
from gebr_hdl.link.wide.fec_decoder import WideDecoderSwitch, WideFecDecoder
from gebr_hdl.link.wide.frame_checker import WideFrameChecker
from gebr_hdl.link.wide.header_decoder import HeaderDecoder
from gebr_hdl.link.wide.packet_finder import PacketFinder
from gebr_hdl.link.wide.rebuilt_buffer import RebuiltBuffer
from gebr_hdl.link.wide.receiving import MARGIN as WIDE_MARGIN
from gebr_hdl.link.wide.receiving import WideFrameStore
from gebr_hdl.link.wide.unpacker import WideUnpacker
from gebr_hdl.link.wide.word_ring import WordRing
from gebr_ref import PacketLink
from gebr_ref.link.frames import NO_POINTER, parsed
from gebr_ref.link.packing import BodyReader, BodyWriter
from link_support import framed, joined, planned, words

WIDTHS = [128, *(pytest.param(width, marks=pytest.mark.slow) for width in (256, 512))]
each_width = pytest.mark.parametrize("width", WIDTHS[:2])


def ends_of(width, k=2, r=1, max_packet=40):
    """A link with two arrays a block, and its bus."""
    link = PacketLink(k, r, max_frame=1000, symbol_bits=width)
    size = 2 * link.array_bytes + 24
    link = PacketLink(k, r, max_frame=size, max_packet=max_packet, symbol_bits=width)
    return link, word_format(width, link)


def beats_of(raw, width):
    """As they leave a wide padder."""
    size, beats = width // 8, words(raw + bytes(-len(raw) % (width // 8)), width)
    marks = {"has_data": 1, "last_byte": size - 1}
    tokens = [{"data": beat["data"], "ends": beat["last"]} | marks for beat in beats]
    tokens[-1]["last_byte"] = (len(raw) - 1) % size
    return tokens


@pytest.mark.parametrize(("apart", "sees_write"), [(3, False), (4, True)])
def test_a_wide_ram_shows_a_write_to_a_visit_four_clocks_later(apart, sees_write):
    clocks = [{} for _ in range(12)]
    clocks[0] |= {"address": 5, "writes": 1}
    clocks[3] |= {"update": 9}
    clocks[apart] |= {"address": 5}
    clocks[6] |= {"address": 5, "clears": 1}
    seen = trace(UpdateRam(8, 20, 4, free_registers=1), clocks, "word")
    assert (seen[apart + 3] == 9, seen[9]) == (sees_write, 0)


@each_width
def test_the_stripper_keeps_a_frames_length_and_marks_one_that_is_a_word_short(width):
    link, word = ends_of(width)
    layout = WordPadder(layout_of(packet_fields(width, "")), word, None).layout
    frames = [framed(link, [b"x" * length])[0] for length in range(8, width // 8 + 9, 8)]
    raws = [raw for f in frames for raw in (f, f + b"\xff" * 40, f[:-8], b"\0" + f[1:])]
    beats = [beat for raw in raws for beat in beats_of(raw, width)] + [{"ends": 1}]
    moved = flow(WideEnvelopeStripper(link, layout, word), {"i": beats}, watched=("refuses",))
    got, raw = [], b""
    for beat in moved["o"]:
        raw += joined([beat], width) * beat["has_data"]
        if beat["ends"]:
            got.append((raw.rstrip(b"\0"), beat["is_bad"]))
            raw = b""
    kept = [(f, 0, f, 0, f[:-8], 1) for f in (bytes(8) + frame[8:] for frame in frames)]
    assert got == [(one[at].rstrip(b"\0"), one[at + 1]) for one in kept for at in (0, 2, 4)]
    assert sum(moved["refuses"]) == len(frames) + 1


@pytest.mark.parametrize(
    ("width", "lead"), [(128, 1), pytest.param(256, 3, marks=pytest.mark.slow)]
)
def test_the_checker_finds_a_trailer_in_any_lane_with_no_gap_between_frames(width, lead):
    link, word = ends_of(width)
    frames = [framed(link, [b"x" * length])[0][8:] for length in range(8, width // 8 + 1, 8)]
    flipped = frames[0][:9] + b"\1" + frames[0][10:]
    raws = [*frames, frames[0] + bytes(width // 4), flipped, frames[0][:8], bytes(8), frames[0]]
    inputs = [
        {name: beat[name] for name in ("data", "has_data", "ends")}
        for raw in raws
        for beat in beats_of(bytes(8 * lead) + raw, width)
    ]
    checker = WideFrameChecker(link, word, lead)
    seen = trace(checker, inputs + [{}] * checker.latency, "has_verdict", "verdict")
    verdicts = [verdict for has_verdict, verdict in seen if has_verdict]
    assert column(verdicts, "is_intact") == [1] * len(frames) + [1, 0, 0, 0, 1]
    assert column(verdicts[: len(frames) + 1], "last_word") == [*range(1, len(frames) + 1), 1]
    assert verdicts[-1]["fields"] == {"session": 7, "pointer": 0, "one": 1}


@each_width
def test_the_frame_store_gives_the_block_from_lane_0_and_zeros_after_it(width):
    (link, word), lanes = ends_of(width), width // 64
    raw = b"".join(struct.pack("<Q", number) for number in range(1, 4 * lanes + 1))
    writes = [{"data": beat["data"], "pushes": 1} for beat in words(raw, width)]
    fetches = [{"last_word": last, "is_read": 1} for last in range(2 * lanes)]
    store = WideFrameStore(*planned(link, width), word)
    moved = flow(store, {"fetch": fetches}, before=writes, pauses=0.2, watched=("o.payload",))
    beats = [moved["o.payload"][beat["clock"] + WideFecDecoder.data_lag] for beat in moved["o"]]
    blocks = [raw[16 : 24 + 8 * last] for last in range(2 * lanes)]
    assert joined(beats, width) == b"".join(b + bytes(-len(b) % (8 * lanes)) for b in blocks)


@pytest.mark.parametrize("spare", [0, 1])
def test_the_frame_store_and_the_ring_are_full_with_their_margin_left(spare):
    link, word = ends_of(128)
    _, plan = planned(link, 128)
    pushes = [{"pushes": 1}] * (plan.store_rows - WIDE_MARGIN - spare)
    assert trace(WideFrameStore(link, plan, word), pushes + [{}] * 3, "has_room")[-1] == spare
    pushes = [{"pushes": 1, "top": 0}] * (2 * (32 - MARGIN) - spare)
    assert trace(WordRing(128, 32), pushes + [{}] * 3, "has_room")[-1] == spare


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


@pytest.mark.parametrize(
    ("length", "top", "due"),
    [
        # Whether it is kept, whether the next header is in this beat, and whether it is near.
        (0, 3, (0, 1, 1)),
        (1, 3, (1, 1, 1)),
        (8, 3, (1, 1, 1)),
        (8, 2, (1, 0, 0)),
        (9, 3, (1, 0, 1)),
        (40, 3, (1, 0, 1)),
        (41, 3, (0, 0, 0)),
        (65535, 3, (0, 0, 0)),
    ],
)
def test_the_decoder_tells_where_the_header_after_one_in_lane_1_lies(length, top, due):
    body = {"data": length << 64, "top": top, "at_pointer": 1, "pointer": 3}
    decoded = trace(HeaderDecoder(*ends_of(256), 8), [{"body": body}, {}, {}], "decoded")[-1]
    header = decoded["lanes"][1]
    assert (header["is_kept"], header["is_in_this"], header["is_near"]) == due
    assert header["distance"] == (-(-length // 8) - 2) % (1 << 14)
    assert decoded["at_pointer"] == (top == 3)


@pytest.mark.parametrize(("words_come", "is_whole"), [(1, False), (2, True)])
def test_the_finder_gives_a_packet_when_its_last_word_has_come_and_no_sooner(words_come, is_whole):
    link, word = ends_of(256)
    header = {"is_word": 1, "length": 40, "is_kept": 1, "distance": 2, "is_near": 1}
    beats = [{"top": 3, "at_pointer": 1, "address": 20, "lanes": {0: header}}]
    beats += [{"top": words_come - 1, "address": 24}, {"top": 3, "after_gap": 1, "address": 26}]
    finder = PacketFinder(link, HeaderDecoder(link, word, 8).decoded.shape())
    moved = flow(finder, {"i": beats}, (), held={"may_step": 1}, watched=("extent", "pushes"))
    extents = [one for one, pushes in zip(moved["extent"], moved["pushes"], strict=True) if pushes]
    packets = [(one["start"], one["last_byte"]) for one in extents if one["is_packet"]]
    assert packets == [(21, 39)] * is_whole and extents[-1]["start"] == 26


def body_beats(body, pointer, width, **marks):
    lanes, beats = width // 64, []
    for at, beat in enumerate(words(body, width)):
        top = min(len(body) // 8 - at * lanes, lanes) - 1
        place = {"top": top, "at_pointer": pointer // lanes == at, "pointer": pointer % lanes}
        beats.append(beat | place | (marks if at == 0 else {}))
    return beats


@pytest.mark.parametrize("width", WIDTHS)
def test_the_unpacker_does_as_the_model_with_bodies_of_any_size_and_gaps(width):
    (link, word), rng = ends_of(width, max_packet=100), random.Random(width)
    counters, beats, due = {"lost": 0, "dropped": 0}, [], []
    writer, reader = BodyWriter(width // 8 + 8), BodyReader(range(1, 101), counters)
    reader.restart(is_from_start=True)
    lengths = [rng.choice([0, 1, 8, 100, 101, rng.randint(1, 100)]) for _ in range(40)]
    bodies = []
    for length in [*lengths, 40 * width // 8, 3]:
        bodies += writer.add(rng.randbytes(length))
        bodies += writer.close() if rng.random() < 0.2 or length == 3 else []
    marks = {"after_gap": 1, "restarts": 1, "is_from_start": 1}
    for number, (body, pointer) in enumerate(bodies):
        if number < 40 and number % 7 == 3:
            marks = {"after_gap": 1}
            continue
        if number % 5 == 2:
            # As if from another run: any other pointer, or this one with another packet's number.
            at = pointer * 8 + 4
            if pointer == NO_POINTER or number % 2:
                body, pointer = bytes(len(body)), rng.randrange(len(body) // 8)
            else:
                body = body[:at] + bytes([body[at] ^ 64]) + body[at + 1 :]
        beats, marks = beats + body_beats(body, pointer, width, **marks), {}
        due += reader.add(number, body, pointer)

    def offered(read):
        # As from the packet store, beats still come for six clocks once `ready` is low.
        on_the_way = [None] * 6
        for _ in range(len(beats) + 400):
            on_the_way.append(beats.pop(0) if beats and read("i.ready") else None)
            beat = on_the_way.pop(0)
            yield {"i.valid": bool(beat), "i.payload": beat or {}, "o.ready": rng.random() < 0.7}

    watched = ("o.valid", "o.ready", "o.payload", "lost", "drops")
    seen, got = trace(WideUnpacker(link, word), offered, *watched), [b""]
    for valid, ready, beat, *_ in seen:
        assert valid or not got[-1]
        if valid and ready:
            got[-1] += joined([beat], width)[: beat["keep"].bit_count()]
            got += [b""] * beat["last"]
    assert got[:-1] == due and all(counters.values())
    assert [sum(clock[at] for clock in seen) for at in (3, 4)] == list(counters.values())


@pytest.mark.parametrize("arrays", [1, 2])
def test_the_buffer_puts_rows_in_order_and_announces_a_block_once_it_is_whole(arrays):
    link, word = ends_of(128, 3, 2)
    buffer, rows = RebuiltBuffer(link, code_symbol(link, word), 2), [2, 0, 3, 1] * arrays
    clocks = [{"arrays": arrays} for _ in range(40)]
    for at, row in enumerate(rows):
        clocks[at + at // 4]["step"] = {"writes": 1, "row": row, "slot": 1, "column": 2}
        clocks[at + at // 4 + 2]["data"] = 10 + at // 4 * 4 + row
    clocks[20]["next_column.ready"] = 1
    seen = trace(buffer, clocks, "is_empty", "next_column.valid", "o.valid", "o.payload")
    last_step = 5 * arrays - 2
    assert [clock[0] for clock in seen].index(0) == last_step + 2 and seen[-1][0]
    assert [clock[1] for clock in seen].index(1) == last_step + 4
    sent = [(beat["data"], beat["last"]) for *_, valid, beat in seen if valid]
    assert sent == [(10 + at, at == len(rows) - 1) for at in range(len(rows))]


@pytest.mark.parametrize(
    "lost", [(0, 2), *(pytest.param(one, marks=pytest.mark.slow) for one in ((0,), (1, 4)))]
)
def test_a_wide_decoder_finishes_a_solve_before_its_blocks_are_taken(lost):
    link, word = ends_of(128, 3, 2, max_packet=120)
    blocks = [parsed(link, raw).block for raw in framed(link, [bytes(range(110))] * 3)]
    came = [j for j in range(5) if j not in lost]
    jobs = [{"column": j, "opens": j == came[0]} for j in came]
    jobs.append({"solves": 1, "erased": sum(1 << j for j in lost), "k": 3, "r": 2})
    beats = [beat for j in came for beat in words(blocks[j], 128)]
    dut, columns, rebuilt = WideFecDecoder(link, word, 1), [], []

    async def bench(ctx):
        late_data = [0] * WideFecDecoder.data_lag
        for clock in range(400):
            beat = beats[0] if beats else {"data": 0, "last": 0}
            late_data.append(beat["data"])
            ctx.set(dut.i.payload, beat | {"data": late_data.pop(0)})
            ctx.set(dut.job.payload, jobs[0] if jobs else {})
            ctx.set(dut.i.valid, bool(beats))
            ctx.set(dut.job.valid, bool(jobs))
            ctx.set(dut.next_column.ready, clock >= 300)
            del jobs[: ctx.get(dut.job.ready)], beats[: ctx.get(dut.i.ready)]
            if clock == 299:
                assert not jobs and not rebuilt and ctx.get(dut.is_sending)
            if clock >= 300 and ctx.get(dut.next_column.valid):
                columns.append(ctx.get(dut.next_column.payload.column))
            if ctx.get(dut.o.valid):
                rebuilt.append({"data": ctx.get(dut.o.payload.data)})
            await ctx.tick()
        assert not ctx.get(dut.is_sending)

    simulate(dut, bench)
    assert columns == [j for j in lost if j < 3]
    assert joined(rebuilt, 128) == b"".join(blocks[j] for j in columns)


@pytest.mark.parametrize(
    ("lead", "is_data", "waits"), [(0, 0, 0), (0, 1, 1), (1, 1, 0), (20, 1, 0), (21, 0, 1)]
)
def test_while_a_decoder_sends_it_takes_columns_and_its_round_is_protected(lead, is_data, waits):
    link = PacketLink(10, 4, mtu=1500, symbol_bits=256)
    word = word_format(256, link)
    sending = {"first": 500 + lead, "is_data": is_data, "is_sending": 1, "checker_is_idle": 1}
    inputs = [{"solve.valid": 1, "solve.payload": {"first": 500}}, {"job0.ready": 1}]
    inputs = [one | sending for one in inputs + [{"job.valid": 1}] * 4]
    inputs += [{"checker_is_idle": 1}] * 4
    switch = WideDecoderSwitch(*planned(link, 256), word)
    seen = trace(switch, inputs, "is_busy", "must_wait", "job0.valid", "job0.payload.solves")
    assert seen[1][2:] == (1, 1) and seen[5] == (1, waits, 1, 0) and seen[-1][0] == 0
