"""Run one block of a stream core in Amaranth's simulator."""

import random
from collections import deque

from amaranth.lib import data
from amaranth.sim import Simulator


def simulate(dut, bench):
    simulator = Simulator(dut)
    simulator.add_clock(1e-6, if_exists=True)
    simulator.add_testbench(bench)
    simulator.run()


def plain(value):
    """A sampled payload as dicts, lists and ints."""
    if not isinstance(value, data.Const):
        return int(value)
    if isinstance(value.shape(), data.ArrayLayout):
        return [plain(item) for item in value]
    return {name: plain(value[name]) for name in value.shape().members}


def flow(dut, inputs, outputs=("o",), *, pauses=0.0, quiet=40):
    """Feed each of ``inputs`` its beats, until nothing moves for ``quiet`` clocks.

    Returns the beats that moved on every port, each with the ``clock`` in which it did.
    """
    rng, waiting = random.Random(1), {name: deque(beats) for name, beats in inputs.items()}
    moved = {name: [] for name in (*inputs, *outputs)}

    async def bench(ctx):
        clock = last_move = 0
        offered = set()
        # A carousel needs a moment after reset, which is no part of its block's latency.
        await ctx.tick().repeat(3)
        while clock - last_move < quiet:
            for name, beats in waiting.items():
                port = getattr(dut, name)
                if beats and rng.random() >= pauses:
                    offered.add(name)
                ctx.set(port.valid, name in offered)
                if name in offered:
                    ctx.set(port.payload, beats[0])
            for name in outputs:
                ctx.set(getattr(dut, name).ready, rng.random() >= pauses)
            for name, beats in moved.items():
                port = getattr(dut, name)
                if ctx.get(port.valid) and ctx.get(port.ready):
                    beats.append(plain(ctx.get(port.payload)) | {"clock": clock})
                    last_move = clock
                    if name in waiting:
                        waiting[name].popleft()
                        offered.remove(name)
            clock += 1
            await ctx.tick()

    simulate(dut, bench)
    assert not any(waiting.values()), "the block stopped taking its input"
    return moved


def latency(moved, source="i", sink="o", after=0):
    return moved[sink][0]["clock"] - moved[source][after]["clock"]


def column(beats, name):
    return [beat[name] for beat in beats]


def fed(beats):
    """Beats that came out of one block, as the input of the next."""
    return [{name: value for name, value in beat.items() if name != "clock"} for beat in beats]
