import pytest

from gebr_hdl import Core, generate
from gebr_ref import Code, ParameterError
from support import parallel, stream


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: parallel("encoder", 4, 2, p=3, tau=2), "columns 0 and 3 .* p = 7 with tau = 1"),
        (lambda: parallel("encoder", 4, 2, check=True), "takes no --check"),
        (lambda: parallel("encoder", 4, 2, data_width=8), "takes no --data-width"),
        (lambda: stream("decoder", 4, 2, levels=0), "takes no --levels"),
        (lambda: parallel("decoder", 4, 2, levels=-1), "from 0 to 64"),
        (lambda: parallel("decoder", 4, 2, lut_size=5), "4 or 6"),
        (lambda: parallel("decoder", 4, 2, erased=(1, 2, 3)), "from 1 to 2"),
        (lambda: parallel("decoder", 4, 2, erased=(6,)), "from 0 to 5"),
        (lambda: parallel("decoder", 4, 2, erased=(1, 1)), "twice"),
        (lambda: parallel("decoder", 10, 4, w=4096), "--arch stream"),
        (lambda: parallel("encoder", 600, 2), "from 2 to 521"),
        (lambda: parallel("repair", 4, 2, layout="br"), "use layout full"),
        (lambda: stream("encoder", 4, 2, width=12), "8 works"),
        (lambda: stream("encoder", 4, 2, beats=1 << 16), "256 KiB"),
        (lambda: stream("decoder", 4, 17), "from 1 to 16"),
        (lambda: stream("encoder", 4, 2, compact=True), "no --compact; it is for: stream decoder"),
        (lambda: parallel("decoder", 4, 2, late_mask=True), "takes no --late-mask"),
        (lambda: stream("checker", 4, 2, run_time_code=True), "stream encoder, stream decoder"),
        (
            lambda: Core("encoder", Code(4, 2, symbol_bits=24), arch="stream", data_width=16),
            "32 works",
        ),
        (lambda: Core("mangler", Code(4, 2)), "one of encoder, decoder, repair, checker"),
    ],
)
def test_refusals_name_the_cause(make, message):
    with pytest.raises(ParameterError, match=message):
        make()


@pytest.mark.parametrize("kind", ["encoder", "decoder", "repair", "checker"])
def test_the_limits_admit_the_promised_sizes(kind):
    assert stream(kind, 249, 8, width=1024).code.block_bits == 257 * 1024
    assert stream(kind, 10, 4, beats=4096, layout="full").code.block_bits > 8 << 16


@pytest.mark.parametrize(
    "name", ["", "9lives", "a b", "module", "logic", "a;b", "é", "a\n", "clk", "a__b"]
)
def test_bad_names_are_refused_with_one_that_works(name):
    with pytest.raises(ParameterError, match=r"; \w+ works") as refusal:
        generate(parallel("encoder", 1, 1), name)
    suggestion = str(refusal.value).split()[-2]
    assert generate(parallel("encoder", 1, 1), suggestion).name == suggestion
