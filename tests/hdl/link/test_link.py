"""The two ends' Verilog, against the software ends."""

import os
import re
from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from gebr_hdl import Core, generate
from gebr_hdl.link.options import LINK_WIDTHS
from gebr_hdl.link.ram_size import ram_bytes
from gebr_hdl.link.rules import link_of
from gebr_hdl.link.variants import receiver_blocks
from gebr_ref import Code, GebrError, ParameterError, Receiver, Sender
from gebr_ref.link.channel import Channel
from gebr_sim import Mismatch, prove, simulate
from gebr_sim.link.fast import FastSimulation
from gebr_sim.link.scoreboard import check_recording, check_timing
from gebr_sim.link.wire import receive_from_wire, send_on_wire, worst_losses
from gebr_sim.traffic.scenarios import Flush, Packet, Pause, Settings, scenarios_for
from link_support import framed, packets
from support import broken, cautions, design_of, end, label, packed_end

pytestmark = pytest.mark.slow

SCALE = int(os.environ.get("GEBR_EXAMPLES", "1"))
SMALL_WIDE_RECEIVER = Core(
    "receiver",
    Code(3, 2, symbol_bits=128),
    data_width=128,
    max_frame=160,
    max_packet=60,
    deadline=5e-6,
    jitter=5e-6,
)


def holds(simulation, seeds=2, effort=4):
    design = simulation.design
    for seed in range(seeds):
        scenarios = scenarios_for(design.core, seed, effort)
        for scenario in (*scenarios.all(), scenarios.sample()):
            check_recording(scenario, simulation.run(scenario))
    if scenarios.fills_rounds:
        scenario, first = scenarios.timed()
        check_timing(design, scenarios, simulation.run(scenario), first)


@pytest.mark.parametrize("width", [8, 64])
def test_the_cores_of_format_1_match_the_model_and_keep_their_timing(width):
    sending, receiving = (end(kind, 10, 4, width, 1500, 20_000) for kind in ("sender", "receiver"))
    with (
        FastSimulation(generate(sending)) as sender,
        FastSimulation(generate(receiving)) as receiver,
    ):
        holds(sender)
        holds(receiver)
        assert not any(scenario.allowed for scenario in scenarios_for(receiving, 0, 4).all())

        scenario = scenarios_for(sending, 1).steady(width * 2)
        sent = sender.run(scenario)
        clocks = sent.ends[-1] - sent.starts[0]
        assert sum(map(len, sent.outputs)) * 8 / width >= 0.9 * clocks
        receiver.reset()
        receiver.feed(map(Packet, Channel(0.01).carry(sent.outputs)))
        received = receiver.settle()
        assert received.outputs == [step.data for step in scenario.steps]
        assert received.last_input - received.first_input <= clocks

        # A hole in a packet would be sent as a byte that the user never gave.
        sender.reset()
        sender.feed([Packet(b"a hole in it", frozenset([2])), Packet(b"whole"), Flush()])
        far_end, sent = Receiver(scenarios_for(receiving, 1).link), sender.settle()
        delivered = [packet for frame in sent.outputs for packet in far_end.receive(frame)]
        assert delivered == [b"a ole in it"] * (width == 8) + [b"whole"]


def test_the_cores_of_format_2_match_the_model_and_fill_a_10g_wire_under_loss():
    sending, receiving = (Core(kind, Code(10, 4), mtu=1500) for kind in ("sender", "receiver"))
    with (
        FastSimulation(generate(sending)) as sender,
        FastSimulation(generate(receiving)) as receiver,
    ):
        holds(sender)
        holds(receiver)
        mix = [bytes(size) for size in [64] * 7 + [576] * 4 + [1500]]
        traffic = [[bytes(1500)] * 900, mix * 150, packets(900, 1500), [bytes(64)] * 9000]
        for sent, gbps in zip(traffic, (6.2, 6.2, 6.2, 5.7), strict=True):
            frames, bits_per_clock = send_on_wire(sender, sent)
            assert bits_per_clock * 0.15625 >= gbps
            for lost in worst_losses(link_of(sending)):
                received = receive_from_wire(receiver, frames, lost)
                assert received.outputs == sent and received.input_waits == 0


