"""A quadratic form in vectors plus a linear form in function values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from .. import _exact as ex
from .._exact import Matrix


class Lift(NamedTuple):
    """Some vectors, as rows in a window's coordinates, and the slots of some function values.

    A slot is None where the value is that of the solution, so that the difference is zero.
    """

    vectors: list[Matrix]
    values: list[int | None]


class Terms(NamedTuple):
    """A weighted sum of inner products between rows, and of the function values in some slots."""

    products: list[tuple[Matrix, Matrix, fmpq]]
    values: list[tuple[int, fmpq]]


@dataclass(frozen=True)
class Form:
    gram: Matrix  # symmetric
    values: Matrix  # one row

    @classmethod
    def zero(cls, vectors: int, values: int) -> Form:
        return cls(ex.zeros(vectors, vectors), ex.zeros(1, values))

    def through(self, lift: Lift) -> Terms:
        images = ex.rows_of(self.gram * ex.stack(lift.vectors))
        pairs = zip(lift.vectors, images, strict=True)
        weighted = zip(lift.values, self.values.entries(), strict=True)
        return Terms(
            [(vector, image, ex.ONE) for vector, image in pairs if image],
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
