from blocks import plain, simulate
from gebr_hdl.solver.rotator import Rotator
from inputs.solver import CODE


def test_the_rotator_keeps_a_turn_for_each_slot_until_the_stripe_ends():
    dut = Rotator(CODE, 1)
    moves = [{"jumps": 1, "amount": 2}, {"turns": 6}, {"turns": 4, "jumps": 1}, {"amount": 1}]
    moves += [{"ends": 1}, {}]

    async def bench(ctx):
        rows = []
        for move in moves:
            ctx.set(dut.move, move)
            await ctx.tick()
            rows.append(plain(ctx.get(dut.command.rows)))
        assert rows[3:] == [[0, 5, 3], [1, 6, 4], [1, 1, 1]]

    simulate(dut, bench)
