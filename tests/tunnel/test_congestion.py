import pytest

from bench.relay import WanPath
from tunnel_support import START, Run, end, steady


def adapting(rate, path, seconds=3, sizes=(1316,)):
    return Run(steady(rate, seconds, sizes), path, end(8, calls=True), end(8, adapts=True))


@pytest.mark.parametrize("rate", [3e6, 10e6])
@pytest.mark.parametrize("bottleneck", [None, 20e6])
def test_with_no_loss_adapting_costs_under_a_fifth(rate, bottleneck):
    assert adapting(rate, WanPath(0.04, 0, bottleneck)).cost() < 1.2


@pytest.mark.parametrize("round_trip", [0.04, 0.2])
@pytest.mark.parametrize("rate", [7e6, 9.5e6, 20e6])
def test_a_full_queue_gets_no_more_parity(rate, round_trip):
    run = adapting(rate, WanPath(round_trip, 0, 10e6))
    assert {request for _, request in run.asked} == {0, 1}
    assert (len(run.delays) < 0.99 * len(run.packets)) == (rate > 9e6)


def test_nor_does_one_that_fills_suddenly():
    sent = steady(3e6, 2) + steady(30e6, 0.5, start=START + 2) + steady(3e6, 2, start=START + 2.5)
    run = Run(sent, WanPath(0.04, 0, 10e6), end(8, calls=True), end(8, adapts=True))
    assert {request for _, request in run.asked} == {0, 1} and run.far.counters["lost"] > 500


@pytest.mark.parametrize("bottleneck", [None, 20e6])
def test_random_loss_gets_parity_behind_a_slow_link_too(bottleneck):
    run = adapting(5e6, WanPath(0.04, 0.05, bottleneck))
    assert min(request for now, request in run.asked if now > 2) >= 4
