"""The memory cores' Verilog and C, their proof, and --detect-dead-bus."""

import ctypes
import re
from dataclasses import replace

import pytest

from bench import memory
from bench.reed_solomon.memory import ReedSolomonBus
from gebr_boards import synthesize
from gebr_hdl import Core, generate, write_packages
from gebr_hdl.memory import decoder, encoder, verdict
from gebr_hdl.memory.kinds import bus_of
from gebr_hdl.network.graph import ZERO
from gebr_ref import Code, GebrError, ParameterError
from gebr_sim import prove, simulate
from gebr_sim.proof.memory import prove_decoder
from gebr_sim.traffic.traffic import traffic_for
from support import broken, design_of, label, parallel, succeeds

DDR4 = {kind: Core(f"memory-{kind}", no_backpressure=True) for kind in ("encoder", "decoder")}
SMALL = Core("memory-decoder", bus_bits=24, burst=8)
SHAPES = [
    DDR4["decoder"],
    Core("memory-decoder", bus_bits=40),
    Core("memory-decoder", bus_bits=80, chip_bits=8, lut_size=6, reset_polarity="low"),
    Core("memory-decoder", bus_bits=48, chip_bits=8, levels=0),
    Core("memory-decoder", bus_bits=9, data_bits=3, chip_bits=3, burst=16, levels=1),
]


@pytest.mark.slow
@pytest.mark.parametrize("core", SHAPES, ids=label)
def test_each_shape_is_proved(core):
    for one in (core, replace(core, kind="memory-encoder")):
        lines = prove(design_of(one), handshake=core.burst == 8)
        assert "for all data" in lines[0] and "sample" not in str(lines)


@pytest.mark.slow
@pytest.mark.parametrize("core", [*DDR4.values(), SHAPES[1]], ids=label)
def test_the_verilog_matches_the_model(core):
    assert simulate(design_of(core), effort=0.5).checks


@pytest.mark.slow
def test_on_ddr4_the_cores_take_one_and_four_clocks_and_the_decoder_1800_luts_at_most():
    assert [design_of(core).timing.latency for core in DDR4.values()] == [1, 4]
    assert synthesize(design_of(DDR4["decoder"]), seeds=()).luts <= 1800


def _no_second_retired(real):
    return lambda net, bits, name, **more: (
        (ZERO, ZERO) if "retired" in name else real(net, bits, name, **more)
    )


FAULTS = {
    "passes as certain": (decoder, "_is_two_bits", lambda _: lambda *_: ZERO),
    "single wrong bit is doubtful": (
        decoder,
        "_is_two_bits",
        lambda _: lambda net, _, edges: net.any(edges[0], "x"),
    ),
    "is wrong, for damage to chip 0": (
        decoder,
        "miss",
        lambda real: lambda net, a, b: real(net, a[2:], b[2:]),
    ),
    "the line is wrong": (
        decoder,
        "corrected",
        lambda real: lambda net, bus, b, e, m: real(net, bus, b, [ZERO, *e[1:]], m),
    ),
    "retired, a line may pass": (verdict, "count_of", _no_second_retired),
    "retired": (decoder, "verdict", lambda real: lambda net, m, r, two: real(net, m, r[::-1], two)),
}


@pytest.mark.slow
@pytest.mark.parametrize("message", FAULTS)
def test_the_proof_catches_a_planted_fault(monkeypatch, message):
    module, name, spoil = FAULTS[message]
    monkeypatch.setattr(module, name, spoil(getattr(module, name)))
    with pytest.raises(GebrError, match=message):
        prove(generate(SMALL), handshake=False)


@pytest.mark.slow
def test_the_proof_catches_a_code_in_which_a_dead_bus_passes(monkeypatch):
    monkeypatch.setattr("gebr_ref.memory.INVERTED", (0, 0))
    monkeypatch.setattr(encoder, "INVERTED", (0, 0))
    with pytest.raises(GebrError, match="all zeros or all ones"):
        prove(generate(SMALL), handshake=False)


@pytest.mark.slow
@pytest.mark.parametrize("core", [SMALL, replace(SMALL, kind="memory-encoder")], ids=label)
def test_the_bench_and_the_proof_catch_a_fault_in_the_verilog(core):
    wrong = broken(core, "x0 ^ x1 ^ x2 ^ x3", "x0 ^ x1 ^ x2")
    with pytest.raises(GebrError):
        prove(wrong, handshake=False)
    with pytest.raises(GebrError, match=r"at DQ \d+ of beat|tuser"):
        simulate(wrong, simulator="icarus", effort=0.02)


