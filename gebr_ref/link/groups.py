"""The groups that a receiver keeps open."""

from collections import OrderedDict
from dataclasses import dataclass, field

from .frames import Frame, Header, ahead
from .reorder import ReorderWindow
from .settings import PacketLink

# The memory for the frames that software keeps in format 2. A data frame takes twice its size.
MOST_HELD_BYTES = 1 << 27
# What Python spends on a frame besides its bytes, if it is alone in its group.
_FRAME_COST = 1000


@dataclass(slots=True)
class Group:
    first: int
    blocks: dict[int, bytes] = field(default_factory=dict)
    parity: Header | None = None
    is_done: bool = False
    cost: int = 0


class FixedGroups:
    """Those of the last ``window`` rounds, as a core keeps them."""

    def __init__(self, link: PacketLink) -> None:
        self._link = link
        self._groups: dict[tuple[int, int], Group] = {}

    def clear(self) -> None:
        self._groups.clear()

    def group_of(self, frame: Frame) -> Group | None:
        """None if a later group has taken its place."""
        header, link = frame.header, self._link
        key = (header.round % link.window, header.lane)
        group = self._groups.get(key)
        lead = ahead(header.first, group.first, link.tag_bits) if group else 1
        if -link.reach <= lead < 0:
            return None
        if lead:
            group = self._groups[key] = Group(header.first)
        return group

    def charge(self, group: Group, frame: Frame) -> None:
        """Its settings bound the memory."""

    def trim(self) -> None:
        """A later group takes an older one's place."""


class GrowingGroups:
    """Every group that may still help the window, until they fill ``most_bytes``."""

    def __init__(self, window: ReorderWindow) -> None:
        self._window, self._cost = window, 0
        self._groups = OrderedDict[tuple[int, int], Group]()
        self._span, self.most_bytes = 0, MOST_HELD_BYTES

    def clear(self) -> None:
        self._groups.clear()
        self._cost = 0

    def group_of(self, frame: Frame) -> Group | None:
        """None if the window has passed it."""
        first, lane = frame.header.first, frame.header.lane
        group = self._groups.get((first, lane))
        if group is None:
            # No round has as many data frames as this.
            self._span = frame.coding.p * frame.coding.interleave
            if self._is_passed(first):
                return None
            while self._groups and self._is_passed(next(iter(self._groups))[0]):
                self._drop_oldest()
            group = self._groups[first, lane] = Group(first)
        return group

    def charge(self, group: Group, frame: Frame) -> None:
        """Count a frame that has come, or was rebuilt."""
        cost = len(frame.block) + len(frame.body) + _FRAME_COST
        group.cost += cost
        self._cost += cost

    def trim(self) -> None:
        """Give up the oldest groups, until the rest fit."""
        while self._cost > self.most_bytes:
            self._window.give_up(before=self._drop_oldest().first + self._span)

    def _is_passed(self, first: int) -> bool:
        return ahead(self._window.head, first, 32) >= self._span

    def _drop_oldest(self) -> Group:
        _, oldest = self._groups.popitem(last=False)
        self._cost -= oldest.cost
        return oldest
