import pytest

from blocks import simulate, trace
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.wide.fec_decoder import WideDecoderSwitch, WideFecDecoder
from gebr_ref import PacketLink
from gebr_ref.link.frames import parsed
from inputs.wide_receiving import ends_of
from link_support import framed, joined, planned, words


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