@pytest.mark.parametrize(
    ("k", "r", "depth", "window"), [(4, 2, 1, 2), (20, 5, 1, 4), (8, 3, 2, 2), (6, 6, 1, 2)]
)
def test_a_receiver_never_holds_up_the_wire_and_skips_repairs_only_if_it_says_so(
    k, r, depth, window
):
    core = Core("receiver", Code(k, r), mtu=1500, interleave=depth, window=window)
    link = link_of(core)
    sent = [at.to_bytes(2) * (link.max_body // 2 - 4) for at in range(30 * k * depth)]
    frames, skipped = framed(link, sent), 0
    with FastSimulation(generate(core)) as receiver:
        for lost in worst_losses(link):
            received = receive_from_wire(receiver, frames, lost)
            assert received.input_waits == 0
            skips, lost_frames = (received.counters[name] for name in ("skipped", "lost_frames"))
            # After a skip near the end, a window of frames still waits for its timer.
            held = len(sent) - len(received.outputs) - lost_frames
            assert lost_frames <= r * skips and 0 <= held <= link.places * bool(skips)
            skipped += skips
    may_skip = any("skips repairs" in line for line in cautions(core))
    assert may_skip >= bool(skipped) >= (r == 6)


def test_the_cores_make_and_read_the_released_frames(released):
    width = 256 // released.link.interleave**4
    # The fixtures' frames are full, so one with room must wait while the next packet is stored.
    hold = {"hold": 1e-4} if released.link.format == 2 else {}
    sending, receiving = released.core("sender", width, **hold), released.core("receiver", width)
    with FastSimulation(generate(receiving)) as receiver:
        receiver.feed(map(Packet, released.frames[1:]))
        assert receiver.settle().outputs == released.deliverable
    # The core numbers its packets from 0.
    if not released.first:
        with FastSimulation(generate(sending)) as sender:
            steps = [Settings(cfg_session=released.session), *map(Packet, released.packets)]
            sender.feed([*steps, Flush()])
            assert sender.settle().outputs == released.frames


@st.composite
def ends(draw, kind):
    options = {
        "width": draw(st.sampled_from(LINK_WIDTHS)),
        "max_packet": draw(st.sampled_from([1, 8, 9, 56, 200, 1000])),
        "timeout": draw(st.sampled_from([1, 100, 20_000, 1 << 31])),
        "interleave": draw(st.integers(1, 5)),
    }
    if kind == "receiver":
        options |= {"window": draw(st.sampled_from([2, 4])), "any_order": draw(st.booleans())}
    return end(kind, draw(st.integers(1, 12)), draw(st.integers(1, 5)), **options)


@st.composite
def packed_ends(draw, kind):
    options = {
        "width": draw(st.sampled_from(LINK_WIDTHS)),
        "max_frame": draw(st.sampled_from([64, 100, 300, 1000])),
        "max_packet": draw(st.sampled_from([1, 9, 200, 3000])),
        "deadline": draw(st.sampled_from([None, 1e-6, 1e-4])),
        "interleave": draw(st.integers(1, 3)),
    }
    if kind == "receiver":
        options |= {"window": draw(st.sampled_from([2, 4])), "jitter": 1e-4}
    return packed_end(kind, draw(st.integers(1, 12)), draw(st.integers(1, 5)), **options)


@pytest.mark.parametrize("cores", [ends, packed_ends])
@pytest.mark.parametrize("kind", ["sender", "receiver"])
def test_any_end(kind, cores):
    @settings(max_examples=3 * SCALE, phases=[Phase.generate])
    @given(cores(kind))
    def any_end(core):
        with FastSimulation(generate(core)) as simulation:
            holds(simulation, effort=1)

    any_end()


@pytest.mark.parametrize(
    "core",
    [
        end("sender", 3, 2, 32, 40, interleave=2),
        end("receiver", 3, 2, 32, 40, timeout=900),
        packed_end("sender", 3, 2, 32, 64, 60, deadline=2e-5),
        packed_end("receiver", 3, 2, 64, 64, 60, deadline=5e-6, jitter=5e-6),
        SMALL_WIDE_RECEIVER,
    ],
    ids=label,
)
def test_the_bench_passes_with_unknown_ram_and_so_does_the_proof(core):
    report = simulate(design_of(core), simulator="icarus", effort=0.05)
    assert any(re.search("timeout|deadline|wait", line) for line in report.checks)
    assert prove(design_of(core), effort=0.01)[-1].startswith("not proved:")


def tied(port, value="1'b0"):
    return f".{port}({port})", f".{port}({value})"


@pytest.mark.parametrize(
    ("kind", "fault", "message"),
    [
        ("sender", tied("flush"), "output"),
        ("sender", tied("m_axis_tready", "1'b1"), "stalled|fell"),
        ("receiver", tied("s_axis_tuser"), "count_"),
    ],
)
def test_the_bench_catches_a_planted_fault(kind, fault, message):
    design = broken(end(kind, 2, 1, 64, 16, timeout=2000), *fault)
    with pytest.raises(GebrError, match=message):
        simulate(design, simulator="icarus", effort=0.3)


@pytest.mark.parametrize("kind", ["sender", "receiver"])
def test_the_bench_of_format_2_catches_a_core_that_ignores_the_bad_mark(kind):
    design = broken(packed_end(kind, 2, 1, 64, 64, 40), *tied("s_axis_tuser"))
    with pytest.raises(GebrError, match=r"count_|output|packet"):
        simulate(design, simulator="icarus", effort=0.2)


@pytest.mark.parametrize("make", [end, packed_end])
@pytest.mark.parametrize("kind", ["sender", "receiver"])
def test_the_proof_catches_a_planted_fault(kind, make):
    design = design_of(make(kind, 3, 2, max_packet=40))
    scanner = re.search(
        r"^module \w+__column_scanner \(.*?^endmodule", design.verilog, re.S | re.M
    )[0]
    assert " ^ " in scanner
    faulty = design.verilog.replace(scanner, scanner.replace(" ^ ", " | "))
    with pytest.raises(GebrError, match=r"wrong|not linear"):
        prove(replace(design, verilog=faulty), effort=0.01)


def test_the_scoreboard_rejects_a_false_packet_where_timing_decides_the_rest():
    core = end("receiver", 3, 2, timeout=1)
    scenario = next(scenario for scenario in scenarios_for(core, 1).all() if scenario.allowed)
    recording = type("Recording", (), {"counters": scenario.counters, "outputs": scenario.outputs})
    check_recording(scenario, recording)
    for outputs in (
        [b"false", *scenario.outputs],
        scenario.outputs * 2,
        scenario.outputs[::-1],
        [],
    ):
        recording.outputs = outputs
        with pytest.raises(Mismatch):
            check_recording(scenario, recording)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data_width": 24}, "one of 8, 16"),
        ({"timeout": 0}, "from 1 to"),
        ({"max_packet": 16384, "interleave": 16}, "KiB of packets"),
        ({"check": True}, "link receiver takes no --check"),
        ({"arch": "parallel"}, "must be stream"),
        ({"code": Code(10, 4, tau=2)}, "fixes tau at 1"),
    ],
)
def test_a_receiver_refuses_what_it_cannot_be(options, message):
    with pytest.raises(ParameterError, match=message):
        Core("receiver", **{"code": Code(10, 4)} | options)


