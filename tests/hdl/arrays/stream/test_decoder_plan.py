from pathlib import Path

import pytest

from gebr_hdl import StreamDecoder
from gebr_ref import Code, ParameterError
from support import stream


def timing_of(*code, **options):
    return stream("decoder", *code, **options).create().timing


def ram_count(core):
    """How many RAMs of a column's size the engines have."""
    decoder = core.create()
    return decoder.timing.engines * (decoder.lanes or core.code.r)


# The least k at which the first release took a beat every clock, for r = 1 to 8.
@pytest.mark.parametrize(("r", "k"), [*enumerate([2, 3, 6, 10, 16, 24, 44, 79], 1)])
@pytest.mark.parametrize("beats", [2, 3, 16])
@pytest.mark.parametrize("check", [False, True])
def test_the_input_never_pauses_where_it_never_did(k, r, beats, check):
    core = stream("decoder", k, r, beats=beats + (k < 4) * 2, check=check)
    for stripe_timing in core.create().timing.by_erasures:
        assert stripe_timing.clocks_per_stripe == stripe_timing.input_beats
    assert ram_count(core) <= 3 * r


def test_the_10_4_decoders_have_the_rams_and_rates_that_the_manual_gives():
    default, compact = (stream("decoder", 10, 4, beats=16, compact=c) for c in (False, True))
    assert (ram_count(default), default.create().timing.clocks_per_stripe) == (8, 10 * 272)
    assert ram_count(compact) == 4
    assert 25 * 272 < compact.create().timing.clocks_per_stripe < 25.6 * 272


def test_fewer_erasures_shorten_the_solve_and_none_skips_it():
    timings = timing_of(10, 4, beats=16, compact=True).by_erasures
    blocks = [
        (stripe_timing.clocks_per_stripe - stripe_timing.input_beats) / 272
        for stripe_timing in timings
    ]
    assert blocks == pytest.approx([0.3, 1.3, 3.8, 8.9, 15.5], abs=0.1)


@pytest.mark.parametrize(
    ("k", "p", "beats", "options", "pause"),
    [
        (50, 257, 1, {}, 5),
        (50, 257, 2, {"layout": "punctured"}, 5),
        (50, 127, 1, {}, 5),
        (50, 113, 1, {}, 0),
        (50, 257, 3, {}, 0),
        (50, 257, 1, {"check": True}, 0),
        (50, 257, 1, {"run_time_code": True}, 0),
    ],
)
def test_a_long_block_of_short_symbols_pauses_in_place_of_forwarding(k, p, beats, options, pause):
    timing = timing_of(k, 4, p=p, beats=beats, **options)
    assert (timing.engines, timing.clocks_per_stripe // k - p * beats) == (2, pause)


def test_long_blocks_get_as_many_engines_as_keep_up():
    timings = [timing_of(k, 4, p=257) for k in (8, 15, 16)] + [timing_of(16, 4, p=257, engines=1)]
    assert [timing.engines for timing in timings] == [3, 3, 2, 1]
    assert timings[2].clocks_per_stripe == 16 * (257 + 5) + 2


def test_data_only_skips_the_work_for_the_parity():
    whole, data = (
        timing_of(1, 4, p=17, beats=16, compact=True, data_only=d) for d in (False, True)
    )
    assert (whole.output_beats, data.output_beats) == (4 * 272, 272)
    assert (data.clocks_per_stripe - data.input_beats) / 272 == pytest.approx(7.5, abs=0.3)


def test_the_ram_latency_is_accepted_and_changes_nothing(gebr):
    assert stream("decoder", 4, 2, ram_latency=2) == stream("decoder", 4, 2)
    assert StreamDecoder(Code(4, 2), ram_latency=2).timing == StreamDecoder(Code(4, 2)).timing
    status, text = gebr("generate decoder -k 2 -r 1 --arch stream --ram-latency 2 -o .")
    assert status == 0 and "--ram-latency is ignored" in text
    assert "ram-latency" not in Path("gebr_decoder.v").read_text()


@pytest.mark.parametrize(("r", "three", "two"), [(2, 3, 4), (3, 5, 6), (4, 6, 10)])
def test_the_rate_is_full_from_the_k_that_the_manual_gives(r, three, two):
    def engines_at_full_rate(k):
        timing = timing_of(k, r, beats=16)
        return timing.engines if timing.clocks_per_stripe == timing.input_beats else None

    assert [*map(engines_at_full_rate, (three - 1, three, two - 1, two))] == [None, 3, 3, 2]


def test_a_cap_on_the_engines_gives_the_fastest_build_within_it():
    one, two = (stream("decoder", 10, 4, beats=16, engines=n).create() for n in (1, 2))
    assert (one.timing.engines, one.lanes) == (1, 4)
    assert 19.5 * 272 < one.timing.clocks_per_stripe < 19.9 * 272
    assert two.timing == timing_of(10, 4, beats=16, engines=3) == timing_of(10, 4, beats=16)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engines": 4}, "from 1 to 3, not 4"),
        ({"engines": 2, "compact": True}, "--compact, must be"),
    ],
)
def test_too_many_engines_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        stream("decoder", 10, 4, **options)
