"""What a baseline core must do with a stripe."""

from collections.abc import Iterable

import numpy as np

from gebr_ref import to_word
from gebr_sim.traffic.cases import Beat, Case, bus_beats, mask_of, with_mask

from ..candidates import Candidate
from .arithmetic import first_root
from .field import GaloisField
from .matrices import parity_matrix
from .oracle import invert, multiply
from .stream import block_format


def _checks(candidate: Candidate) -> np.ndarray:
    """The code's r x (k + r) parity checks."""
    k, r, field = candidate.k, candidate.r, candidate.field
    if candidate.kind == "decoder" or candidate.form == "paired":
        return np.array(field.powers(k + r, r), np.uint8)
    if candidate.arch == "stream":
        root = first_root(field, r, candidate.form)
        return np.array(field.powers(k + r, r, root), np.uint8)[:, ::-1]
    return np.hstack([parity_matrix(field, k, r), np.eye(r)]).astype(np.uint8)


def _bits(field: GaloisField, elements: np.ndarray) -> np.ndarray:
    """With one more axis, of each element's bits."""
    return np.unpackbits(elements[..., None], axis=-1, count=field.bits, bitorder="little")


def case(candidate: Candidate, erased: list[int], rng: np.random.Generator) -> Case:
    k, r, core, checks = candidate.k, candidate.r, candidate.core(), _checks(candidate)
    field, width = candidate.field, candidate.bus_bits
    elements = candidate.width
    if candidate.arch == "stream":
        elements = block_format(core, width).beats * width // field.bits
    data = rng.integers(1 << field.bits, size=(k, elements), dtype=np.uint8)
    parity = multiply(field, invert(field, checks[:, k:]), multiply(field, checks[:, :k], data))
    bits, name = _bits(field, np.vstack([data, parity])), f"erased columns {erased}"
    if candidate.arch == "parallel":
        planes = bits.swapaxes(1, 2).copy()
        expected = {"data": to_word(planes)}
        if candidate.kind == "encoder":
            return Case("data", [{"data": to_word(planes[:k])}], [expected])
        planes[erased] ^= 1
        beat = {"data": to_word(planes), "user": mask_of(erased)}
        return Case(name, [beat], [expected | {"user": 0}])

    def blocks(columns: Iterable[int], signal: str) -> list[Beat]:
        return [beat for j in columns for beat in bus_beats(width, bits[j], **{signal: j})]

    if candidate.kind == "encoder":
        inputs = bus_beats(width, bits[:k], keep=(1 << width // 8) - 1)
        return Case("data", inputs, blocks(range(k + r), "dest"))
    order = range(k + r) if candidate.form == "in_order" else rng.permutation(k + r).tolist()
    inputs = with_mask(core, blocks((j for j in order if j not in erased), "id"), erased)
    return Case(name, inputs, blocks(erased, "dest"), [{"data": 0}])