@pytest.mark.parametrize("options", [{}, {"mtu": 1500}, {"mtu": 576, "interleave": 3}], ids=str)
def test_the_estimate_of_ram_is_within_a_tenth(options):
    cores = [Core(kind, Code(6, 2), **options) for kind in ("sender", "receiver")]
    bits = sum(ram.words * ram.bits for core in cores for ram in generate(core).rams)
    assert ram_bytes(link_of(cores[1])) == pytest.approx(bits / 8, rel=0.1)


@pytest.mark.slow
def test_after_a_long_silence_a_core_follows_at_once_and_counts_nothing_as_lost():
    core = packed_end("receiver", 3, 2, clock_mhz=0.001, deadline=1, jitter=1)
    with FastSimulation(design_of(core)) as receiver:
        for restarts in (False, True):
            receiver.reset()
            sender = Sender(link_of(core), session=7)
            for turn, silence in enumerate((0, 0, 11_000, 11_000, 0, 11_000)):
                sender = Sender(link_of(core), session=7) if restarts and silence else sender
                frames = sender.send(packet := bytes([turn])) + sender.flush()
                receiver.feed([Pause(silence), *map(Packet, frames)])
                received = receiver.settle()
                assert received.outputs == [packet]
            assert received.counters["lost"] == received.counters["lost_frames"] == 0


