import random

from blocks import trace
from gebr_hdl.axi_memory.read_buffer import ReadBuffer
from gebr_hdl.axi_memory.read_issuer import RUN_LINES
from inputs.axi import SHAPE, request_of, some_bursts, stays_of


def test_each_beat_has_its_word_and_its_lines_response():
    rng, bursts = random.Random(1), [one for one in some_bursts(14) if one.beats <= 16]
    lines, got = [line for burst in bursts for line, _ in stays_of(burst)], []

    def inputs(read):
        for clock in range(300):
            values = {"r.ready": rng.random() < 0.7}
            if clock < len(bursts):
                request = request_of(bursts[clock])
                values |= {"has_burst": 1, "burst": request | {"addr": request["addr"] % 32}}
            if clock < len(lines):
                values |= {"has_line": 1, "line": 2 * lines[clock] | 2 * lines[clock] + 1 << 64}
            if 0 < clock <= len(lines):
                values["response"] = lines[clock - 1] % 4
            got.extend([tuple(read("r.payload").values())] * (read("r.valid") & values["r.ready"]))
            yield values

    trace(ReadBuffer(SHAPE), inputs, "has_room")
    assert got == [
        (burst.tag, span.start // 8, span.start // 16 % 4, at == burst.beats - 1)
        for burst in bursts
        for at, span in enumerate(burst.spans())
    ]


def test_no_more_lines_are_asked_for_than_it_holds():
    def inputs(read):
        for clock in range(60):
            yield {"may_ask": 1, "asked_lines": RUN_LINES * (clock % 2 and asks[-1])}
            asks.append(read("has_room"))

    asks = [0]
    assert 96 <= sum(trace(ReadBuffer(SHAPE), inputs, "asked_lines")) <= 128
