from gebr_ref import Code

from ...common.pipeline import NetworkCore
from ...core import Core
from ...network.columns import built, class_sums, completed, split, syndromes
from ...network.graph import ZERO, Network


class ParallelChecker(NetworkCore):
    """An array in on ``i``, a verdict out on ``o``, every clock.

    ``o.payload.user`` is set when the array is no codeword. Bit j of ``o.payload.data`` is set
    when column j fails its local parity.
    """

    def __init__(
        self,
        code: Code,
        *,
        levels: int | None = None,
        lut_size: int | None = None,
        no_backpressure: bool = False,
    ) -> None:
        options = Core("checker", code, levels=levels, lut_size=lut_size).options
        net = Network(options["lut_size"], code.symbol_bits)
        columns = split(net.input("data", code.columns * code.stored_rows), code.stored_rows)
        failing = [ZERO] * code.columns
        if code.layout.stores_local_parity:
            sums = [class_sums(net, code, column, "local_check") for column in columns]
            failing = [net.any(nodes, "local_check") for nodes in sums]
        whole = {j: completed(net, code, column) for j, column in enumerate(columns)}
        lines = [node for s in syndromes(code, whole, code.r) for node in built(net, s, "syndrome")]
        verdict = net.any([*failing, net.any(lines, "odd_line")], "no_codeword")
        net.outputs = {"data": failing, "user": [verdict]}
        super().__init__(
            net,
            options["levels"],
            may_stall=not no_backpressure,
            i={"data": (code.array_bits, "array")},
            o={
                "data": (code.columns, "bit j: column j fails its local parity"),
                "user": (1, "not a codeword"),
            },
        )
