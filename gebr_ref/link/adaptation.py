"""Measure the loss on a link, and choose the parity that it needs."""

from bisect import bisect_left
from dataclasses import replace

from .frames import Frame, ahead
from .losses import MAX_LOSS, residual_loss
from .settings import PacketLink

# The share of data frames that may stay lost.
RESIDUAL_LOSS = 1e-4
# The loss is averaged over about so many data frames, twice, and the higher figure counts. The
# short average notices a rise quickly, and the long one keeps a lucky run from cutting the parity.
SHORT_MEMORY, LONG_MEMORY = 100, 400
# A jump of more numbers than this is an outage, which no parity would have helped.
_LONGEST_GAP = 1000
_HALVINGS = 20


class LossMeter:
    """Compares the data frames that have come with the highest number that is known to be sent.

    A late frame takes back the loss that it was counted as. Of so many ``frames``, so many have
    ``arrived``.
    """

    def __init__(self) -> None:
        self.frames = self.arrived = 0
        self._newest: tuple[int, int] | None = None
        self._averages = dict.fromkeys((SHORT_MEMORY, LONG_MEMORY), 0.0)

    @property
    def is_ready(self) -> bool:
        return self.frames >= SHORT_MEMORY

    @property
    def loss(self) -> float:
        """Each average starts from zero, so it is scaled by the weight that it has gathered."""
        losses = (
            average / (1 - (1 - 1 / memory) ** max(self.frames, 1))
            for memory, average in self._averages.items()
        )
        return min(max(0, *losses), 1)

    def add(self, frame: Frame) -> None:
        """Take a frame that has not come before."""
        header = frame.header
        number = header.number(frame.coding, header.k - 1 if header.k else header.place)
        session, newest = self._newest or (-1, 0)
        lead = ahead(number, newest, frame.coding.number_bits)
        if session != frame.session or abs(lead) > _LONGEST_GAP:
            self._newest = (frame.session, number)
            return
        self.arrived += not header.k
        if lead > 0:
            self._newest, self.frames = (session, number), self.frames + lead
        for memory, average in self._averages.items():
            decay = 1 - 1 / memory
            # Each new number counts as lost until its frame comes.
            average = 1 - (1 - average) * decay ** max(lead, 0)
            self._averages[memory] = average - (0 if header.k else decay ** max(-lead, 0) / memory)


class ParityChooser:
    """For independent losses, and groups as long as the link's."""

    def __init__(self, link: PacketLink) -> None:
        self._limits = [_most_loss(replace(link, r=r)) for r in range(1, link.r)]

    def parity_for(self, loss: float) -> int:
        """The least that leaves RESIDUAL_LOSS, or else all that the link has."""
        return 1 + bisect_left(self._limits, loss)


def _most_loss(link: PacketLink) -> float:
    low, high = 0.0, MAX_LOSS
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if residual_loss(link, middle) <= RESIDUAL_LOSS else (low, middle)
        )
    return low
