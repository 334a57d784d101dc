"""Eight of Hsiao's (72, 64) words, one for each beat: what an ordinary DIMM's controller has."""

from itertools import combinations

from gebr_hdl.network.columns import split
from gebr_hdl.network.graph import ZERO, Network
from gebr_hdl.network.sharing import shared_xors
from gebr_ref import MemoryBus

_DATA, _CHECKS = 64, 8
# Every column of three ones, and eight of five that load the rows evenly.
_COLUMNS = [sum(1 << row for row in rows) for rows in combinations(range(_CHECKS), 3)]
_COLUMNS += [(0x1F1F >> turn) % (1 << _CHECKS) for turn in range(_CHECKS)]


def _sums(word: list[int]) -> list[frozenset[int]]:
    columns = list(zip(word, [*_COLUMNS, *(1 << row for row in range(_CHECKS))], strict=False))
    return [frozenset(n for n, column in columns if column >> row & 1) for row in range(_CHECKS)]


class SecDedBus(MemoryBus):
    def encode(self, line: int) -> int:
        burst, rows = 0, _sums(list(range(_DATA)))
        for beat in range(self.burst):
            word = line >> _DATA * beat & (1 << _DATA) - 1
            checks = sum(sum(word >> at & 1 for at in row) % 2 << n for n, row in enumerate(rows))
            burst |= (word | checks << _DATA) << self.bus_bits * beat
        return burst

    def encoder_network(self) -> Network:
        net = Network(4, lanes=1)
        words = split(net.input("data", self.line_bits), _DATA)
        net.outputs["data"] = [n for w in words for n in w + shared_xors(net, _sums(w), "check", 1)]
        return net

    def decoder_network(self) -> Network:
        """Its only flag is bit 0, for a word whose syndrome has even weight and is not zero."""
        net, line, doubles = Network(4, lanes=1), [], []
        for word in split(net.input("data", self.burst_bits), self.bus_bits):
            syndrome = shared_xors(net, _sums(word), "syndrome", 1)
            halves = [
                [net.table(half, value.__eq__, "half") for value in range(16)]
                for half in split(syndrome, _CHECKS // 2)
            ]
            for bit, column in zip(word, _COLUMNS, strict=False):
                line.append(
                    net.xor([bit], "line", [(halves[0][column % 16], halves[1][column // 16])])
                )
            view = [net.any(syndrome, "has_error"), net.xor(syndrome, "is_odd")]
            doubles.append(net.table(view, lambda x: x == 1, "is_double"))
        net.outputs = {"data": line, "user": [net.any(doubles, "uncorrectable"), ZERO]}
        return net
