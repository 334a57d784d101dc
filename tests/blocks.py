"""Run one block of a stream core in Amaranth's simulator."""

import random
from collections import deque
from operator import attrgetter

from amaranth.hdl import Value
from amaranth.lib import data
from amaranth.sim import Simulator

_MOST_CLOCKS = 20_000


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


def _drive(ctx, dut, values, before=()):
    """Set ports by their dotted names. Those in ``before`` go back to zero."""
    for name in before:
        ctx.set(Value.cast(attrgetter(name)(dut)), 0)
    for name, value in values.items():
        ctx.set(attrgetter(name)(dut), value)


def trace(dut, inputs, *watched, watch=lambda read: None):
    """The ``watched`` ports in each clock of ``inputs``, which may be a function of a reader.

    ``watch`` gets that reader in each clock, once the inputs are set.
    """
    seen = []

    async def bench(ctx):
        def read(name):
            return plain(ctx.get(attrgetter(name)(dut)))

        before = {}
        for values in inputs(read) if callable(inputs) else inputs:
            _drive(ctx, dut, values, before)
            seen.append(tuple(map(read, watched)) if watched[1:] else read(*watched))
            watch(read)
            before = values
            assert len(seen) < _MOST_CLOCKS, "the block never does what the test waits for"
            await ctx.tick()

    simulate(dut, bench)
    return seen


def flow(dut, inputs, outputs=("o",), *, pauses=0.0, quiet=40, before=(), held=None, watched=()):
    """Feed each of ``inputs`` its beats, until nothing moves for ``quiet`` clocks.

    Returns the beats that moved on every port, each with the ``clock`` in which it did, and the
    plain ports that are ``watched``, clock by clock. ``before`` drives plain ports for a clock
    each, and then ``held`` for good. An input may be a function, which is asked with what has
    moved until it gives beats.
    """
    asked = {name: beats for name, beats in inputs.items() if callable(beats)}
    waiting = {name: deque(() if name in asked else beats) for name, beats in inputs.items()}
    rng, moved = random.Random(1), {name: [] for name in (*inputs, *outputs)}
    seen = {name: [] for name in watched}

    async def bench(ctx):
        clock = last_move = 0
        offered, driven = set(), {}
        for values in before:
            _drive(ctx, dut, values, driven)
            driven = values
            await ctx.tick()
        _drive(ctx, dut, held or {}, driven)
        # An accumulator needs a moment after reset, which is no part of its block's latency.
        await ctx.tick().repeat(3)
        while clock - last_move < quiet:
            for name in [name for name in asked if asked[name](moved)]:
                waiting[name] += asked.pop(name)(moved)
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
            for name, values in seen.items():
                values.append(plain(ctx.get(attrgetter(name)(dut))))
            clock += 1
            assert clock < _MOST_CLOCKS, "the block never falls quiet"
            await ctx.tick()

    simulate(dut, bench)
    assert not any(waiting.values()), "the block stopped taking its input"
    return moved | seen


def latency(moved, source="i", sink="o", after=0):
    return moved[sink][0]["clock"] - moved[source][after]["clock"]


def column(beats, name):
    return [beat[name] for beat in beats]


def fed(beats):
    """Beats that came out of one block, as the input of the next."""
    return [{name: value for name, value in beat.items() if name != "clock"} for beat in beats]
