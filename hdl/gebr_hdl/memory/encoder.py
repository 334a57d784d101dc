from gebr_ref import MemoryBus
from gebr_ref.memory import INVERTED, P_ROTATION, ROWS

from ..common.pipeline import NetworkCore
from ..core import core_of_arguments, taking_any_option
from ..network.columns import added, built, lazy, rotated
from ..network.graph import ONE, ZERO, Network
from .kinds import bus_of


def inversion(chip: int) -> list[int]:
    """The constant that is added to each row of the first or the second check chip."""
    return [ONE if INVERTED[chip] >> row & 1 else ZERO for row in range(ROWS)]


def encoder_network(bus: MemoryBus, lut_size: int) -> Network:
    net, burst = Network(lut_size, lanes=1), [ZERO] * bus.burst_bits
    for place, node in zip(bus.data_places, net.input("data", bus.line_bits), strict=True):
        burst[place] = node
    *chips, p_chip, q_chip = bus.places
    for lane in range(bus.lanes):
        data = [[*(burst[place] for place in chip[lane]), ZERO] for chip in chips]
        p = built(net, added(*map(lazy, data)), "p")
        # Q is summed beside P, and takes P in at its last LUT. Its inversion fills a spare input.
        turned = [lazy(rotated(rows, rotation)) for rotation, rows in enumerate(data)]
        diagonals = built(net, added(*turned, lazy([*inversion(1), ZERO])), "diagonal")
        q = added(lazy(diagonals), lazy(rotated(p, P_ROTATION)))
        for row, inverts in enumerate(inversion(0)):
            burst[p_chip[lane][row]] = net.xor([p[row], inverts], "p_inverted")
            burst[q_chip[lane][row]] = net.xor(q[row] ^ q[ROWS], "q")
    net.outputs["data"] = burst
    return net


class MemoryEncoder(NetworkCore):
    """A line in on ``i``, its burst out on ``o``, every clock.

    It takes the options of :class:`gebr_hdl.Core`: ``bus_bits``, ``data_bits``, ``chip_bits``,
    ``burst``, ``levels``, ``lut_size`` and ``no_backpressure``.
    """

    @taking_any_option("memory-encoder")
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
        core = core_of_arguments("memory-encoder", locals())
        bus = bus_of(core)
        super().__init__(
            encoder_network(bus, core.options["lut_size"]),
            core.options["levels"],
            may_stall=not core.no_backpressure,
            i={"data": (bus.line_bits, f"a line; beat t is from bit t * {bus.data_bits}")},
            o={"data": (bus.burst_bits, f"its burst; beat t is from bit t * {bus.bus_bits}")},
        )
