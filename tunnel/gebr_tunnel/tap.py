"""Linux's TAP devices, through which a program sends and takes Ethernet frames."""

import errno
import os
import re
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path

from gebr_ref.errors import GebrError, ParameterError

# From linux/if_tun.h, linux/sockios.h and linux/if.h.
_TUNSETIFF, _SIOCGIFFLAGS, _SIOCSIFFLAGS = 0x400454CA, 0x8913, 0x8914
_IFF_TAP, _IFF_NO_PI, _IFF_UP = 0x0002, 0x1000, 0x0001
_REQUEST = struct.Struct("16sH22x")
_DEVICE = "/dev/net/tun"
# Its place among a device's counts in /proc/net/dev.
_TRANSMIT_DROPS = 11


def check_tap_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}", name):
        raise ParameterError(
            f"a TAP device's name has 1 to 15 letters, digits, '_', '.' or '-', not {name!r}"
        )


def _explained(name: str, error: OSError) -> GebrError:
    if error.errno in (errno.EPERM, errno.EACCES):
        cause = (
            f"that needs CAP_NET_ADMIN and access to {_DEVICE}. Run this as root, or have root "
            f"make it for you once: ip tuntap add {name} mode tap user $USER; ip link set {name} up"
        )
    else:
        cause = {
            errno.EBUSY: "another program has it open",
            errno.EINVAL: "a device of another kind has that name",
            errno.ENOENT: f"there is no {_DEVICE}; try modprobe tun",
        }.get(error.errno or 0, error.strerror or "")
    return GebrError(f"cannot open the TAP device {name}: {cause}")


def open_tap(name: str) -> int:
    """A descriptor that never blocks. A device that is not there yet lasts until that is closed."""
    check_tap_name(name)
    if sys.platform != "linux":
        raise GebrError("TAP devices need Linux")
    import fcntl

    try:
        descriptor = os.open(_DEVICE, os.O_RDWR | os.O_NONBLOCK)
    except OSError as error:
        raise _explained(name, error) from None
    try:
        fcntl.ioctl(descriptor, _TUNSETIFF, _REQUEST.pack(name.encode(), _IFF_TAP | _IFF_NO_PI))
    except OSError as error:
        os.close(descriptor)
        raise _explained(name, error) from None
    # The owner of a device that root has made may use it, but not bring it up.
    with suppress(PermissionError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as any_socket:
        asked = fcntl.ioctl(any_socket, _SIOCGIFFLAGS, _REQUEST.pack(name.encode(), 0))
        flags = _REQUEST.unpack(asked)[1] | _IFF_UP
        fcntl.ioctl(any_socket, _SIOCSIFFLAGS, _REQUEST.pack(name.encode(), flags))
    return descriptor


def dropped_by_tap(name: str) -> int:
    """The frames that the system dropped because they were not read in time."""
    with suppress(OSError), Path("/proc/net/dev").open() as devices:
        for line in devices:
            device, _, counts = line.partition(":")
            if device.strip() == name:
                return int(counts.split()[_TRANSMIT_DROPS])
    return 0
