"""Whatever a refusal advises is tried here, as a user would read it from the message."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gebr_boards.build import build_plan
from gebr_boards.table import BOARDS
from gebr_hdl import Core, generate
from gebr_hdl.core import core_from_settings
from gebr_hdl.export.names import check_name
from gebr_ref import Code, ParameterError

# Each pattern, with the settings that its numbers are for. Two numbers for one are alternatives.
ADVICE = {
    r"p = (\d+) works": lambda p: [{"p": p}],
    r"p = (\d+) with tau = 1 works": lambda p: [{"p": p, "tau": 1}],
    r"(\d+) and (\d+) work": lambda *sizes: [{"block_bytes": size} for size in sizes],
    r"multiple of 8, not \d+; (\d+) works": lambda width: [{"data_width": width}],
    r"width \d+, not \d+; (\d+) works": lambda bits: [{"symbol_bits": bits}],
    r"use layout punctured": lambda: [{"layout": "punctured"}],
    r"use layout full": lambda: [{"layout": "full"}],
    r"use --arch stream": lambda: [{"arch": "stream"}],
    r"use --any-order": lambda: [{"any_order": True}],
    r"--mtu (\d+) selects that": lambda mtu: [{"mtu": mtu}],
    r"or use --max-frame (\d+)": lambda size: [{"max_frame": size}],
    r"--tau (\d+) keeps this p": lambda tau: [{"tau": tau}],
    r"--p (\d+) --tau (\d+) keeps the block and": lambda p, tau: [{"p": p, "tau": tau}],
    r"--data-width (\d+) keeps the block": lambda width: [{"data_width": width}],
    r"--block-bytes (\d+) keeps the bus": lambda size: [{"block_bytes": size}],
    r"one after another, with --block-bytes (\d+)": lambda size: [{"block_bytes": size}],
}
STREAM = {"core": "encoder", "arch": "stream", "k": 4, "r": 2}
REFUSED = [
    STREAM | {"p": 9},
    STREAM | {"p": 3, "tau": 2},
    STREAM | {"block_bytes": 4097, "data_width": 128},
    STREAM | {"data_width": 12},
    STREAM | {"data_width": 64, "symbol_bits": 96},
    STREAM | {"layout": "br", "tau": 2},
    STREAM | {"core": "repair", "layout": "br"},
    {"core": "decoder", "k": 400, "r": 16},
    {"core": "receiver", "k": 64, "r": 4, "interleave": 16},
    {"core": "sender", "k": 4, "r": 2, "deadline": "1ms"},
    {"core": "sender", "k": 100, "r": 2, "max_frame": 64},
    STREAM | {"p": 3},
    STREAM | {"block_bytes": 4608, "data_width": 72},
    *[STREAM | {"k": 20, "block_bytes": 4096, "data_width": 512}] * 2,
    STREAM | {"block_bytes": 1 << 20},
]


def advised(wanted):
    """The changes that the refusal of these settings advises."""
    try:
        core_from_settings(wanted)
    except ParameterError as error:
        found = [(re.search(pattern, str(error)), change) for pattern, change in ADVICE.items()]
        changes = [one for f, change in found if f for one in change(*map(int, f.groups()))]
        assert changes or not re.search(r"\bworks?\b", str(error)), f"untried advice: {error}"
        return changes
    return []


@pytest.mark.parametrize(("pattern", "wanted"), [*zip(ADVICE, REFUSED, strict=True)], ids=str)
def test_each_advice_is_given_and_works(pattern, wanted):
    with pytest.raises(ParameterError, match=pattern):
        core_from_settings(wanted)
    for change in advised(wanted):
        core_from_settings(wanted | change)


@settings(max_examples=400)
@given(
    st.fixed_dictionaries(
        {
            "core": st.sampled_from(["encoder", "decoder", "repair", "receiver"]),
            "k": st.sampled_from([1, 4, 10, 146, 400]),
            "r": st.sampled_from([1, 2, 16]),
        },
        optional={
            "arch": st.just("stream"),
            "p": st.integers(2, 20),
            "tau": st.sampled_from([2, 3, 40, 200]),
            "layout": st.sampled_from(["br", "punctured"]),
            "data_width": st.sampled_from([12, 64, 100, 4096]),
        },
    ),
    st.sampled_from([{}, {"symbol_bits": 100}, {"block_bytes": 4097}, {"block_bytes": 262143}]),
)
def test_no_advice_leads_to_another_refusal(wanted, size):
    for change in advised(wanted | size):
        core_from_settings(wanted | size | change)


@pytest.mark.parametrize("name", ["", "1st", "wire", "clk", "a__b", "_" * 70, "é", "tx" * 40])
def test_an_advised_name_works(name):
    with pytest.raises(ParameterError) as refusal:
        check_name(name)
    better = re.search(r"; (\w+) works", str(refusal.value))[1]
    assert generate(Core("encoder", Code(2, 1)), better).name == better


@pytest.mark.parametrize(
    "line",
    [
        "encode f -k 4 -r 2 --p 3 --tau 2 -o s",
        "encode f -k 8 -r 2 --block-bytes 8 -o s",
        "plan -k 4 -r 2 --p 9",
    ],
)
def test_advice_outside_the_cores_works(gebr, line):
    Path("f").write_text("data")
    status, text = gebr(line)
    assert status == 2
    found = next((f, c) for pattern, c in ADVICE.items() if (f := re.search(pattern, text)))
    for change in found[1](*found[0].groups()):
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in change.items())
        assert gebr(f"{line} {flags}" + " --force" * ("encode" in line))[0] == 0


def test_the_advised_baud_rate_works(gebr):
    baud = re.search(r"(\d+) works", gebr("board build icebreaker -k 2 -r 1 --baud 5M")[1])[1]
    assert build_plan(BOARDS["icebreaker"], Code(2, 1), "stream", int(baud))


@pytest.mark.parametrize("network", ["--burst 4", "--burst 3 --max-packet 9k", ""])
def test_every_code_that_plan_suggests_has_both_cores(gebr, network):
    found = json.loads(gebr(f"plan --loss 2% {network} --json")[1])["suggestions"]
    assert found
    for link in found:
        wanted = {name: link[name] for name in ("k", "r", "interleave", "max_packet")}
        for kind in ("sender", "receiver"):
            core_from_settings(wanted | {"core": kind})


def test_blocks_that_exist_are_accepted():
    code = core_from_settings({"core": "encoder", "k": 8, "r": 2, "block_bytes": 8}).code
    assert (code.p, code.tau, code.symbol_bits) == (17, 1, 4)
    for layout in ("full", "punctured"):
        assert core_from_settings(STREAM | {"block_bytes": 1 << 18, "layout": layout})
    with pytest.raises(ParameterError, match="may hold 256 KiB"):
        core_from_settings(STREAM | {"block_bytes": (1 << 18) + 1024})


STREAM_LINE = "encoder -k 20 -r 4 --arch stream"


@pytest.mark.parametrize(
    ("line", "start", "first_advice"),
    [
        ("encoder -k 10 -r 4 --p 3", "--p 3: ", "p = 17 works; --tau 9 "),
        ("encoder -k 4 -r 2 --p 3 --tau 2", "--p 3: ", "p = 7 with tau = 1 works; --tau 3 "),
        (f"{STREAM_LINE} --data-width 12", "--data-width 12: ", "8 works"),
        ("encoder -k 4 -r 2 --levels 99 --lut-size 5", "--levels must", ""),
        (f"{STREAM_LINE} --block-bytes 1MiB", "--block-bytes 1048576: ", "send it as 256 stripes"),
        (f"{STREAM_LINE} --block-bytes 8MiB", "--block-bytes 8388608: ", "send it as 2048"),
        (
            f"{STREAM_LINE} --block-bytes 4k --data-width 512",
            "--block-bytes 4096 --data-width 512: ",
            "--data-width 128 keeps the block; --block-bytes 16384 keeps the bus\n",
        ),
        (
            "memory-decoder --bus-bits 72 --chip-bits 8",
            "--chip-bits 8: ",
            "the nearest that work: --bus-bits 72 --data-bits 56 --chip-bits 8, or --bus-bits 80",
        ),
        ("sender -k 4 -r 2 --mtu 90", "--mtu must", ""),
    ],
)
def test_a_refusal_names_the_option_and_first_offers_what_keeps_it(gebr, line, start, first_advice):
    status, text = gebr(f"generate {line} -o build")
    assert status == 2 and text.startswith(f"gebr: error: {start}")
    assert text.partition("; ")[2].startswith(first_advice)
