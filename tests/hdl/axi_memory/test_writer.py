import pytest

from blocks import trace
from gebr_hdl.axi.signals import DECERR, EXOKAY, OKAY, SLVERR
from gebr_hdl.axi_memory.checker import NOTICE
from gebr_hdl.axi_memory.writer import LineWriter, WriteResponder
from gebr_hdl.common.wide_fifo import WideFifo
from gebr_hdl.memory.encoder import MemoryEncoder
from inputs.axi import BUS_OPTIONS, SHAPE

OLD, NEW = (int.from_bytes(bytes([byte]) * 16, "little") for byte in (0x11, 0xEE))


@pytest.mark.parametrize(
    ("update", "strobes", "old", "line"),
    [
        ({"is_user": 1}, 0xFFFF, {"response": SLVERR}, NEW),
        ({}, 0, {}, 0),
        ({"is_user": 1, "reads": 1}, 0b10, {}, OLD ^ 0xFF00),
        ({"is_user": 1, "reads": 1}, 0b10, {"response": SLVERR}, None),
        ({"reads": 1}, 0, {"is_corrected": 1}, OLD),
        ({"reads": 1}, 0, {}, None),
    ],
    ids=["whole", "zeroed", "merged", "unreadable", "scrubbed", "clean"],
)
def test_what_an_update_writes(update, strobes, old, line):
    pops, written, outcomes = [0] * NOTICE, [], []

    def inputs(read):
        for clock in range(24):
            values = {"begins": clock == 1, "update": update | {"line": 9}} | old
            values |= {"own_is_due": clock == 6 and "reads" in update, "old_line": OLD}
            values |= {"new_line": NEW, "strobes": strobes * pops[-NOTICE]}
            yield values | {"aw.ready": clock == 20, "w.ready": clock == 20}

    def watch(read):
        pops.append(read("pops"))
        outcomes.extend([read("outcome")] * read("has_outcome"))
        if read("w.valid") and read("w.ready"):
            beat = read("w.payload")
            written.append((read("aw.payload.addr"), beat["data"] | beat["user"] << 128))

    trace(LineWriter(SHAPE, MemoryEncoder(**BUS_OPTIONS)), inputs, "pops", watch=watch)
    assert written == ([] if line is None else [(9 * 16, SHAPE.on_port(SHAPE.bus.encode(line)))])
    response = old.get("response", OKAY) if line is None else OKAY
    assert [(one["writes"], one["resp"]) for one in outcomes] == [(line is not None, response)]


@pytest.mark.parametrize("flowing", ["aw.ready", "w.ready"])
def test_no_more_updates_begin_than_a_stalled_channel_holds(flowing):
    def inputs(read):
        for _ in range(60):
            yield {"begins": read("has_room"), flowing: 1}

    begun = trace(LineWriter(SHAPE, MemoryEncoder(**BUS_OPTIONS)), inputs, "begins")
    assert sum(begun) == WideFifo.words


def test_a_burst_is_answered_with_the_worst_that_befell_its_own_lines():
    user = {"is_user": 1, "writes": 1}
    outcomes = [user | {"id": 1}, {"writes": 1}, user | {"id": 1, "last": 1}]
    outcomes += [{"is_user": 1, "id": 2, "resp": SLVERR}, user | {"id": 2, "last": 1}]
    outcomes += [user | {"id": 3}, user | {"id": 3, "last": 1}, user | {"last": 1}]
    theirs, answers = [OKAY, SLVERR, EXOKAY, OKAY, DECERR, OKAY, OKAY], []

    def inputs(read):
        for clock in range(50):
            values = {"b.ready": clock > 30}
            if clock < len(outcomes):
                values |= {"has_outcome": 1, "outcome": outcomes[clock]}
            if theirs and clock % 3 == 0:
                values |= {"their_b.valid": 1, "their_b.payload": {"resp": theirs[0]}}
            yield values

    def watch(read):
        if read("their_b.valid") and read("their_b.ready"):
            theirs.pop(0)
        answers.extend([tuple(read("b.payload").values())] * (read("b.valid") & read("b.ready")))

    seen = trace(WriteResponder(SHAPE), inputs, "ends", "has_failed", watch=watch)
    assert answers == [(1, OKAY), (2, SLVERR), (3, DECERR), (0, OKAY)]
    assert [sum(column) for column in zip(*seen, strict=True)] == [len(outcomes), 2]
