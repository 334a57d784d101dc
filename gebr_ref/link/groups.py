"""The groups that a receiver keeps open."""

from dataclasses import dataclass, field

from .frames import Frame, Header, ahead
from .reorder import ReorderWindow
from .settings import PacketLink

# The frames that software keeps in format 2. It holds about twice this much memory.
MOST_HELD_BYTES = 1 << 26
# What Python spends on a frame besides its bytes.
_FRAME_COST = 400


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


class GrowingGroups:
    """Every group that may still help the window, until they fill MOST_HELD_BYTES."""

    def __init__(self, window: ReorderWindow) -> None:
        self._window, self._cost = window, 0
        self._groups: dict[tuple[int, int], Group] = {}

    def clear(self) -> None:
        self._groups.clear()
        self._cost = 0

    def group_of(self, frame: Frame) -> Group | None:
        """None if the window has passed it."""
        first, _, lane, place, k, _ = frame.header
        group = self._groups.get((first, lane))
        if group is None:
            # No round has as many data frames as this.
            span = frame.coding.p * frame.coding.interleave
            if ahead(self._window.head, first, frame.coding.number_bits) >= span:
                return None
            self._evict(span, frame.coding.number_bits)
            group = self._groups[first, lane] = Group(first)
        if k + place not in group.blocks:
            cost = len(frame.block) + _FRAME_COST
            group.cost += cost
            self._cost += cost
        return group

    def _evict(self, span: int, bits: int) -> None:
        while self._groups:
            key, oldest = next(iter(self._groups.items()))
            if self._cost > MOST_HELD_BYTES:
                self._window.give_up(before=oldest.first + span)
            elif ahead(self._window.head, oldest.first, bits) < span:
                return
            self._cost -= self._groups.pop(key).cost
