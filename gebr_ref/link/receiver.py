"""Frames in, packets out."""

from contextlib import suppress
from dataclasses import dataclass, field

from .blocks import rebuilt
from .frames import Frame, FrameError, Header, ahead, parsed
from .reorder import ReorderWindow
from .session import FrameAge, SessionFilter
from .settings import PacketLink

COUNTERS = ("received", "rebuilt", "lost", "repeated", "refused")


@dataclass
class _Group:
    first: int
    blocks: dict[int, bytes] = field(default_factory=dict)
    parity: Header | None = None
    is_done: bool = False


class Receiver:
    """The receiving end of a link. It has no clock: call :meth:`flush` when frames pause.

    ``counters`` has those of the core, by name. ``refusal`` says why the last frame that was
    refused was. ``fresh`` counts the frames that were new; only those should restart a timer.
    """

    def __init__(self, link: PacketLink) -> None:
        self.counters = dict.fromkeys(COUNTERS, 0)
        self.refusal, self.fresh = "", 0
        self._link = link
        self._sessions, self._window = SessionFilter(link), ReorderWindow(link, self.counters)
        self._groups: dict[tuple[int, int], _Group] = {}

    @property
    def awaits_parity(self) -> bool:
        """Whether the sender may yet close a round on its own timeout. If so, wait for two."""
        return not self._sessions.is_closed

    def receive(self, frame: bytes) -> list[bytes]:
        """The packets that this frame lets out. Any bytes at all are safe to pass."""
        try:
            found = parsed(self._link, bytes(frame))
        except FrameError as error:
            self.counters["refused"] += 1
            self.refusal = str(error)
            return []
        self.counters["received"] += 1
        age = self._sessions.classify(found)
        if age is FrameAge.RESTART:
            self._window.restart(found.header.first)
            self._groups.clear()
        if age is FrameAge.STALE:
            self.counters["repeated"] += 1
        else:
            self._take(found)
        return self._delivered()

    def flush(self) -> list[bytes]:
        """Give up on what is missing. Returns the packets that were held behind it."""
        self._window.give_up()
        return self._delivered()

    def _delivered(self) -> list[bytes]:
        packets, self._window.delivered = self._window.delivered, []
        return packets

    def _group_of(self, header: Header) -> _Group | None:
        """None if a later group has taken its place."""
        key = (header.round % self._link.window, header.lane)
        group = self._groups.get(key)
        lead = ahead(header.first, group.first, self._link.tag_bits) if group else 1
        if -self._link.reach <= lead < 0:
            return None
        if lead:
            group = self._groups[key] = _Group(header.first)
        return group

    def _take(self, frame: Frame) -> None:
        header, link = frame.header, self._link
        group, column = self._group_of(header), header.k + header.place
        is_fresh = group is not None and column not in group.blocks
        if header.k and is_fresh:
            self._window.expect(header.number(link, header.k - 1))
        elif not header.k and self._window.expect(header.number(link, column)):
            self._put(frame)
        else:
            self.counters["repeated"] += 1
        if group and is_fresh:
            self.fresh += 1
            group.blocks[column] = frame.block
            group.parity = header if header.k else group.parity
            if group.parity and not group.is_done and len(group.blocks) >= group.parity.k:
                group.is_done = True
                self._rebuild(group.blocks, group.parity)

    def _put(self, frame: Frame) -> bool:
        """Returns whether there was a packet to deliver."""
        if len(frame.packet) > self._link.max_packet:
            return False
        self._window.put(frame.header.number(self._link, frame.header.place), frame.packet)
        return bool(frame.packet)

    def _rebuild(self, blocks: dict[int, bytes], parity: Header) -> None:
        link = self._link
        erased = [j for j in range(parity.k + parity.r) if j not in blocks]
        if not erased or erased[0] >= parity.k or len(erased) > parity.r:
            return
        for place, block in zip(erased, rebuilt(link.p, blocks, erased), strict=True):
            if place < parity.k and self._window.expect(parity.number(link, place)):
                header = Header(parity.first, parity.round, parity.lane, place)
                # Its frame check is wrong if two runs of the sender met in this group.
                with suppress(FrameError):
                    frame = parsed(link, header.packed(link) + block)
                    self.counters["rebuilt"] += self._put(frame)
