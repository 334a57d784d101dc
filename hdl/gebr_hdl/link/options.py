"""The options of a link's cores. The software ends take them too."""

from dataclasses import replace

from gebr_ref.link import settings as s
from gebr_ref.link.times import time_text

from ..options import Choice, Option, Real, Switch, Time

DEFAULT_MTU = 1500
# An Ethernet frame with a VLAN tag and its FCS.
DEFAULT_PACKED_MAX_PACKET = 1522
DEFAULT_TIMEOUT = 10_000
MIN_CLOCK_MHZ = 0.001
LINK_WIDTHS = (8, 16, 32, 64, 128, 256, 512, 1024)

K = Option("k", "data frames in a group")
R = Option("r", "parity frames for each group", limits=(1, s.MAX_PARITY))
P = Option("p", "a prime", limits=(3, s.MAX_COLUMNS), usual="the smallest from k + r up")
SYMBOL_BITS = Choice(
    "symbol_bits", "format 2: bits per symbol", s.SYMBOL_BITS, usual="64, or less to fit the frame"
)
CODE = (K, R, P, SYMBOL_BITS)

DATA_WIDTH = Choice(
    "data_width", "bits per beat; a core works on at most a symbol a clock", LINK_WIDTHS, default=64
)
MTU = Option(
    "mtu",
    "selects format 2, with frames that fit this MTU beside UDP and IPv6",
    limits=(s.MIN_FRAME + s.IP_OVERHEAD, s.MAX_FRAME + s.IP_OVERHEAD),
)
MAX_FRAME = Option(
    "max_frame", "or with frames of at most this many bytes", limits=(s.MIN_FRAME, s.MAX_FRAME)
)
MAX_PACKET = Option(
    "max_packet",
    "the longest packet, in bytes",
    limits=(1, s.MAX_PACKET),
    usual=f"{DEFAULT_PACKED_MAX_PACKET:,}, or in format 1 {s.DEFAULT_MAX_PACKET:,}",
)
INTERLEAVE = Option(
    "interleave",
    "how many groups, a round, take frames in turn",
    limits=(1, s.MAX_INTERLEAVE),
    default=1,
)
WINDOW = Choice("window", "how many rounds stay open", s.WINDOWS, default=s.DEFAULT_WINDOW)
HOLD = Time(
    "hold", "how long a frame with room waits for more packets", usual="a full frame's time"
)
DEADLINE = Time(
    "deadline",
    "from a round's first packet until its parity has left",
    usual=f"{time_text(s.DEFAULT_DEADLINE)}, or the hold if that is longer",
)
JITTER = Time(
    "jitter", "how much later than others a frame may come", usual=time_text(s.DEFAULT_JITTER)
)
TIMES = (HOLD, DEADLINE, JITTER)
CLOCK_MHZ = Real(
    "clock_mhz",
    "the core's clock, which turns times into clocks",
    limits=(MIN_CLOCK_MHZ, 1000),
    usual="156.25, or 125 at 8 bits",
)
TIMEOUT = Option(
    "timeout",
    "format 1: idle clocks until a group is closed or given up",
    limits=(1, 1 << 31),
    usual=f"{DEFAULT_TIMEOUT:,}",
)
ANY_ORDER = Switch("any_order", "format 1: forward each packet as it comes, with no reorder buffer")

GATEWAY_WIDTH = replace(DATA_WIDTH, choices=LINK_WIDTHS[:4])
GATEWAY_MTU = replace(MTU, help="frames fit this MTU beside UDP and IPv6", usual=f"{DEFAULT_MTU:,}")
# Software takes any datagram, and needs no time to fill a frame.
SOFTWARE_MAX_PACKET = replace(
    MAX_PACKET,
    limits=(1, s.MAX_DATAGRAM),
    usual=f"any in software, {MAX_PACKET.usual}".replace(", or in", " in a core, and in"),
)
SOFTWARE_HOLD = replace(HOLD, usual=f"0 in software, {HOLD.usual} in a core")
SOFTWARE_ANY_ORDER = replace(ANY_ORDER, help="forward each packet as soon as it is whole")
