import numpy as np
import pytest

import gebr_ref as model
from blocks import simulate
from gebr_hdl.arrays.stream.engine import bank_type
from gebr_hdl.solver.bank import Storage
from gebr_hdl.solver.program import Op
from inputs.solver import ARRAY, BEAT, CODE, SYMBOL, stripe


@pytest.mark.parametrize("lanes", [0, 3])
@pytest.mark.parametrize("are_far", [False, True])
def test_a_bank_sums_the_syndromes_and_sends_them(lanes, are_far):
    storage = Storage(CODE, SYMBOL, lanes, are_far=are_far)
    dut, beats = bank_type(storage)(storage, BEAT), stripe(ARRAY, (0, 1, 4))
    lost = ARRAY * np.isin(range(6), (0, 1, 4))[:, None, None]

    async def bench(ctx):
        for at in range(len(beats) + 8):
            ctx.set(dut.accumulates, at < len(beats))
            ctx.set(dut.beat_valid, at < len(beats))
            ctx.set(dut.beat, beats[at % len(beats)])
            ctx.set(dut.data, beats[(at - dut.data_delay) % len(beats)]["data"])
            await ctx.tick()
        commands = [
            {"op": Op.SEND, "source": l, "rows": [u] * 3, "beat": beat, "restarts": 1}
            for l, u, beat in np.ndindex(3, 7, storage.beats)
        ]
        sent = {}
        for clock in range(80):
            ctx.set(dut.command, commands[0] if commands else {})
            commands = commands[ctx.get(dut.ready) :]
            if ctx.get(dut.label.op) == Op.SEND:
                sent[clock] = ctx.get(dut.word)
            await ctx.tick()
        assert list(sent.values()) == model.syndromes(CODE, lost).ravel().tolist()
        assert list(sent) == list(range(dut.latency, dut.latency + 63))

    simulate(dut, bench)
