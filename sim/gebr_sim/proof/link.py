"""Prove the arithmetic of a link's end for all data.

The frame check is not linear, so symbolic data cannot cross a whole end. The block that makes
parity, or that rebuilds packets, is cut out of the end's own Verilog, and proved by itself.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from gebr_hdl import Design
from gebr_hdl.link.gateway.gateway import end_of
from gebr_hdl.link.parts.words import word_format
from gebr_hdl.link.receiving.layouts import open_groups
from gebr_hdl.link.rules import link_of
from gebr_hdl.link.variants import receiver_blocks
from gebr_ref import Code

from ..link.scoreboard import is_receiver
from ..traffic.cases import mask_of
from ..traffic.patterns import Pattern, code_sizes, column_patterns
from .codeword import generic_codeword
from .core_proof import STEADY, CoreProof
from .linear import WORK, bits_of
from .machine import Machine
from .netlist import INSIDE, Netlist, read_netlist
from .steadiness import prove_steadiness
from .values import Gates, ProofError, symbolic

_FEWEST_GROUPS = 4

# Each field is a number, or bits from the lowest.
Beat = Mapping[str, int | Sequence[int]]


@dataclass
class _GroupBeats:
    """The beats of one group on each stream."""

    name: str
    beats: dict[str, list[Beat]] = field(
        default_factory=lambda: {n: [] for n in ("job", "i", "o", "next_column")}
    )


class _SymbolicGroups:
    """Groups of symbolic blocks. Each bit of each array has variables of its own."""

    def __init__(self, design: Design, seed: int) -> None:
        self.link, self.rng = link_of(design.core), np.random.default_rng(seed)
        word = word_format(design.core.options["data_width"], self.link)
        self._width = word.width
        self.decoders = receiver_blocks(design.core).plan.decoders
        self._tags = count(step=self.link.symbol_bits * self.link.arrays)

    def _blocks(self, code: Code, is_longest: bool) -> tuple[list[list[Beat]], list[list[Beat]]]:
        """Each column as it is sent, and as it is rebuilt: to the end of the longest's array."""
        rows, most = code.data_rows, self.link.arrays * code.data_rows
        lengths = self.rng.integers(min(most, 2 * rows), size=code.k) + 1
        lengths[self.rng.integers(code.k)] = most if is_longest else lengths[0]
        words = -(-int(lengths.max()) // rows) * rows
        sent = [
            mask_of(j * rows + u for j in range(code.k) for u in range(rows) if at + u < lengths[j])
            for at in range(0, words, rows)
        ]
        tag, width = next(self._tags), self._width

        def block(column: list[int], length: int) -> list[Beat]:
            bits = [
                symbolic(
                    tag + at // rows * code.symbol_bits + bit, column[at % rows] & sent[at // rows]
                )
                for at in range(length)
                for bit in range(code.symbol_bits)
            ]
            return [
                {"data": bits[at : at + width], "last": at + width == len(bits)}
                for at in range(0, len(bits), width)
            ]

        codeword = generic_codeword(code)
        whole = [block(column, words) for column in codeword]
        return [*map(block, codeword, lengths.tolist()), *whole[code.k :]], whole

    def coded(self, code: Code, is_longest: bool) -> _GroupBeats:
        group = _GroupBeats(f"a group of {code.k}+{code.r}")
        blocks, _ = self._blocks(code, is_longest)
        common = {"group": int(self.rng.integers(self.link.interleave)), "r_less_one": code.r - 1}
        for j, block in enumerate(blocks):
            job = common | {"column": j, "opens": j == 0, "has_block": j < code.k}
            group.beats["job"].append(job)
            group.beats["i" if j < code.k else "o"] += block
        return group

    def decoded(self, code: Code, erased: Pattern, is_longest: bool) -> _GroupBeats:
        group = _GroupBeats(f"erased columns {list(erased)} of {code.k}+{code.r}")
        blocks, whole = self._blocks(code, is_longest)
        order = [j for j in self.rng.permutation(code.columns).tolist() if j not in erased]
        common = {"group": int(self.rng.integers(open_groups(self.link) // self.decoders))}
        jobs = [{"column": j, "opens": j == order[0]} for j in order]
        jobs.append({"solves": 1, "erased": mask_of(erased), "k": code.k, "r": code.r})
        group.beats["job"] = [common | job for job in jobs]
        group.beats["i"] = [beat for j in order for beat in blocks[j]]
        for j in (j for j in erased if j < code.k):
            group.beats["next_column"].append({"column": j})
            group.beats["o"] += whole[j]
        return group


def _holds(outputs: Mapping[str, Sequence[int]], stream: str, beat: Beat) -> bool:
    ports = ((outputs[f"{stream}.{key}"], value) for key, value in beat.items())
    return all(list(got) == list(bits_of(value, len(got))) for got, value in ports)


def _streams(design: Design, decoder: int) -> tuple[dict[str, str], dict[str, str]]:
    """The block's streams by their links' names: those that it takes, and those that it gives."""
    if not is_receiver(design.core):
        return {"job": "frame_scheduler_job", "i": "trailer_inserter_block"}, {"o": "fec_encoder_o"}
    takes = {"job": f"switch_job{decoder}", "i": f"switch_o{decoder}"}
    return takes, {name: f"fec_decoder{decoder}_{name}" for name in ("o", "next_column")}


class _Block:
    """The block, clocked with no idle and no stall."""

    def __init__(self, design: Design, whole: Netlist, decoder: int) -> None:
        self._takes, self._gives = _streams(design, decoder)

        inputs: dict[str, list] = {"rst": whole.inputs["rst"]}
        outputs: dict[str, list] = {}
        for streams, forward, back in (
            (self._takes, inputs, outputs),
            (self._gives, outputs, inputs),
        ):
            for name, link in streams.items():
                if f"{INSIDE}{link}_valid" not in whole.wires:
                    raise ProofError(f"this Verilog has no wire {link}_valid")
                forward[f"{name}_valid"] = whole.wires[f"{INSIDE}{link}_valid"]
                forward |= {f"{name}.{key}": nets for key, nets in whole.fields(link).items()}
                back[f"{name}_ready"] = whole.wires.get(f"{INSIDE}{link}_ready", ["1"])
        # A constant input needs a net all the same.
        spare = count(1 << 30)
        inputs = {
            name: [next(spare) if isinstance(n, str) else n for n in ns]
            for name, ns in inputs.items()
        }
        self.netlist: Netlist = whole.part(inputs, outputs)
        self._machine = Machine(self.netlist, Gates(self.netlist.names, has_flags=False))
        self._machine.clock({"rst": (1,)})
        word = word_format(design.core.options["data_width"], link_of(design.core))
        # A wide decoder gets each beat's data so many clocks after its handshake.
        lag = receiver_blocks(design.core).decoder.data_lag * is_receiver(design.core)
        self._late_data: deque[Sequence[int]] = deque([bits_of(0, word.width)] * lag)
        self._patience = 2 * design.timing.clocks_per_stripe * (1 + design.core.code.r**2)

    def check(self, group: _GroupBeats) -> None:
        beats, quiet = {name: deque(beats) for name, beats in group.beats.items()}, 0
        while any(beats.values()):
            offered = {name: beats[name][0] for name in self._takes if beats[name]}
            inputs = {
                port: bits_of(value, len(self.netlist.inputs[port]))
                for name, beat in offered.items()
                for key, value in beat.items()
                if (port := f"{name}.{key}") in self.netlist.inputs
            }
            inputs |= {f"{name}_valid": (1,) for name in offered} | {
                f"{n}_ready": (1,) for n in self._gives
            }
            if self._late_data:
                self._late_data.append(inputs.get("i.data", self._late_data[0]))
                inputs["i.data"] = self._late_data.popleft()
            outputs, quiet = self._machine.clock(inputs), quiet + 1
            for name in offered:
                if outputs[f"{name}_ready"][0] == 1:
                    beats[name].popleft()
                    quiet = 0
            for name in (name for name in self._gives if outputs[f"{name}_valid"][0]):
                is_known = outputs[f"{name}_valid"][0] == 1 and beats[name]
                if not is_known or not _holds(outputs, name, beats[name].popleft()):
                    raise ProofError(f"a block is wrong, for {group.name}")
            if quiet > self._patience:
                raise ProofError(f"the core hangs, for {group.name}")


class SenderProof(CoreProof):
    left_out = "packing, headers, frame checks, numbering, flush and the timers"

    def of_data(self, netlist: Netlist) -> list[str]:
        whole = read_netlist(self.design.verilog, self.design.name, keeps_blocks=True)
        return self._of_blocks(whole)

    def _of_blocks(self, whole: Netlist) -> list[str]:
        return _prove_end(self.design, whole, self.seed, self.effort)

    def of_handshake(self, is_searched: bool) -> list[str]:
        prove_steadiness(self.design)
        return [STEADY, f"not proved: {self.left_out}; gebr sim covers them"]


class ReceiverProof(SenderProof):
    left_out = "frame checks, the tracking of groups, ordering, restarts, unpacking and the timers"


class GatewayProof(SenderProof):
    left_out = "Ethernet, IP, UDP and ARP, and all of the link but its arithmetic"

    def _of_blocks(self, whole: Netlist) -> list[str]:
        lines = []
        for kind in ("sender", "receiver"):
            # Each end's wires are named as they would be in a core of its own.
            wires = {name.replace(f"{INSIDE}{kind}.", INSIDE): n for name, n in whole.wires.items()}
            end = replace(self.design, core=end_of(self.core, kind))
            lines += _prove_end(end, replace(whole, wires=wires), self.seed, self.effort)
        return lines


def _prove_end(design: Design, whole: Netlist, seed: int, effort: float) -> list[str]:
    groups, full = _SymbolicGroups(design, seed), design.core.code
    count = groups.decoders if is_receiver(design.core) else 1
    block, *others = (_Block(design, whole, decoder) for decoder in range(count))
    cells = len(block.netlist.gates) + len(block.netlist.flip_flops)
    arrays = groups.link.arrays
    clocks = (
        design.timing.clocks_per_stripe * (1 + full.r**2 / full.columns) * min(2, arrays) / arrays
    )
    limit = max(int(WORK * effort / cells / clocks / 2), _FEWEST_GROUPS)
    sizes = code_sizes(design.core, groups.rng, limit)
    codes = [replace(full, k=k, r=r) for k, r in sizes]
    total = full.k * full.r
    some = f"all {total}" if len(sizes) == total else f"a sample of {len(sizes)} of the {total}"
    if not is_receiver(design.core):
        for at, code in enumerate([full, *codes]):
            block.check(groups.coded(code, is_longest=at == 0))
        return [
            f"for all data, the parity is that of the code: {some} codes, "
            "with blocks of sampled lengths"
        ]
    patterns = column_patterns(full, groups.rng, limit)
    for at, erased in enumerate(patterns.chosen):
        block.check(groups.decoded(full, erased, is_longest=at == 0))
        for other in others if at < _FEWEST_GROUPS else ():
            other.check(groups.decoded(full, erased, is_longest=at == 0))
    for code in codes:
        erased = column_patterns(code, groups.rng, 3).chosen[0]
        block.check(groups.decoded(code, erased, is_longest=False))
    return [
        f"for all data, lost blocks are rebuilt: {patterns}, with blocks of sampled lengths",
        f"the same holds for {some} smaller codes, with a pattern each",
    ]
