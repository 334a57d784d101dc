import random

from blocks import trace
from gebr_hdl.axi_memory.write_queue import WriteQueue
from gebr_sim.axi.bursts import Burst
from inputs.axi import SHAPE, request_of, some_bursts, stays_of


def test_each_stay_in_a_line_is_an_update_that_reads_unless_it_is_whole():
    rng, bursts = random.Random(1), [Burst(0, 80, 4), *some_bursts(20)]
    requests, spans = [*bursts], [span for burst in bursts for span in burst.spans()]
    updates, lines, pops = [], [], [0, 0]

    def inputs(read):
        for clock in range(900):
            values = {"is_enabled": clock > 5, "updates.ready": clock > 100 and rng.random() < 0.8}
            if requests:
                values |= {"aw.valid": 1, "aw.payload": request_of(requests[0])}
            if spans and rng.random() < 0.9:
                data = sum(at % 251 << at % 8 * 8 for at in spans[0])
                beat = {"data": data, "strb": sum(1 << at % 8 for at in spans[0])}
                values |= {"w.valid": 1, "w.payload": beat}
            pops.append(int(sum(pops) < len(updates)))
            yield values | {"pops": pops[-1]}

    def watch(read):
        for name, waiting in (("aw", requests), ("w", spans)):
            if read(f"{name}.valid") and read(f"{name}.ready"):
                assert read("is_enabled")
                waiting.pop(0)
        if read("updates.valid") and read("updates.ready"):
            updates.append(read("updates.payload"))
        given = enumerate(read("line").to_bytes(16, "little"))
        found = {at: byte for at, byte in given if read("strobes") >> at & 1}
        lines.extend([found] * pops[-3])
        assert pops[-3] or not found

    trace(WriteQueue(SHAPE), inputs, "strobes", watch=watch)
    stays = [(burst, *stay) for burst in bursts for stay in stays_of(burst)]
    assert lines == [{at % 16: at % 251 for at in given} for *_, given in stays]
    assert [(one["id"], one["line"], one["reads"]) for one in updates] == [
        (burst.tag, line, len(given) < 16) for burst, line, given in stays
    ]
    assert sum(one["last"] for one in updates) == len(bursts)
