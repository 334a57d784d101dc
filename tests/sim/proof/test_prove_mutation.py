"""Single-gate changes to generated netlists: the prover rejects each, or it changes nothing.

"Changes nothing" is settled without the prover, by trying every specified input.
"""

import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import gebr_ref as model
from gebr_ref import GebrError
from gebr_sim.proof.linear import prove_netlist
from gebr_sim.proof.netlist import NetlistGate, read_netlist
from support import design_of, label, parallel, stream

pytestmark = pytest.mark.slow


def mutant(netlist, rng, candidates):
    at = rng.choice(candidates)
    kind, inputs, output = netlist.gates[at]
    changes = [("XOR", ("0", rng.choice("01"))), ("XOR", (rng.choice(inputs), rng.choice("01")))]
    if kind == "MUX":
        changes.append((kind, (inputs[1], inputs[0], inputs[2])))
    elif kind != "NOT":
        changes += [(other, inputs) for other in ("AND", "OR", "XOR", "XNOR") if other != kind]
    stranger = rng.choice(netlist.inputs["s_axis_tdata"])
    changes.append((kind, (stranger, *inputs[1:])))
    gates = list(netlist.gates)
    gates[at] = NetlistGate(*rng.choice(changes), output)
    return replace(netlist, gates=gates)


def is_caught(netlist, core):
    try:
        prove_netlist(netlist, core, design_of(core).timing, seed=1)
    except GebrError:
        return True
    return False


def every_input(core):
    """(mask, bits of s_axis_tdata) for all data and all garbage, with an experiment per column."""
    code = core.code
    patterns = [p for size in range(code.r + 1) for p in combinations(range(code.columns), size)]
    for erased in patterns if core.kind == "decoder" else [()]:
        count = code.data_bits + len(erased) * code.n
        free = (np.arange(1 << count) >> np.arange(count)[:, None] & 1).astype(np.uint8)
        bits = free[: code.data_bits]
        if core.kind == "decoder":
            array = model.encode(code, bits.reshape(code.k, code.data_rows, -1))
            array[list(erased)] = free[code.data_bits :].reshape(len(erased), code.n, 1 << count)
            bits = array.reshape(code.array_bits, -1)
        yield (
            sum(1 << j for j in erased),
            [model.to_word(row) for row in bits],
            (1 << (1 << count)) - 1,
        )


def evaluate(gates, values, ones):
    """Each value is a bit vector, with one bit per experiment. ``ones`` has them all set."""
    values |= {"0": 0, "1": ones, "x": 0}
    for kind, inputs, output in gates:
        a, b, select = (values[inputs[min(at, len(inputs) - 1)]] for at in range(3))
        results = {"AND": a & b, "OR": a | b, "XOR": a ^ b, "XNOR": a ^ b ^ ones, "NOT": a ^ ones}
        values[output] = a ^ (a ^ b) & select if kind == "MUX" else results[kind]


def behaviour(netlist, core, experiments):
    gates, results = netlist.order, []

    def outputs(mask, bits, ones, *ports):
        values = {net: 0 for nets in netlist.inputs.values() for net in nets}
        values |= dict(zip(netlist.inputs["s_axis_tdata"], bits, strict=False))
        values |= {
            n: ones * (mask >> j & 1) for j, n in enumerate(netlist.inputs.get("s_axis_tuser", ()))
        }
        evaluate(gates, values, ones)
        return [values[net] for port in ports for net in netlist.outputs.get(port, ())]

    for experiment in experiments:
        results += outputs(*experiment, "m_axis_tdata", "m_axis_tuser")
    unrecoverable = [
        mask for mask in range(1 << core.code.columns) if mask.bit_count() > core.code.r
    ]
    return results + [outputs(mask, *experiments[-1][1:], "m_axis_tuser") for mask in unrecoverable]


@pytest.mark.parametrize(
    ("core", "count"),
    [
        (parallel("encoder", 3, 2, levels=0), 60),
        (parallel("decoder", 2, 2, levels=0), 150),
        (parallel("decoder", 1, 3, levels=0), 60),
    ],
    ids=label,
)
def test_each_mutant_is_caught_or_equivalent(core, count):
    design, rng = design_of(core), random.Random(1)
    netlist, experiments = read_netlist(design.verilog, design.name), list(every_input(core))
    original, caught = behaviour(netlist, core, experiments), 0
    assert not is_caught(netlist, core)
    for _ in range(count):
        changed = mutant(netlist, rng, range(len(netlist.gates)))
        if is_caught(changed, core):
            caught += 1
        else:
            assert behaviour(changed, core, experiments) == original
    assert caught > count * 0.7


@pytest.mark.parametrize(
    "core", [parallel("decoder", 3, 2), stream("encoder", 3, 2), stream("decoder", 3, 2)], ids=label
)
def test_a_clocked_core_loses_no_xor_of_data_unnoticed(core):
    design, rng = design_of(core), random.Random(2)
    netlist = read_netlist(design.verilog, design.name)
    reached = set(netlist.inputs["s_axis_tdata"])
    edges = [(g.inputs[:2], [g.output]) for g in netlist.gates] + [
        ([f.d], [f.q]) for f in netlist.flip_flops
    ]
    edges += [(memory.write_data, data) for memory in netlist.memories for _, data in memory.reads]
    while (
        fresh := {n for sources, sinks in edges if reached & set(sources) for n in sinks} - reached
    ):
        reached |= fresh
    sums = [
        at
        for at, gate in enumerate(netlist.gates)
        if gate.kind == "XOR" and reached >= set(gate.inputs)
    ]
    for at in rng.sample(sums, 12):
        gates = list(netlist.gates)
        gates[at] = gates[at]._replace(kind="AND")
        assert is_caught(replace(netlist, gates=gates), core)
