import random

from gebr_hdl import Core
from gebr_hdl.component import Timing
from gebr_sim.traffic.cases import Case, Delivered


class InverterTraffic:
    def __init__(self, core: Core, seed: int) -> None:
        self._bits, self._rng = 8 * core.word_bytes, random.Random(seed)

    def for_testbench(self, timing: Timing) -> Delivered:
        words, ones = [self._rng.getrandbits(self._bits) for _ in range(50)], 2**self._bits - 1
        inputs, outputs = ([{"data": word ^ mask} for word in words] for mask in (0, ones))
        return Delivered([Case("random words", inputs, outputs)])
