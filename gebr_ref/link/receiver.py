"""Frames in, packets out."""

from .adaptation import LossMeter
from .blocks import rebuilt
from .early_packets import EarlyPackets
from .envelope import FrameError
from .frames import Frame, Header, ahead, parsed, parsed_block
from .groups import FixedGroups, Group, GrowingGroups
from .packing import BodyReader
from .reorder import ReorderWindow
from .session import FrameAge, SessionFilter
from .settings import DEFAULT_JITTER, MAX_DATAGRAM, PacketLink
from .times import deadline_of

COUNTERS = ("received", "rebuilt", "lost", "repeated", "refused")
FORMAT_2_COUNTERS = (*COUNTERS, "lost_frames", "dropped")
# More data frames than MOST_HELD_BYTES holds at a usual MTU.
_SOFTWARE_PLACES = 1 << 17


class Receiver:
    """The receiving end of a link. It has no clock: call :meth:`flush` when frames pause.

    With no ``link`` it takes any frame of format 2, since those name their settings. Of a link in
    that format it uses only ``max_packet`` and ``jitter``, and with ``any_order`` it lets each
    packet out as soon as that is whole.

    ``counters`` has those of the core, by name. ``refusal`` says why the last frame or packet was
    turned away. ``fresh`` counts the frames that were new; only those should restart a timer.
    ``overtaken`` counts those that came after one which was sent later.
    """

    def __init__(self, link: PacketLink | None = None, *, any_order: bool = False) -> None:
        self.refusal, self.fresh, self.overtaken = "", 0, 0
        self._last_position = (0, False, 0)
        self._is_packed = link is None or link.format == 2
        self.counters = dict.fromkeys(FORMAT_2_COUNTERS if self._is_packed else COUNTERS, 0)
        self._max_packet = link.max_packet if link else MAX_DATAGRAM
        self._jitter = link.jitter if link else DEFAULT_JITTER
        self._packets: list[bytes] = []
        self._unconfirmed: Frame | None = None
        self._run: Frame | None = None
        self._meter: LossMeter | None = None
        self._set_up(None if self._is_packed else link)
        self._deadline_code, lengths = 0, range(self._max_packet + 1)
        self._early = EarlyPackets(self._window, lengths) if any_order and self._is_packed else None
        is_wanted = self._early.is_awaited if self._early else None
        self._unpacker = BodyReader(lengths, self.counters, is_wanted)

    def _set_up(self, bounds: PacketLink | None) -> None:
        """With ``bounds``, it takes and holds only what a core with those settings does."""
        self._bounds = bounds
        self._groups: FixedGroups | GrowingGroups
        if bounds:
            self._window = ReorderWindow(bounds.places, bounds.number_bits, bounds.any_order)
            stale_limit = None if self._is_packed else bounds.stale_limit
            self._sessions = SessionFilter(bounds.reach, stale_limit)
            self._groups = FixedGroups(bounds)
        else:
            self._window = ReorderWindow(_SOFTWARE_PLACES, 32, any_order=False)
            self._sessions = SessionFilter(2 * _SOFTWARE_PLACES, stale_limit=None)
            self._groups = GrowingGroups(self._window)

    @property
    def awaits_parity(self) -> bool:
        """Whether the sender may yet close a round on its own timeout. If so, wait longer."""
        return not self._sessions.is_closed

    @property
    def wait(self) -> float:
        """In format 2, for how many seconds a missing frame may still come or be rebuilt."""
        return (deadline_of(self._deadline_code) if self._run else 0) + (self._jitter or 0)

    @property
    def mark(self) -> tuple[int, int] | None:
        """What is missing now, to pass to :meth:`flush` later; or None if nothing is."""
        if not self._window.known or not self._run:
            return None
        return self._run.session, self._window.head + self._window.known

    @property
    def closed_mark(self) -> tuple[int, int] | None:
        """The same for the rounds before the newest, of which the sender has sent all."""
        if self._window.known and self._run:
            newest, bits = self._sessions.newest, self._run.coding.number_bits
            if ahead(newest, self._window.head, bits) > 0:
                return self._run.session, newest
        return None

    @property
    def is_waiting(self) -> bool:
        """Whether anything is missing: a frame, or the rest of a packet."""
        return bool(self._window.known) or self._unpacker.is_open

    def receive(self, frame: bytes) -> list[bytes]:
        """The packets that this frame lets out. Any bytes at all are safe to pass."""
        try:
            found = parsed(self._bounds, bytes(frame))
        except FrameError as error:
            self._refuse(error)
            return []
        if (held := self._unconfirmed) and held.session == found.session:
            self._unconfirmed = None
            self._sessions.restart(held)
            self._restart(held)
            self._take(held)
        elif held:
            self._drop_unconfirmed()
        age = self._sessions.classify(found)
        if age is FrameAge.RESTART:
            self._restart(found)
        elif self._sessions.conflicts:
            self._window.distrust()
            self.refusal = "its sender has restarted with the same session"
        if age is FrameAge.UNCONFIRMED:
            self._unconfirmed = found
        elif age is FrameAge.STALE:
            self.counters["received"] += 1
            self.counters["repeated"] += 1
        else:
            self._take(found)
        return self._delivered()

    def flush(self, mark: tuple[int, int] | None = None) -> list[bytes]:
        """Give up on what is missing, or was at a ``mark``. Returns the packets that it held up.

        With no mark, that takes in the rest of a packet that has begun. After a pause, the frame
        with the next number may be from a sender that has restarted.
        """
        if mark is None:
            self._window.give_up()
            self._unpack_released()
            if self._unpacker.is_open:
                self.refusal = (
                    "the rest of a packet came later than the deadline and --jitter allow"
                )
            self._unpacker.drop_open_packet()
        elif self._run and mark[0] == self._run.session:
            self._window.give_up(before=mark[1])
        return self._delivered()

    def measure_loss(self) -> LossMeter:
        """From now on, tell this meter of every new frame."""
        self._meter = LossMeter()
        return self._meter

    def forget_sessions(self) -> None:
        """Let a sender start again with the last one's session. One that only paused goes on."""
        self._sessions.forget()

    def lead_of(self, frame: Frame) -> int | None:
        """How many numbers its round began after the newest, if it is of the run now followed."""
        return self._sessions.lead_of(frame)

    def limit_memory(self, most_bytes: int) -> list[bytes]:
        """In format 2, hold no more than that. Returns the packets that this lets out."""
        if isinstance(self._groups, GrowingGroups):
            self._groups.most_bytes = most_bytes
            self._groups.trim()
        return self._delivered()

    def _refuse(self, error: FrameError) -> None:
        self.counters["refused"] += 1
        self.refusal = str(error)

    def _drop_unconfirmed(self) -> None:
        self._unconfirmed = None
        self.counters["refused"] += 1
        self.refusal = "it was a lone frame of another sender"

    def _restart(self, frame: Frame) -> None:
        is_from_start = self._window.restart(frame.header.first)
        self._unpack_released()
        self._unpacker.restart(is_from_start)
        self._groups.clear()
        self._run, self._deadline_code = frame, 0

    def _unpack(self, number: int, frame: Frame) -> None:
        if not self._is_packed:
            self._packets += [frame.body] * bool(frame.body)
            return
        dropped = self.counters["dropped"]
        self._packets += self._unpacker.add(number, frame.body, frame.pointer)
        if self.counters["dropped"] != dropped:
            self.refusal = f"a packet was longer than --max-packet {self._max_packet}"

    def _unpack_released(self) -> None:
        window = self._window
        # Each frame is let go as its packets are made, so that the two are never both held.
        while window.released:
            number, frame, may_join = window.released.popleft()
            if not may_join:
                self._unpacker.drop_open_packet()
            self._unpack(number, frame)
        self.counters["lost_frames" if self._is_packed else "lost"] = window.lost
        if self._early and not window.known:
            self._early.clear()

    def _delivered(self) -> list[bytes]:
        if self._window.released or self._window.lost:
            self._unpack_released()
        packets, self._packets = self._packets, []
        return packets

    def _take(self, frame: Frame) -> None:
        header, coding, window = frame.header, frame.coding, self._window
        if self._run and coding != self._run.coding:
            return self._refuse(FrameError("its settings are not those of its session"))
        self.counters["received"] += 1
        position = (header.first, header.k > 0, header.place)
        self.overtaken += position < self._last_position
        self._last_position = position
        group, column = self._groups.group_of(frame), header.k + header.place
        is_fresh = group is not None and column not in group.blocks
        number = header.number(coding, header.k - 1 if header.k else column)
        if header.k and is_fresh:
            window.expect(number)
        elif header.k:
            self.counters["repeated"] += 1
        elif self._is_packed and not window.released and window.pass_through(number):
            self._unpack(number, frame)
        elif window.expect(number):
            self._put(number, frame)
        else:
            self.counters["repeated"] += 1
        if group and is_fresh:
            self.fresh += 1
            # A sender may lengthen its deadline during a run.
            if frame.envelope and frame.envelope.deadline_code > self._deadline_code:
                self._deadline_code = frame.envelope.deadline_code
            self._sessions.is_silent = False
            if self._meter:
                self._meter.add(frame)
            group.blocks[column] = frame.block
            self._groups.charge(group, frame)
            group.parity = header if header.k else group.parity
            if group.parity and not group.is_done and len(group.blocks) >= group.parity.k:
                group.is_done = True
                self._rebuild(group, group.parity, frame)
            self._groups.trim()
        return None

    def _put(self, number: int, frame: Frame) -> bool:
        """Returns whether the frame has anything to deliver."""
        if not self._is_packed and len(frame.body) > self._max_packet:
            self.refusal = f"a packet was longer than --max-packet {self._max_packet}"
            return False
        self._window.put(number, frame)
        if self._early:
            self._unpack_released()
            self._packets += self._early.completed_by(number)
        return bool(frame.body)

    def _rebuild(self, group: Group, parity: Header, latest: Frame) -> None:
        coding, columns = latest.coding, parity.k + parity.r
        erased = [j for j in range(columns) if j not in group.blocks]
        if not erased or erased[0] >= parity.k or len(erased) > parity.r:
            return
        blocks = rebuilt(coding.p, group.blocks, erased, coding.symbol_bytes)
        for place, block in zip(erased, blocks, strict=True):
            number = parity.number(coding, place)
            if place < parity.k and self._window.expect(number):
                header = Header(parity.first, parity.round, parity.lane, place)
                try:
                    frame = parsed_block(coding, header, block)
                except FrameError:
                    # Two runs of the sender met in this group. The frame stays missing.
                    self._window.distrust()
                    continue
                self._groups.charge(group, frame)
                self.counters["rebuilt"] += self._put(number, frame)
