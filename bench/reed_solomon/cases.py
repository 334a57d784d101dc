"""What a baseline core must do with a stripe."""

import numpy as np

from gebr_hdl.stimulus.cases import Case, block_beats, mask_of, with_mask
from gebr_ref import to_word

from ..candidates import Candidate
from .arithmetic import cheapest_first_root
from .field import GaloisField
from .matrices import parity_matrix
from .oracle import invert, multiply


def _checks(candidate: Candidate) -> np.ndarray:
    """The code's r x (k + r) parity checks."""
    k, r, field = candidate.k, candidate.r, candidate.field
    if candidate.kind == "decoder":
        return np.array(field.powers(k + r, r), np.uint8)
    if candidate.arch == "stream":
        return np.array(field.powers(k + r, r, cheapest_first_root(field, r)), np.uint8)[:, ::-1]
    return np.hstack([parity_matrix(field, k, r), np.eye(r)]).astype(np.uint8)


def _bits(field: GaloisField, elements: np.ndarray) -> np.ndarray:
    """With one more axis, of each element's bits."""
    return np.unpackbits(elements[..., None], axis=-1, count=field.bits, bitorder="little")


def case(candidate: Candidate, erased: list[int], rng: np.random.Generator) -> Case:
    k, r, core, checks = candidate.k, candidate.r, candidate.core(), _checks(candidate)
    field = candidate.field
    data = rng.integers(
        1 << field.bits, size=(k, candidate.user_bits // field.bits // k), dtype=np.uint8
    )
    parity = multiply(field, invert(field, checks[:, k:]), multiply(field, checks[:, :k], data))
    bits = _bits(field, np.vstack([data, parity]))
    # With fewer than r erasures, survivors fill the spare unknowns, whose results are made zero.
    unknowns = erased + [j for j in range(k + r) if j not in erased][: r - len(erased)]
    inverse = invert(field, checks[:, unknowns])
    inverse[len(erased) :] = 0
    name = f"erased columns {erased}"
    if candidate.arch == "parallel":
        planes = bits.swapaxes(1, 2).copy()
        expected = [{"data": to_word(planes)}]
        if candidate.kind == "encoder":
            return Case("data", [{"data": to_word(planes[:k])}], expected)
        planes[erased] ^= 1
        if candidate.form != "free":
            beat = {"data": to_word(planes), "user": mask_of(erased)}
            return Case(name, [beat], [expected[0] | {"user": 0}])
        size = (k + r - 1).bit_length() + 1
        slots = sum((j | 1 << size - 1) << size * t for t, j in enumerate(erased))
        user = mask_of(erased) | (slots | to_word(_bits(field, inverse)) << size * r) << k + r
        return Case(name, [{"data": to_word(planes), "user": user}], expected)
    if candidate.kind == "encoder":
        inputs = block_beats(core, bits[:k], keep=(1 << candidate.width // 8) - 1)
        return Case(
            "data", inputs, [b for j in range(k + r) for b in block_beats(core, bits[j], dest=j)]
        )
    count = len(erased)
    weights = multiply(field, inverse, checks)[[*reversed(range(count)), *range(count, r)]]
    inputs = []
    for j in range(k + r) if candidate.form == "in_order" else rng.permutation(k + r).tolist():
        user = mask_of(erased) | to_word(_bits(field, weights[1:, j])) << k + r
        inputs += [] if j in erased else block_beats(core, bits[j], id=j, user=user)
    if candidate.form != "free":
        inputs = with_mask(core, inputs, erased)
    return Case(
        name, inputs, [b for j in erased for b in block_beats(core, bits[j], dest=j)], [{"data": 0}]
    )
