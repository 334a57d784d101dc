"""Inputs for the tests of a stream core's front end."""

import pytest

from blocks import fed, flow
from gebr_hdl.arrays.stream.front.block_input import BlockInput
from gebr_hdl.arrays.stream.front.stripe_framer import StripeFramer
from gebr_hdl.common.symbol_format import SymbolFormat
from gebr_ref import Code

CODE, SYMBOL = Code(2, 2), SymbolFormat(8, 1)
FIELDS = {"data": (8, ""), "last": (1, ""), "id": (3, ""), "user": (4, "")}
pausing = pytest.mark.parametrize("pauses", [0, 0.5])


def block(j, user=0, length=4):
    return [
        {"data": at, "last": at == length, "id": j, "user": user} for at in range(1, length + 1)
    ]


def block_intake():
    return BlockInput(CODE, SYMBOL, FIELDS, rows=4, extra=1, slopes=2)


def taken_in(*blocks, pauses=0):
    return flow(block_intake(), {"i": [beat for one in blocks for beat in one]}, pauses=pauses)["o"]


def bounded(framing, *blocks, pauses=0):
    dut = StripeFramer(CODE, block_intake().layout, framing, block_clocks=5)
    return dut, flow(dut, {"i": fed(taken_in(*blocks))}, pauses=pauses)["o"]
