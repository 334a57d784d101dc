from gebr_ref import Code

from ...common.pipeline import NetworkCore
from ...core import Core
from ...network import fixed
from ...network.columns import completed, inverted, split
from ...network.graph import Network


class ParallelEncoder(NetworkCore):
    """A data word in on ``i``, its array out on ``o``, every clock.

    ``levels`` is the most LUT levels between registers, and 0 leaves the registers out.
    """

    def __init__(
        self,
        code: Code,
        *,
        levels: int | None = None,
        lut_size: int | None = None,
        no_backpressure: bool = False,
        detect_dead_bus: bool = False,
    ) -> None:
        options = Core("encoder", code, levels=levels, lut_size=lut_size).options

        def network(method: fixed.Method) -> Network:
            net = Network(options["lut_size"], code.symbol_bits)
            data = split(net.input("data", code.k * code.data_rows), code.data_rows)
            whole = [completed(net, code, rows) for rows in data]
            columns = whole + method(net, dict(enumerate(whole)))
            net.outputs["data"] = [node for c in columns for node in c[: code.stored_rows]]
            if detect_dead_bus:
                net.outputs["data"] = inverted(net, code, net.outputs["data"])
            return net

        methods = fixed.methods(code, range(code.k, code.columns), options["levels"])
        super().__init__(
            fixed.cheapest(map(network, methods), options["levels"]),
            options["levels"],
            may_stall=not no_backpressure,
            i={"data": (code.data_bits, "data word")},
            o={"data": (code.array_bits, "encoded array")},
        )
