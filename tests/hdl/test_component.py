import pytest
from amaranth.sim import Simulator

from gebr_sim import Scoreboard
from gebr_sim.traffic.traffic import traffic_for
from support import label, parallel, stream


@pytest.mark.parametrize(
    "core",
    [
        make(kind, 3, 2)
        for make in (parallel, stream)
        for kind in ("encoder", "decoder", "repair", "checker")
    ],
    ids=label,
)
def test_a_component_works_in_amaranths_own_simulator(core):
    dut, cases, scoreboard = core.create(), traffic_for(core, seed=1).steady(3), Scoreboard(core)
    scoreboard.expect(cases)
    beats = [beat for case in cases for beat in case.inputs]
    outputs = {"m_axis": dut.o} | ({"m_stat": dut.status} if "status" in dut.channels else {})

    async def bench(ctx):
        for _ in range(300):
            ctx.set(dut.i.valid, bool(beats))
            ctx.set(dut.i.payload, beats[0] if beats else {})
            for channel, port in outputs.items():
                ctx.set(port.ready, 1)
                if ctx.get(port.valid):
                    fields = {name: ctx.get(port.payload[name]) for name, _ in port.payload.shape()}
                    scoreboard.observe(channel, fields)
            if beats and ctx.get(dut.i.ready):
                beats.pop(0)
            await ctx.tick()

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert not beats and scoreboard.outstanding == 0
