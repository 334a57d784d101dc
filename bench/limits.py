"""Generate the largest cores that are accepted. Each must take under two minutes and 2 GB.

Run it with `python -m bench.limits`.
"""

from bisect import bisect_left
from collections.abc import Callable

from gebr_hdl import Core
from gebr_ref import Code, ParameterError
from gebr_tools.running import scratch_folder

from .command_cost import run_gebr

MOST_SECONDS, MOST_MEGABYTES = 120, 2000
# Each makes a core from the number that is pushed to its limit.
EDGES: list[Callable[[int], Core]] = [
    lambda k: Core("encoder", Code(k, 8)),
    lambda k: Core("encoder", Code(k, 1), levels=1),
    lambda k: Core("decoder", Code(k, 2), check=True),
    lambda k: Core("decoder", Code(k, 16)),
    lambda k: Core("decoder", Code(k, 4), correct=True),
    lambda k: Core("checker", Code(k, 16)),
    lambda r: Core("encoder", Code(2, r, p=521)),
    lambda bits: Core("decoder", Code(10, 4, symbol_bits=bits)),
    lambda k: Core("decoder", Code(k, 16), arch="stream", data_width=4096, check=True),
    lambda k: Core("encoder", Code(k, 2, p=521), arch="stream", data_width=8),
    lambda beats: Core("decoder", Code(10, 4, symbol_bits=64 * beats), arch="stream"),
    lambda k: Core("receiver", Code(k, 16), data_width=8, max_packet=200, interleave=16),
    lambda size: Core("sender", Code(235, 16), data_width=8, max_packet=size),
]


def largest(make: Callable[[int], Core]) -> Core:
    def is_refused(number: int) -> bool:
        try:
            make(number)
        except ParameterError:
            return True
        return False

    return make(bisect_left(range(1, 1 << 17), True, key=is_refused))


def main() -> int:
    failures = 0
    for core in map(largest, EDGES):
        with scratch_folder() as folder:
            cost = run_gebr(["generate", *core.arguments(), "-o", "."], folder)
        is_over = cost["seconds"] > MOST_SECONDS or cost["megabytes"] > MOST_MEGABYTES
        print("OVER" if is_over else "ok  ", cost, *core.arguments(), flush=True)
        failures += is_over
    return failures


if __name__ == "__main__":
    raise SystemExit(main())
