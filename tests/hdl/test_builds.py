import pytest

from gebr_hdl.stream.decoder_timing import choose_build
from gebr_sim.proof.handshake import small_twin
from support import stream


def is_fused(core):
    return choose_build(core).is_fused


@pytest.mark.parametrize(("r", "k"), [(2, 4), (3, 9), (4, 19)])
def test_the_solver_is_fused_from_the_k_that_the_manual_gives(r, k):
    assert is_fused(stream("decoder", k, r, beats=16))
    assert not is_fused(stream("decoder", k - 1, r, beats=16))
    assert not is_fused(stream("decoder", k, r, beats=16, check=True))


@pytest.mark.parametrize("layout", ["full", "punctured", "br"])
@pytest.mark.parametrize("ram_latency", [1, 2])
@pytest.mark.parametrize(("k", "r"), [(1, 1), (5, 1), (4, 2), (10, 4), (20, 4)])
def test_the_handshake_is_proved_on_the_same_kind_of_solver(k, r, ram_latency, layout):
    core = stream("decoder", k, r, beats=16, layout=layout, ram_latency=ram_latency)
    twin = small_twin(core)
    assert (is_fused(twin), twin.ram_latency) == (is_fused(core), ram_latency)
