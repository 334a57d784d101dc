import random
from functools import reduce
from operator import xor

import pytest

from gebr_hdl.common.luts import evaluate
from gebr_hdl.network.graph import ONE, ZERO, Network, Table
from gebr_hdl.network.implicants import products
from gebr_hdl.network.sharing import shared_xors
from support import label, parallel


@pytest.mark.parametrize("seed", range(20))
def test_sharing_keeps_every_sum(seed):
    rng = random.Random(seed)
    net = Network(rng.choice([4, 6]), 1)
    inputs = net.input("data", 24)
    sums = [frozenset(rng.sample(inputs, rng.randrange(24))) for _ in range(16)]
    outputs = shared_xors(net, sums, "sum", nesting=1 + seed % 3)
    values = [0, 0] + [1 << node for node in inputs]
    for gate in net.gates[len(values) :]:
        values.append(evaluate(gate.op, [values[node] for node in gate.inputs]))
    assert [values[n] for n in outputs] == [reduce(xor, (1 << n for n in s), 0) for s in sums]


@pytest.mark.parametrize("seed", range(10))
def test_a_wide_table_splits_into_luts(seed):
    rng = random.Random(seed)
    net, truth = Network(4, 1), [rng.randrange(2) for _ in range(128)]
    output = net.table(net.input("user", 7, control=True), truth.__getitem__, "table")
    for index, expected in enumerate(truth):
        values = [ZERO, ONE] + [index >> bit & 1 for bit in range(7)]
        for gate in net.gates[9:]:
            assert isinstance(gate.op, Table) and len(gate.inputs) <= 4
            values.append(gate.op.truth[sum(values[n] << at for at, n in enumerate(gate.inputs))])
        assert values[output] == expected


@pytest.mark.parametrize(
    "core",
    [
        parallel(kind, 6, 3, w=5, levels=levels, lut_size=size, **options)
        for kind, options in [("encoder", {}), ("decoder", {"check": True}), ("checker", {})]
        for levels, size in [(1, 4), (3, 6), (4, 4)]
    ],
    ids=label,
)
def test_no_stage_is_deeper_than_its_levels(core):
    schedule = core.create()._schedule
    depth = {}
    for node in schedule.nodes:
        inputs = schedule.net.gates[node].inputs
        assert len(inputs) <= core.lut_size
        assert all(schedule.stage(n) <= schedule.stage(node) < schedule.latency for n in inputs)
        before = [depth.get(n, 0) for n in inputs if schedule.stage(n) == schedule.stage(node)]
        depth[node] = bool(inputs) + max(before, default=0)
    assert max(depth.values()) <= core.levels


@pytest.mark.parametrize("seed", range(10))
def test_a_sum_of_products_has_the_rows_of_its_table(seed):
    rng = random.Random(seed)
    inputs = rng.randint(1, 6)
    rows = frozenset(row for row in range(1 << inputs) if rng.random() < 0.6)

    def holds(term, row):
        return all(bit in (None, row >> at & 1) for at, bit in enumerate(term))

    terms = products(rows, inputs)
    assert {row for row in range(1 << inputs) if any(holds(t, row) for t in terms)} == rows
    assert products(frozenset({1, 4, 5, 6, 7}), 3) == [(None, None, True), (True, False, None)]
