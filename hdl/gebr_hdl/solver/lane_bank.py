"""A RAM for each of several beats, which keeps every RAM busy in every pass.

A division needs two slots, so in a :class:`SlotBank` the other RAMs idle. Here beat b of every
symbol, of every slot, lies in lane b mod ``lanes``. The beats never mix, so all lanes take the same
step at once, and visit the slots one after another. A block is summed at full rate all the same: a
lane gets only one beat in ``lanes``, and has that many clocks to add it to each slot.
"""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..common.counter import Counter
from ..common.lookup import lookup, one_hot_choice, picked
from ..common.registers import assigned, delayed
from ..common.symbol_format import index_bits
from ..common.update_ram import UpdateRam
from .bank import Bank, Storage
from .program import Op


def visit_layout(storage: Storage) -> data.StructLayout:
    flags = {"writes": 1, "clears": 1, "loads": 1, "sums": 1}
    return data.StructLayout({"address": index_bits(storage.words)} | flags)


def picked_word(m: Module, index: Value, words: list[Value], clocks: int) -> Value:
    """``words[index]``, with the index of ``clocks`` ago. It takes one LUT4 a bit for two words.

    Each LUT passes on what is before it, or uses that to choose between its own two words. So what
    is before a chosen pair must be all zeros or all ones, which the first LUT sees to.
    """
    low, pair = delayed(m, index[0], clocks, "odd_word"), index[1:]
    result = None
    for at in range(0, len(words), 2):
        is_chosen = delayed(m, pair == at // 2, clocks, f"pair{at // 2}")
        even, odd = words[at], words[min(at + 1, len(words) - 1)]
        choice = low.replicate(len(even)) if result is None else result
        result = Signal(len(even), name=f"through_pair{at // 2}")
        # The gate changes nothing, but shows the prover that no data is used as a choice.
        gated = Mux(is_chosen, choice, 0)
        m.d.comb += result.eq(Mux(is_chosen, odd & gated | even & ~gated, choice))
    return result


class Lane(wiring.Component):
    """One RAM, whose words are written back as ``word ^ bus``.

    Ports:
        visit: in. Before it, ``bus`` ``loads`` the data. It ``writes`` the word back, which it
            reads as zero if it ``clears``. If it ``sums``, ``bus`` keeps the sum.
        data: in, ``storage.latency - 1`` clocks after a visit that loads it.
        word, bus: out. They meet ``storage.latency`` clocks after a visit.
    """

    def __init__(self, storage: Storage) -> None:
        self._storage, width = storage, storage.symbol.width
        super().__init__(
            {
                "visit": In(visit_layout(storage)),
                "data": In(width),
                "word": Out(width),
                "bus": Out(width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, storage = Module(), self._storage
        width = storage.symbol.width
        m.submodules.ram = ram = UpdateRam(width, storage.words, revisit=storage.symbol.beats)
        addressing = delayed(m, self.visit, storage.are_far, "addressing")
        writes = delayed(m, self.visit.writes, storage.are_far, "writes", reset=True)
        reading = delayed(m, addressing, UpdateRam.latency - 1, "reading")
        bus = Signal(width, reset_less=True)
        m.d.comb += [
            ram.address.eq(addressing.address),
            ram.writes.eq(writes),
            ram.clears.eq(addressing.clears),
            ram.update.eq(ram.word ^ bus),
            self.word.eq(ram.word),
            self.bus.eq(bus),
        ]
        changes = delayed(m, addressing.loads | reading.sums, 1, "changes")
        with m.If(changes):
            m.d.sync += bus.eq(Mux(reading.loads, self.data, ram.update))
        return m


class LaneBank(Bank):
    """A step takes a clock for each slot that it visits, or one for each lane if it sends.

    :class:`Bank` gives the ports.
    """

    def elaborate(self, platform: Any) -> Module:
        m, storage = Module(), self._storage
        lanes = [Lane(storage) for _ in range(storage.lanes)]
        solving, label, sent_lane = self._solve(m)
        # A sum restarts by loading zeros. A clear on every bus would hem in the placer.
        is_data = delayed(m, self.accumulates, self.data_delay, "is_data")
        arriving = delayed(m, Mux(is_data, self.data, 0), 1, "arriving")
        for at, (lane, visit) in enumerate(zip(lanes, self._accumulate(m), strict=True)):
            m.submodules[f"lane{at}"] = lane
            m.d.comb += [lane.visit.eq(visit | solving.as_value()), lane.data.eq(arriving)]
        m.d.comb += self.label.eq(delayed(m, label, storage.latency, "label", reset=True))
        # Lane 0 is sent as it is read, so it goes last, through a single LUT. The other lanes wait
        # their turn in their buses.
        words = [*(lane.bus for lane in reversed(lanes[1:])), lanes[0].word]
        index = lookup(sent_lane, range(len(lanes))[::-1])
        m.d.comb += self.word.eq(picked_word(m, index, words, storage.latency))
        return m

    def _address(self, slot: int | Value, row: Value, beat: Value) -> Value:
        storage = self._storage
        slot_bits = Const(slot, index_bits(storage.code.r)) if isinstance(slot, int) else slot
        return storage.ram_symbol.address(Cat(slot_bits, row), beat)

    def _accumulate(self, m: Module) -> list[Value]:
        """Each lane's visit, or zero. A beat is added to slot l, l clocks after it came."""
        storage, beat = self._storage, self.beat
        m.submodules.group = group = Counter(storage.beats)
        turn = Signal(storage.lanes, init=1)
        with m.If(self.beat_valid):
            m.d.sync += turn.eq(turn.rotate_left(1))
        m.d.comb += group.step.eq(self.beat_valid & turn[-1])
        # The lane whose turn it is has nothing else to do, so only its write waits for the beat.
        takers, visits = [Mux(self.accumulates, turn, 0)], []
        taker, place, is_first = Mux(self.beat_valid, turn, 0), group.value, beat.is_first
        for l, row in enumerate(beat.rows):
            if l:
                taker = delayed(m, taker, 1, f"slot{l}_taker", reset=True)
                place = delayed(m, place, 1, f"slot{l}_group")
                is_first = delayed(m, is_first, 1, f"slot{l}_is_first")
                takers.append(taker)
            visits.append(Signal(visit_layout(storage), name=f"slot{l}_visit"))
            m.d.comb += [
                visits[l].address.eq(self._address(l, delayed(m, row, l, f"slot{l}_row"), place)),
                visits[l].writes.eq(1 if l else self.beat_valid),
                visits[l].clears.eq(is_first),
                visits[l].loads.eq(l == 0),
            ]
        return [
            one_hot_choice(Cat(taker[lane] for taker in takers), visits)
            for lane in range(storage.lanes)
        ]

    def _solve(self, m: Module) -> tuple[data.View, data.View, Value]:
        """A clock after a command: every lane's visit, or zero; and the label and lane to send."""
        command, op = self.command, self.command.op
        is_division, is_sent = (
            (op == Op.SEED) | (op == Op.DIVIDE),
            (op == Op.SEND) | (op == Op.TEST),
        )
        source, target = (Signal(visit_layout(self._storage), name=n) for n in ("source", "target"))
        for visit, slot in ((source, command.source), (target, command.target)):
            row = picked(slot, list(command.rows))
            m.d.comb += visit.address.eq(self._address(slot, row, command.beat))
        m.d.comb += [
            source.sums.eq(1),
            source.writes.eq(op == Op.DIVIDE),
            target.sums.eq(command.is_fused),
            target.writes.eq(command.adds & (op != Op.SEED)),
        ]
        has_target = Mux(op == Op.SEED, command.is_fused, command.adds)
        # A division adds the sum so far to its target, before the source joins that sum.
        target_leads = is_division & has_target

        visit = Signal(source.shape())
        second = Signal(source.shape(), reset_less=True)
        label = Signal(self.label.shape())
        held = Signal(self.label.shape(), reset_less=True)
        m.submodules.sent_lane = lane = Counter(self._storage.lanes)
        m.d.sync += [visit.eq(0), label.op.eq(Op.NONE), label.last.eq(0), label.ends.eq(0)]
        with m.FSM():
            with m.State("FIRST"), m.If(~self.pauses):
                # Waits for a command, and visits the first slot that it names.
                m.d.comb += [self.ready.eq(1), lane.step.eq(is_sent)]
                m.d.sync += [second.eq(Mux(target_leads, source, target)), *assigned(held, command)]
                m.d.sync += assigned(label, command, last=0, ends=command.ends & ~is_sent)
                with m.If(is_division | is_sent | (op == Op.ADD)):
                    m.d.sync += visit.eq(Mux(target_leads, target, source))
                    m.d.sync += visit.loads.eq(command.restarts)
                    with m.If(is_sent):
                        m.next = "SEND"
                    with m.Elif(has_target):
                        m.next = "SECOND"
            with m.State("SECOND"), m.If(~self.pauses):
                # Visits the other slot.
                m.d.sync += visit.eq(second)
                m.next = "FIRST"
            with m.State("SEND"), m.If(~self.pauses):
                # Takes a clock for each further lane, whose word waits in its bus.
                m.d.comb += lane.step.eq(1)
                m.d.sync += [visit.eq(second), second.eq(0), label.op.eq(held.op)]
                with m.If(lane.last):
                    m.d.sync += label.eq(held)
                    m.next = "FIRST"
        return visit, label, delayed(m, lane.value, 1, "lane")
