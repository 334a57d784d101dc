"""A truth table as a short sum of products."""

from functools import cache
from itertools import product

# For each input: whether it must be 1, must be 0, or does not matter.
Product = tuple[bool | None, ...]


@cache
def products(rows: frozenset[int], inputs: int) -> list[Product]:
    """Products whose OR is 1 in just these rows of the table. The widest are taken first."""

    def covered(term: Product) -> set[int]:
        options = ((0, 1 << at) if bit is None else (bit << at,) for at, bit in enumerate(term))
        return set(map(sum, product(*options)))

    covers = {term: covered(term) for term in product((None, True, False), repeat=inputs)}
    fitting = [term for term, cover in covers.items() if cover <= rows]
    chosen, left = [], set(rows)
    while left:
        chosen.append(max(fitting, key=lambda t: (len(covers[t] & left), len(covers[t]))))
        left -= covers[chosen[-1]]
    return chosen
