import pytest

from blocks import column, flow, trace
from gebr_hdl.link.receiving.dispatcher import Dispatcher
from gebr_hdl.link.receiving.layouts import Opcode
from inputs.delivering import LINK, PACKED
from link_support import planned

READING = {"has_request": 1, "fetches": 1, "is_read": 1}


def dispatched(link, commands, **held):
    outputs = ("descriptor", "fetch", "transfer")
    return flow(Dispatcher(*planned(link)), {"command": commands}, outputs, held=held)


def test_the_dispatcher_restarts_first_and_hands_over_only_what_is_read_or_solved():
    commands = [READING | {"restarts": 1}, {"fetches": 1}, {"solves": 1}]
    moved = dispatched(LINK, commands, mover_is_idle=1, answer={"slot": 3})
    assert column(moved["descriptor"], "opcode") == [Opcode.RESTART, Opcode.PUT]
    assert column(moved["fetch"], "is_read") == [1, 0]
    assert column(moved["transfer"], "solves") == [0, 1]
    assert moved["transfer"][0]["answer"]["slot"] == 3


@pytest.mark.parametrize(
    ("link", "command", "state", "waits"),
    [
        (LINK, {}, {"is_solving": 1}, True),
        (PACKED, {}, {"is_solving": 1}, False),
        (PACKED, {"opcode": Opcode.GIVE_UP}, {"is_solving": 1}, True),
        (PACKED, {}, {"must_wait": 1}, True),
        (PACKED, {"is_new": 1}, {"mover_is_idle": 0}, False),
        (PACKED, {"is_new": 1, "round": 1}, {"mover_is_idle": 0}, True),
        (PACKED, {}, {"mover_is_idle": 0}, True),
    ],
)
def test_a_request_waits_only_for_blocks_that_it_could_push_out(link, command, state, waits):
    offered = {"command.valid": 1, "command.payload": READING | command, "mover_is_idle": 1}
    seen = trace(Dispatcher(*planned(link)), [offered | state] * 9, "descriptor.valid")
    assert any(seen) != waits
