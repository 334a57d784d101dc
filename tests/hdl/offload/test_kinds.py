import pytest

from gebr_hdl import Core
from gebr_hdl.core import core_from_settings
from gebr_hdl.jobs import core_or_job
from gebr_hdl.offload.kinds import shape_of
from gebr_ref import Code, ParameterError


@pytest.mark.parametrize(
    "settings",
    [
        {"k": 1, "r": 1},
        {"k": 4, "r": 1, "layout": "punctured"},
        {"k": 10, "r": 4, "data_width": 512},
        {"k": 50, "r": 4},
        {"k": 50, "r": 4, "block_bytes": 1024},
        {"k": 3, "r": 2, "p": 7, "symbol_bits": 192},
    ],
)
def test_it_has_the_code_of_the_job_stripe(settings):
    core = core_from_settings({"core": "offload"} | settings)
    decoder = core_or_job({"core": "stripe"} | settings).cores["decoder"]
    assert (core.code, core.data_width) == (decoder.code, decoder.data_width)
    assert shape_of(core).engine_code.block_bits == core.code.block_bits


def test_a_plain_code_gets_that_jobs_blocks():
    assert Core("offload", Code(10, 4)) == core_from_settings({"core": "offload", "k": 10, "r": 4})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layout": "full"}, "plain data.*use layout br"),
        ({"data_width": 16}, "32, 64"),
        ({"k": 50, "block_bytes": 512}, "whole beats of 32 bits.*--block-bytes 928 works"),
        ({"k": 300, "r": 1}, "tau = 1.*--block-bytes 4896 works"),
        ({"compact": True}, "takes no --compact"),
    ],
)
def test_what_its_engine_or_axi_cannot_take_is_refused(settings, message):
    with pytest.raises(ParameterError, match=message):
        core_from_settings({"core": "offload", "k": 10, "r": 4} | settings)
