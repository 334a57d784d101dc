from blocks import simulate
from gebr_hdl.axi.register_file import RegisterFile
from gebr_hdl.axi.register_map import FieldAccess, RegisterField, RegisterMap, packed, single, wide
from gebr_hdl.axi.signals import OKAY, SLVERR

MAP = RegisterMap(
    (
        packed(
            "mixed",
            0,
            RegisterField("state", FieldAccess.READ, "", width=2),
            RegisterField("level", FieldAccess.WRITE, "", width=12, reset=0xABC, lsb=4),
            RegisterField("event", FieldAccess.EVENT, "", width=2),
            RegisterField("go", FieldAccess.COMMAND, ""),
            RegisterField("wish", FieldAccess.REQUEST, ""),
        ),
        *wide("base", 8, FieldAccess.WRITE, "", range(4, 40)),
        single("counts", 16, FieldAccess.READ, "", width=8, count=3),
    )
)


class Processor:
    def __init__(self, ctx, dut):
        self.ctx, self.dut, self.commands, self.clock = ctx, dut, 0, 0

    async def tick(self):
        self.commands += self.ctx.get(self.dut.taken.mixed_go)
        await self.ctx.tick()
        self.clock += 1
        self.ctx.set(self.dut.given.counts_index, self.clock % 3)
        self.ctx.set(self.dut.given.counts, 10 + self.clock % 3)

    async def access(self, requests, answers):
        for channel, payload in requests:
            self.ctx.set(channel.payload, payload)
            self.ctx.set(channel.valid, 1)
        for _ in range(20):
            taken = [channel for channel, _ in requests if self.ctx.get(channel.ready)]
            await self.tick()
            for channel in taken:
                self.ctx.set(channel.valid, 0)
        assert self.ctx.get(answers.valid)
        answer = self.ctx.get(answers.payload)
        self.ctx.set(answers.ready, 1)
        await self.tick()
        self.ctx.set(answers.ready, 0)
        return answer

    async def read(self, offset, response=OKAY):
        answer = await self.access([(self.dut.bus.ar, {"addr": offset})], self.dut.bus.r)
        assert answer.resp == response
        return answer.data

    async def write(self, offset, value, strobes=15):
        bus = self.dut.bus
        halves = [(bus.aw, {"addr": offset}), (bus.w, {"data": value, "strb": strobes})]
        return (await self.access(halves, bus.b)).resp


def with_processor(check):
    def test():
        dut = RegisterFile(MAP)

        async def bench(ctx):
            await check(Processor(ctx, dut), ctx, dut)

        simulate(dut, bench)

    return test


@with_processor
async def test_a_write_changes_only_the_bytes_with_strobes(cpu, ctx, dut):
    ctx.set(dut.given.mixed_state, 2)
    assert await cpu.read(0) == 0xABC2
    await cpu.write(0, 0x1231, strobes=0b10)
    assert (await cpu.read(0), ctx.get(dut.taken.mixed_level)) == (0x12C2, 0x12C)
    assert [await cpu.write(offset, 0xFFFF_FFFF) for offset in (8, 12)] == [OKAY, OKAY]
    assert (await cpu.read(8), await cpu.read(12)) == (0xFFFF_FFF0, 0xFF)
    assert ctx.get(dut.wide("base")) == (1 << 36) - 1


@with_processor
async def test_events_commands_and_requests(cpu, ctx, dut):
    ctx.set(dut.given.mixed_event, 0b11)
    await cpu.tick()
    ctx.set(dut.given.mixed_event, 0)
    await cpu.write(0, 0b1101 << 16, strobes=0b100)
    assert (await cpu.read(0) >> 16, cpu.commands) == (0b1010, 1)
    ctx.set(dut.given.mixed_wish, 1)
    assert await cpu.read(0) >> 16 == 0b0010


@with_processor
async def test_an_array_and_the_offsets_around_it(cpu, ctx, dut):
    assert [await cpu.read(offset) for offset in (24, 16, 20, 20)] == [12, 10, 11, 11]
    assert [await cpu.read(offset, SLVERR) for offset in (4, 28)] == [0, 0]
    assert await cpu.write(4, 1) == SLVERR
