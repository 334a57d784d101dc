"""The virtual gateway in real time, on TAP devices."""

import os
import secrets
import select
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from gebr_hdl import Core
from gebr_ref import Code
from gebr_ref.link.frames import SESSIONS
from gebr_tunnel.sockets import LARGEST_DATAGRAM

from .settings import CORE_MHZ, WIRE_MHZ, board_core
from .virtual import VirtualGateway

# A simulation is some hundred times slower than the chip. Its core is generated for this clock,
# so that its timers keep real time, and it is held to that.
LIVE_MHZ = 0.2
# The default of 2 ms is less than one frame's time at that clock.
_LIVE_TIMES = {"deadline": 0.1, "jitter": 0.5}
_WIRE_HZ = LIVE_MHZ * 1e6 * WIRE_MHZ / CORE_MHZ
_TURN_CLOCKS = 300


def live_core(code: Code, **link_options: Any) -> Core:
    return board_core(code, LIVE_MHZ, **_LIVE_TIMES | link_options)


def keeps_all(port: int) -> bool:
    return True


def run_live(
    board: VirtualGateway,
    taps: Sequence[int],
    stops: Callable[[], bool],
    keeps: Callable[[int], bool] = keeps_all,
) -> None:
    """``taps`` has a descriptor for each port. ``keeps`` decides on each frame that crosses one."""

    def run(clocks: int) -> None:
        for frame in board.run(clocks):
            # A device that is down takes nothing, as a cable that is unplugged.
            with suppress(OSError):
                if keeps(frame.port):
                    os.write(taps[frame.port], frame.data)

    # A PHY's link comes up after a time that varies, and the board takes its session from that.
    run(secrets.randbelow(SESSIONS))
    due = time.monotonic()
    while not stops():
        hungry = [
            tap for tap, waits in zip(taps, board.backlog, strict=True) if waits < _TURN_CLOCKS
        ]
        for tap in select.select(hungry, [], [], 0)[0]:
            frame, port = os.read(tap, LARGEST_DATAGRAM), taps.index(tap)
            if keeps(port):
                board.put(port, frame)
        run(_TURN_CLOCKS)
        # If the machine falls behind, the board's time stretches.
        due = max(due + _TURN_CLOCKS / _WIRE_HZ, time.monotonic() - 0.01)
        time.sleep(max(due - time.monotonic(), 0))