@pytest.mark.parametrize(
    "core",
    [
        SMALL,
        pytest.param(SHAPES[0], marks=pytest.mark.slow),
        pytest.param(SHAPES[4], marks=pytest.mark.slow),
    ],
    ids=label,
)
def test_the_packages_testbench_passes_and_its_c_decides_as_the_model_does(core, tmp_path):
    write_packages([generate(core, "m")], tmp_path)
    succeeds("iverilog", "-o", "tb", "m_tb.v", "m.v", cwd=tmp_path)
    assert succeeds("vvp", "tb", cwd=tmp_path).strip() == "PASS"
    flags = "-std=c99 -Wall -Wextra -Wconversion -pedantic -Werror -shared -fPIC -o m.so m.c"
    succeeds("gcc", *flags.split(), cwd=tmp_path)
    library, bus = ctypes.CDLL(str(tmp_path / "m.so")), bus_of(core)
    line, burst = (
        ctypes.create_string_buffer(bits // 8) for bits in (bus.line_bits, bus.burst_bits)
    )
    for case in traffic_for(core, seed=1).mixed(300):
        (given,), (wanted,) = case.inputs, case.outputs
        raw = given["data"].to_bytes(len(burst), "little")
        assert library.m_decode(raw, given["user"], line) == wanted["user"]
        library.m_encode(line, burst)
        got = [int.from_bytes(buffer.raw, "little") for buffer in (line, burst)]
        assert got == [wanted.get("data", got[0]), bus.encode(got[0])]


@pytest.mark.slow
def test_the_rivals_are_right_and_reed_solomon_has_our_guarantee():
    assert prove_decoder(
        memory.logic_of(memory.module_of("Reed-Solomon", "decoder")), ReedSolomonBus(), 1, 0.02
    )
    for code in ("Reed-Solomon", "SEC-DED"):
        line, logic = 3**300, memory.logic_of(memory.module_of(code, "encoder"))
        burst = logic.on_many(1, s_axis_tdata=[line >> at & 1 for at in range(512)])["m_axis_tdata"]
        assert sum(bit << at for at, bit in enumerate(burst)) == memory.CODES[code]().encode(line)
    counts = memory.outcomes("SEC-DED", 50_000)
    assert counts["one chip"]["wrong"] > 0 == counts["one bit in each of two chips"]["wrong"]
    assert counts["one bit in each of two chips"]["right"] == pytest.approx(
        50_000 * 7 / 8, rel=0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "core",
    [
        parallel("encoder", 3, 2, w=2, detect_dead_bus=True),
        parallel("decoder", 3, 2, w=2, correct=True, detect_dead_bus=True),
        parallel("decoder", 2, 3, layout="br", correct=True, detect_dead_bus=True, levels=1),
    ],
    ids=label,
)
def test_cores_that_detect_a_dead_bus_are_simulated_and_proved(core):
    assert simulate(design_of(core), simulator="icarus", effort=0.05).checks
    assert prove(design_of(core), handshake=False, effort=0.02)


def test_correct_warns_of_a_dead_bus_and_says_if_it_can_locate_nothing(gebr, tmp_path):
    for options, warns, is_useless in (
        ("-r 1 --layout br", True, True),
        ("-r 1", True, False),
        ("-r 2 --layout br --detect-dead-bus", False, False),
    ):
        status, printed = gebr(f"generate decoder -k 2 --p 5 --correct {options} -o out")
        assert status == 0 and ("can locate nothing" in printed) == is_useless
        assert ("dead bus leaves" in (tmp_path / "out/gebr_decoder.md").read_text()) == warns


def test_the_header_makes_the_same_core_again(gebr, tmp_path):
    assert gebr("generate memory-encoder --bus-bits 24 --burst 4 -o out")[0] == 0
    text = (tmp_path / "out/gebr_memory_encoder.v").read_text()
    assert gebr(re.search(r"Command: gebr (.*) -o", text)[1] + " -o out")[0] == 0
    assert (tmp_path / "out/gebr_memory_encoder.v").read_text() == text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("memory-decoder -k 16", "takes no -k"),
        ("memory-decoder --chip-bits 8", "no code can survive"),
        ("memory-encoder --arch stream", "arch must be parallel"),
        ("encoder -k 4 -r 2 --burst 8", "it is for: memory encoder, memory decoder"),
        ("decoder -k 4 -r 2 --detect-dead-bus", "add --correct"),
    ],
)
def test_bad_usage(gebr, line, message):
    status, printed = gebr(f"generate {line} -o out")
    assert status == 2 and message in printed


def test_only_a_memory_core_goes_without_a_code():
    with pytest.raises(ParameterError, match="needs a code"):
        Core("encoder")
    with pytest.raises(ParameterError, match="chooses its own code"):
        Core("memory-encoder", Code(1, 1))
