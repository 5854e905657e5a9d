"""A matrix polynomial whose coefficients are linear in some unknowns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement, product
from typing import NamedTuple, TypeAlias

from flint import fmpq

from .._kernel.algebra import ONE, Vector
from .system import SCALE

# Rows, each with twice a power of the variable; or, for T, with that plus 1.
Monomials: TypeAlias = list[tuple[int, int]]


class PolynomialMatrix(NamedTuple):
    """A constant matrix has only the power 0."""

    # By two rows and a power, the weight of their product as a combination of the unknowns.
    entries: dict[tuple[int, int, int], Vector]
    # The exact size of one natural unit of each row; by default 1.
    units: Mapping[int, fmpq] = {}

    def spans(self) -> dict[int, range]:
        """For each row, the powers from the least to the highest in its diagonal entry."""
        powers = defaultdict[int, list[int]](list)
        for i, j, power in self.entries:
            powers[i] += [power] * (i == j)
        return {i: range(min(own), max(own) + 1) for i, own in sorted(powers.items()) if own}

    def monomials(self, end: int | None = None) -> Iterator[Monomials]:
        """Those of S, and those of T. With an `end`, only each row's first (0) or last (-1)."""
        spans = {i: span if end is None else [span[end]] for i, span in self.spans().items()}
        for odd in (0, 1):
            if own := [(i, x) for i, span in spans.items() for x in span if x % 2 == odd]:
                yield own

    def unreachable(self) -> list[Vector]:
        """The coefficients to which no product of two monomials adds."""
        pairs = (pair for own in self.monomials() for pair in combinations_with_replacement(own, 2))
        reached = {(i, j, (a + b) // 2) for (i, a), (j, b) in pairs}
        return [entry for key, entry in self.entries.items() if key not in reached]

    def turned(self, row: int, others: Mapping[int, tuple[fmpq, int]]) -> PolynomialMatrix:
        """The congruent matrix in which the row has gained a multiple of a power times each
        other."""
        entries = defaultdict[tuple[int, int, int], Vector](Vector)

        def images(i: int) -> list[tuple[int, fmpq, int]]:
            return [(i, ONE, 0), *([(row, *others[i])] if i in others else [])]

        for (i, j, power), entry in self.entries.items():
            for (a, x, first), (b, y, second) in product(images(i), images(j)):
                entries[min(a, b), max(a, b), power + first + second].add(entry, x * y)
        return self._replace(entries={key: entry for key, entry in entries.items() if entry})


def discounted(unknown: int) -> int:
    """What stands, in a combination, for the unknown times the rate; and the other way round."""
    return -3 - unknown


def undiscounted(key: int) -> int:
    return discounted(key) if key < SCALE else key
