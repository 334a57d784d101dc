"""What a baseline core must do with a stripe, according to ISA-L."""

import numpy as np

from gebr_hdl.stimulus.cases import Case, block_beats, mask_of, with_mask
from gebr_ref import to_word

from .. import isal
from ..candidates import Candidate
from . import field
from .arithmetic import cheapest_first_root


def _checks(candidate: Candidate) -> np.ndarray:
    """The code's r x (k + r) parity checks."""
    k, r = candidate.k, candidate.r
    if candidate.kind == "decoder":
        return np.array(field.powers(k + r, r), np.uint8)
    if candidate.arch == "stream":
        return np.array(field.powers(k + r, r, cheapest_first_root(r)), np.uint8)[:, ::-1]
    return np.hstack([isal.generator_matrix("powers", k, r)[k:], np.eye(r, dtype=np.uint8)])


def case(candidate: Candidate, erased: list[int], rng: np.random.Generator) -> Case:
    k, r, core, checks = candidate.k, candidate.r, candidate.core(), _checks(candidate)
    data = rng.integers(256, size=(k, candidate.user_bits // 8 // k), dtype=np.uint8)
    parity = isal.multiply(isal.invert(checks[:, k:]), isal.multiply(checks[:, :k], data))
    bits = np.unpackbits(np.vstack([data, parity])[:, :, None], axis=2, bitorder="little")
    # With fewer than r erasures, survivors fill the spare unknowns, whose results are made zero.
    unknowns = erased + [j for j in range(k + r) if j not in erased][: r - len(erased)]
    inverse = isal.invert(checks[:, unknowns])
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
        user = (
            mask_of(erased)
            | (slots | int.from_bytes(inverse.tobytes(), "little") << size * r) << k + r
        )
        return Case(name, [{"data": to_word(planes), "user": user}], expected)
    if candidate.kind == "encoder":
        inputs = block_beats(core, bits[:k], keep=(1 << candidate.width // 8) - 1)
        return Case(
            "data", inputs, [b for j in range(k + r) for b in block_beats(core, bits[j], dest=j)]
        )
    count = len(erased)
    weights = isal.multiply(inverse, checks)[[*reversed(range(count)), *range(count, r)]]
    inputs = []
    for j in range(k + r) if candidate.form == "in_order" else rng.permutation(k + r).tolist():
        user = mask_of(erased) | int.from_bytes(weights[1:, j].tobytes(), "little") << k + r
        inputs += [] if j in erased else block_beats(core, bits[j], id=j, user=user)
    if candidate.form != "free":
        inputs = with_mask(core, inputs, erased)
    return Case(
        name, inputs, [b for j in erased for b in block_beats(core, bits[j], dest=j)], [{"data": 0}]
    )
