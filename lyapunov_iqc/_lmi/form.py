"""A quadratic form in vectors plus a linear form in function values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from .. import _exact as ex
from .._exact import Matrix


class Lift:
    """Some vectors, as rows in a window's coordinates, and the slots of some function values.

    A slot is None where the value is that of the solution, so that the difference is zero.
    """

    def __init__(self, vectors: list[Matrix], values: list[int | None]) -> None:
        self.vectors, self.values, self.matrix = vectors, values, ex.stack(vectors)


class Terms(NamedTuple):
    """A weighted sum of inner products between rows, and of the function values in some slots.

    Two matrices in a product stand for the sum over their corresponding rows.
    """

    products: list[tuple[Matrix, Matrix, fmpq]]
    values: list[tuple[int, fmpq]]

    def by_rows(self) -> Terms:
        """The same sum, with a single row on each side of every product."""
        products = [
            (a, b, weight)
            for left, right, weight in self.products
            for a, b in zip(ex.rows_of(left), ex.rows_of(right), strict=True)
            if a and b
        ]
        return Terms(products, self.values)


@dataclass(frozen=True)
class Form:
    gram: Matrix  # symmetric
    values: Matrix  # one row

    @classmethod
    def zero(cls, vectors: int, values: int) -> Form:
        return cls(ex.zeros(vectors, vectors), ex.zeros(1, values))

    def through(self, lift: Lift) -> Terms:
        weighted = zip(lift.values, self.values.entries(), strict=True)
        return Terms(
            [(lift.matrix, self.gram * lift.matrix, ex.ONE)],
            [(slot, weight) for slot, weight in weighted if weight and slot is not None],
        )

    def __bool__(self) -> bool:
        return bool(self.gram or self.values)


def total(parts: list[tuple[fmpq, Terms]], vectors: int, values: int) -> Form:
    """The weighted sum of the parts, as one form in a window's coordinates."""
    gram, weights = ex.zeros(vectors, vectors), ex.zeros(1, values)
    for factor, terms in parts:
        for left, right, weight in terms.products:
            gram += left.transpose() * (right * (weight * factor))
        for slot, weight in terms.values:
            weights[0, slot] += weight * factor
    return Form(ex.symmetric_part(gram), weights)
