from amaranth.hdl import Module, Signal

from blocks import simulate
from gebr_hdl.common.lookup import one_hot_choice, picked


def test_choices():
    index, options = Signal(3), [7, 1, 12, 4, 9]

    async def bench(ctx):
        for at, option in enumerate(options):
            ctx.set(index, at)
            assert ctx.get(picked(index, options)) == option
            assert ctx.get(one_hot_choice((1 << index)[:5], options)) == option

    simulate(Module(), bench)
