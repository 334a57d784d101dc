from typing import Any

from gebr_ref import MemoryBus
from gebr_ref.memory import ROWS

from ..common.pipeline import NetworkCore
from ..component import Fields
from ..core import core_of_arguments, taking_any_option
from ..network.columns import added, built, lazy, rotated
from ..network.graph import ZERO, Column, Network
from .encoder import inversion
from .kinds import bus_of
from .verdict import corrected, count_of, miss, verdict


def _syndromes(net: Network, bus: MemoryBus, burst: list[int], lane: int) -> tuple[Column, Column]:
    """The first is a wrong chip's error. The second is that, rotated, or its complement."""
    *data, p, q = (lazy([*(burst[place] for place in chip[lane]), ZERO]) for chip in bus.places)
    p, q = (added(rows, lazy([*inversion(at), ZERO])) for at, rows in enumerate((p, q)))
    turned = map(rotated, [*data, p], bus.rotations)
    return built(net, added(*data, p), "syndrome0"), built(net, added(*turned, q), "syndrome1")


def _edges(net: Network, rows: Column, label: str) -> Column:
    """Times 1 + x, which makes a column and its complement the same. Any 16 rows then say all."""
    return built(net, added(lazy(rows), lazy(rotated(rows, 1))), label)


def _is_two_bits(net: Network, seconds: list[Column], edges: list[Column]) -> int:
    """Whether one lane has damage, and that is in two rows or in all but two."""
    is_damaged = [net.any(lane[:ROWS], "is_damaged") for lane in edges]
    in_two_lanes = count_of(net, is_damaged, "damaged_lanes")[1]
    # If the other lanes are whole, adding them changes nothing. Adding the last row to the others
    # undoes the complement, which the data decides. Two rows, of which it is one, become 15.
    *sums, last = added(*map(lazy, seconds))
    if 2 * len(last) > net.lut_size:
        last = frozenset(built(net, [last], "last_row"))
    rows = built(net, [terms ^ last for terms in sums], "all_lanes")
    counts = [*count_of(net, rows, "ones"), *count_of(net, rows, "zeros", of_zeros=True)]
    has_two = net.table(counts, lambda x: x & 3 == 2 or x >> 2 == 1, "has_two_rows")
    return net.table([has_two, in_two_lanes], lambda x: x == 1, "is_two_bits")


def decoder_network(bus: MemoryBus, lut_size: int) -> Network:
    """A retired chip needs no masking: whatever it returns is an error, which is corrected."""
    net = Network(lut_size, lanes=1)
    burst, retired = (
        list(net.input("data", bus.burst_bits)),
        net.input("user", bus.chips, control=True),
    )
    firsts, seconds = map(
        list, zip(*(_syndromes(net, bus, burst, lane) for lane in range(bus.lanes)), strict=True)
    )
    lower = [_edges(net, rows, "edges0") for rows in firsts]
    upper = [_edges(net, rows, "edges1") for rows in seconds]

    def flat(lanes: Any) -> list[int]:
        return [node for rows in lanes for node in rows[:ROWS]]

    misses = [
        miss(net, flat(rotated(rows, rotation) for rows in lower), flat(upper))
        for rotation in bus.rotations
    ]
    # Q takes no part in the first syndrome.
    misses.append(net.any(flat(firsts), "misses_q"))
    net.outputs["user"] = verdict(net, misses, retired, _is_two_bits(net, seconds, upper))
    net.outputs["data"] = corrected(net, bus, burst, flat(firsts), misses)
    return net


def decoder_ports(bus: MemoryBus) -> dict[str, Fields]:
    flags = "bit 0: uncorrectable; bit 1: doubtful; bit 2 + c: chip c was wrong, and is corrected"
    return {
        "i": {
            "data": (bus.burst_bits, f"a burst; beat t is from bit t * {bus.bus_bits}"),
            "user": (bus.chips, "bit c: chip c is retired, and what it returns is ignored"),
        },
        "o": {
            "data": (bus.line_bits, f"its line; beat t is from bit t * {bus.data_bits}"),
            "user": (bus.chips + 2, flags),
        },
    }


class MemoryDecoder(NetworkCore):
    """A burst and the retired chips in on ``i``, the line and its flags out on ``o``, every clock.

    It takes the options of :class:`MemoryEncoder`, and decides as :meth:`MemoryBus.decode` does.
    """

    @taking_any_option("memory-decoder")
    def __init__(
        self,
        *,
        bus_bits: int | None = None,
        data_bits: int | None = None,
        chip_bits: int | None = None,
        burst: int | None = None,
        levels: int | None = None,
        lut_size: int | None = None,
        no_backpressure: bool = False,
    ) -> None:
        core = core_of_arguments("memory-decoder", locals())
        bus = bus_of(core)
        ports = decoder_ports(bus)
        net = decoder_network(bus, core.options["lut_size"])
        super().__init__(
            net, core.options["levels"], ports["i"], ports["o"], may_stall=not core.no_backpressure
        )