@pytest.mark.parametrize(("kind", "width"), [("sender", 16), ("receiver", 64)])
def test_a_narrow_core_takes_wide_symbols(kind, width):
    core = Core(kind, Code(3, 2, symbol_bits=256), data_width=width, max_frame=300, max_packet=300)
    with FastSimulation(design_of(core)) as simulation:
        holds(simulation, seeds=1)
    assert prove(design_of(core), handshake=False, effort=0.02)


def wide_end(kind, k, r, width, bits=None, **options):
    return Core(kind, Code(k, r, symbol_bits=bits or width), data_width=width, **options)


@pytest.mark.parametrize(("width", "mtu", "bits"), [(256, 1500, 22 / 0.15625), (512, 9000, 320)])
def test_a_wide_pair_matches_the_model_and_keeps_up_with_its_wire_under_loss(width, mtu, bits):
    sending, receiving = (wide_end(kind, 10, 4, width, mtu=mtu) for kind in ("sender", "receiver"))
    link = link_of(sending)
    with FastSimulation(generate(sending)) as sender:
        holds(sender, seeds=1, effort=2)
        assert send_on_wire(sender, [bytes(1500)] * 1500)[1] >= bits
    with FastSimulation(generate(receiving)) as receiver:
        holds(receiver, seeds=1, effort=1)
        # So its datasheet claims line rate.
        assert (
            receiver.design.timing.clocks_per_stripe <= 14 * receiver_blocks(receiving).wire_clocks
        )
        for size in (1500, 64):
            count = 12 * link.k * link.max_body // size
            sent = [at.to_bytes(4) * (size // 4) for at in range(count)]
            for lost in worst_losses(link)[:: 1 if size == 1500 else 4]:
                received = receive_from_wire(receiver, framed(link, sent), lost)
                assert received.outputs == sent and received.input_waits == 0


@pytest.mark.parametrize("kind", ["sender", "receiver"])
def test_a_wide_end_on_a_wider_bus_matches_the_model(kind):
    design = generate(wide_end(kind, 3, 2, 512, 128, max_frame=300, max_packet=100, interleave=2))
    with FastSimulation(design) as simulation:
        holds(simulation, seeds=1)
    # A wide receiver is proved above, with unknown RAM.
    assert kind == "receiver" or prove(design, handshake=False, effort=0.02)


def test_the_proof_catches_a_fault_in_a_wide_decoders_buffer():
    design = design_of(SMALL_WIDE_RECEIVER)
    buffer = re.search(r"^module \w+__rebuilt_buffer \(.*?^endmodule", design.verilog, re.S | re.M)[
        0
    ]
    faulty = design.verilog.replace(buffer, buffer.replace("first_row} + ", "first_row} - "))
    assert faulty != design.verilog
    with pytest.raises(GebrError, match="wrong"):
        prove(replace(design, verilog=faulty), handshake=False, effort=0.01)


def slow_clocked(width, bits=64, **options):
    """Its wait is 8,000 clocks, and it forgets its sessions after 20,000."""
    times = {"clock_mhz": 0.002, "deadline": 2, "jitter": 2}
    return wide_end(
        "receiver", 3, 2, width, bits, max_frame=600, max_packet=500, **times, **options
    )


def interrupted(design, seeds):
    """The names of the scenarios that fail."""
    with FastSimulation(design) as receiver:
        scenarios = (
            one for n in range(seeds) for one in scenarios_for(design.core, n).interruptions()
        )
        return {one.name for one in scenarios if one.fault_in(receiver.run(one).outputs)}


@pytest.mark.parametrize(
    "core",
    [slow_clocked(16, interleave=3), slow_clocked(256), slow_clocked(256, 256)],
    ids=label,
)
def test_no_restart_with_the_same_session_and_no_pause_makes_a_packet_or_repeats_one(core):
    assert not interrupted(design_of(core), seeds=12 * SCALE)


def test_those_scenarios_catch_a_core_that_lacks_its_rules():
    design = design_of(slow_clocked(64))
    faults = [
        (r"is_next_1 <= [^;]+", "is_next_1 <= 1'b1"),
        (r"differs_1 <= ram[^;]+", "differs_1 <= 1'b0"),
    ]
    faults.append((r"assign timed_out = [^;]+", "assign timed_out = 1'b0"))
    for old, new in faults:
        verilog, count = re.subn(old, new, design.verilog)
        assert count == 1, old
        design = replace(design, verilog=verilog)
    failed = " ".join(interrupted(design, seeds=2))
    assert all(name in failed for name in ("first frames come", "packet's number", "the time"))
