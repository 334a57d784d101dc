"""Visit every state that a small netlist can reach, many at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gebr_ref import GebrError

from .netlist import Gate, Net, Netlist

_MAX_STATES = 2_000_000


def evaluate(gates: list[Gate], values: dict[Net, int], ones: int) -> None:
    """Each value is a bit vector, with one bit per experiment. ``ones`` has them all set."""
    values |= {"0": 0, "1": ones, "x": 0}
    for kind, inputs, output in gates:
        a, b = values[inputs[0]], values[inputs[len(inputs) > 1]]
        if kind == "MUX":
            values[output] = a ^ (a ^ b) & values[inputs[2]]
        elif kind in ("AND", "OR"):
            values[output] = a & b if kind == "AND" else a | b
        elif kind == "NOT":
            values[output] = a ^ ones
        else:
            values[output] = a ^ b if kind == "XOR" else a ^ b ^ ones


class Layer(NamedTuple):
    """The states first reached in one clock. Arrays are indexed [choice of input, state]."""

    outputs: dict[str, np.ndarray]
    successors: np.ndarray


def explore(netlist: Netlist, port: str) -> Iterator[Layer]:
    """Breadth first from power-up, over every value of ``port``. States are numbered as found."""
    gates = [step for step in netlist.in_order() if isinstance(step, Gate)]
    flip_flops, pins = netlist.flip_flops, netlist.inputs[port]
    choices = 1 << len(pins)
    frontier = [np.packbits([ff.init == "1" for ff in flip_flops]).tobytes()]
    numbers = {frontier[0]: 0}

    def packed(bits: np.ndarray) -> int:
        return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")

    while frontier:
        count = choices * len(frontier)
        rows = np.frombuffer(b"".join(frontier), np.uint8).reshape(len(frontier), -1)
        state = np.tile(np.unpackbits(rows, axis=1).T, choices)
        choice = np.arange(count) // len(frontier)
        values = {ff.q: packed(bits) for ff, bits in zip(flip_flops, state, strict=False)}
        values |= {pin: packed(choice >> at & 1) for at, pin in enumerate(pins)}
        evaluate(gates, values, (1 << count) - 1)
        nets = [ff.d for ff in flip_flops] + [nets[0] for nets in netlist.outputs.values()]
        raw = b"".join(values[net].to_bytes(-(-count // 8), "little") for net in nets)
        table = np.frombuffer(raw, np.uint8).reshape(len(nets), -1)
        bits = np.unpackbits(table, axis=1, count=count, bitorder="little")
        frontier, successors = [], []
        for row in np.packbits(bits[: len(flip_flops)].T, axis=1):
            if (key := row.tobytes()) not in numbers:
                numbers[key] = len(numbers)
                frontier.append(key)
            successors.append(numbers[key])
        if len(numbers) > _MAX_STATES:
            raise GebrError(f"the handshake search gave up after {_MAX_STATES} states")
        outputs = bits[len(flip_flops) :].reshape(len(netlist.outputs), choices, -1)
        yield Layer(
            dict(zip(netlist.outputs, outputs, strict=True)), np.reshape(successors, (choices, -1))
        )
