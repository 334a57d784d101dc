"""Any code, with any options, is right and keeps to its stated timing."""

import pytest
from hypothesis import example, given, settings

from gebr_hdl import generate
from gebr_sim import prove, simulate
from strategies import SCALE, stream_cores
from support import stream

pytestmark = pytest.mark.slow


def holds(core):
    design = generate(core)
    # Icarus is through a short stripe before Verilator has compiled the core.
    simulator = "icarus" if design.timing.clocks_per_stripe < 200 else "verilator"
    assert prove(design, handshake=False, effort=0.003)
    assert simulate(design, simulator=simulator, effort=0.01).latency == design.timing.latency


@settings(max_examples=6 * SCALE)
@given(stream_cores("decoder"))
@example(stream("decoder", 1, 1, late_mask=True))
def test_any_stream_decoder(core):
    holds(core)


def test_a_long_stream_decoder_with_five_parity_columns():
    holds(stream("decoder", 16, 5))


@pytest.mark.parametrize("layout", ["br", "punctured"])
@pytest.mark.parametrize("run_time_code", [False, True])
def test_an_encoder_that_sends_only_parity(layout, run_time_code):
    holds(
        stream(
            "encoder", 3, 2, beats=2, layout=layout, parity_only=True, run_time_code=run_time_code
        )
    )


@pytest.mark.parametrize("kind", ["encoder", "repair", "checker"])
def test_any_other_stream_core(kind):
    @settings(max_examples=4 * SCALE)
    @given(stream_cores(kind))
    def any_core(core):
        holds(core)

    any_core()
