import pytest

from gebr_ref import GebrError
from gebr_sim import prove
from gebr_sim.proof.handshake import narrowed, prove_handshake, reduced_core
from gebr_sim.proof.netlist import NetlistRead, read_netlist
from gebr_sim.proof.steadiness import prove_steadiness
from gebr_sim.proof.ternary import Cone
from support import ALL_OPTIONS, broken, design_of, label, parallel, stream

pytestmark = pytest.mark.slow

KINDS = ["encoder", "decoder", "repair", "checker"]
HEADLINE = stream("decoder", 10, 4, beats=16, width=128)
# A small decoder whose two engines have lanes, as the headline's do.
WITH_LANES = stream("decoder", 8, 3, beats=3)


@pytest.mark.parametrize(
    "core",
    [
        *(make(kind, 2, 2) for make in (parallel, stream) for kind in KINDS),
        parallel("decoder", 1, 2, levels=1),
        parallel("encoder", 1, 2, levels=0),
        stream("encoder", 2, 2, beats=3, layout="br", run_time_code=True),
        stream("decoder", 2, 3, layout="punctured", **ALL_OPTIONS),
        stream("decoder", 2, 2, beats=3, check=True, late_mask=True),
        stream("decoder", 2, 3, beats=2, layout="br", compact=True),
    ],
    ids=label,
)
def test_the_handshake_is_proved(core):
    lines = "\n".join(prove(core, effort=0.001))
    assert "in the whole 1+2 core" in lines
    assert ("in each of this core's" in lines) == (core.arch == "stream")


def test_the_headline_decoders_own_blocks_are_proved():
    narrow = narrowed(HEADLINE)
    assert narrow == stream("decoder", 10, 4, beats=16, width=8)
    searched = prove_handshake(design_of(narrow), by_blocks=True)
    assert (searched.blocks, searched.stripes, searched.cut_beats) == (11, 4, 16)


def test_the_report_says_when_a_stripe_was_cut_off():
    lines = "\n".join(prove(stream("decoder", 2, 1, beats=11, compact=True), effort=0.001))
    assert "over 1 stripe and the first 16 beats of another" in lines


@pytest.mark.parametrize(
    ("core", "is_compact"),
    [
        (HEADLINE, False),
        (stream("decoder", 20, 4, p=257), True),
        (stream("decoder", 4, 2, p=3, tau=3, compact=True), False),
    ],
)
def test_the_reduced_core_has_the_same_sort_of_engine(core, is_compact):
    small = reduced_core(core).create()
    assert (small.has_compact_engines, small.timing.engines) == (is_compact, 1)


def test_a_compact_engine_that_overruns_its_fifo_is_caught():
    core = stream("decoder", 1, 2, beats=4, compact=True)
    design = broken(core, ".may_send(fifo_has_room)", ".may_send(1'b1)")
    with pytest.raises(GebrError, match="under some schedule"):
        prove_handshake(design, by_blocks=True)


def test_a_narrow_bus_has_the_same_control():
    def control(core):
        design = design_of(core)
        netlist = read_netlist(design.verilog, design.name)
        ports = [nets for port, nets in netlist.outputs.items() if port != "m_axis_tdata"]
        ports += [[*ram.write_address, ram.write_enable] for ram in netlist.memories]
        inputs = [
            n for port, nets in netlist.inputs.items() if port != "s_axis_tdata" for n in nets
        ]
        # A FIFO keeps its flags above the data, in one RAM. So the cone is cut at every RAM.
        reads = [step for step in netlist.order if isinstance(step, NetlistRead)]
        ports += [ram.write_data[core.data_width :] for ram in netlist.memories]
        ports += [read.address for read in reads]
        inputs += [net for read in reads for net in read.data[core.data_width :]]
        cone = Cone(netlist, inputs, [net for nets in ports for net in nets])
        return len(cone.flip_flops), sorted(gate.kind for gate in cone.steps if gate not in reads)

    assert control(HEADLINE) == control(narrowed(HEADLINE))


def test_a_long_stripe_is_shortened_only_if_its_blocks_stay_the_same():
    shortened = narrowed(stream("decoder", 10, 4, beats=1024, width=64))
    assert shortened.code.symbol_bits == 16 * 8
    assert shortened.create().timing.engines == 2
    assert narrowed(stream("encoder", 200, 2)) is None


@pytest.mark.parametrize(
    ("core", "by_blocks"),
    [
        (parallel("decoder", 1, 2), False),
        (stream("encoder", 1, 2), False),
        (stream("decoder", 2, 2), True),
    ],
    ids=label,
)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (".m_axis_tready(m_axis_tready)", ".m_axis_tready(1'b1)"),
        (".m_axis_tready(m_axis_tready)", ".m_axis_tready(m_axis_tready & s_axis_tdata[0])"),
        (".s_axis_tvalid(s_axis_tvalid)", ".s_axis_tvalid(1'b1)"),
    ],
    ids=["loses", "repeats", "invents"],
)
def test_the_search_catches_a_planted_fault(core, by_blocks, old, new):
    with pytest.raises(GebrError, match=r"under some schedule|none of its streams"):
        prove_handshake(broken(core, old, new), by_blocks=by_blocks)


def test_a_fault_that_only_a_stall_in_a_lane_shows_is_caught():
    """No reduced core has this control, and without a stall the core is right."""
    # A block's last word forgets its column if it has to wait in its lane.
    sending = "if (~pauses) begin\n          visit_address <= second_address;"
    fault = "if (pauses & held_last & ~held_ends) held_dest <= 0;"
    design = broken(WITH_LANES, sending, f"{fault}\n{sending}")
    assert prove(design, handshake=False, effort=0.005)
    with pytest.raises(GebrError, match="a beat of m_axis is lost, repeated or wrong"):
        prove_handshake(design, by_blocks=True)


@pytest.mark.parametrize("core", [parallel("decoder", 1, 2), stream("decoder", 2, 2)], ids=label)
def test_the_induction_catches_an_output_that_ignores_a_stall(core):
    with pytest.raises(GebrError, match="SAT solver found"):
        prove_steadiness(broken(core, ".m_axis_tready(m_axis_tready)", ".m_axis_tready(1'b1)"))


def test_a_hang_is_caught():
    design = broken(stream("checker", 1, 1), ".s_axis_tlast(s_axis_tlast)", ".s_axis_tlast(1'b0)")
    with pytest.raises(GebrError, match="lost, repeated or wrong"):
        prove_handshake(design, by_blocks=False)
    design = broken(
        stream("checker", 1, 1), ".m_axis_tready(m_axis_tready)", ".m_axis_tready(1'b0)"
    )
    with pytest.raises(GebrError, match=r"invents beats|hangs"):
        prove_handshake(design, by_blocks=False)


def test_a_long_stripe_of_an_encoder_is_shortened_to_what_can_be_searched():
    """With all 16 beats, its FIFO gives it more states than the search allows."""
    assert narrowed(stream("encoder", 10, 4, beats=16, width=128)).code.symbol_bits == 5 * 8
