"""A quadratic form in vectors plus a linear form in function values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from .. import _exact as ex
from .._exact import Matrix


class Lift(NamedTuple):
    """Some vectors and function values, one per row, written in terms of others."""

    vectors: Matrix
    values: Matrix


@dataclass(frozen=True)
class Form:
    gram: Matrix
    values: Matrix  # one row

    @classmethod
    def zero(cls, vectors: int, values: int) -> Form:
        return cls(ex.zeros(vectors, vectors), ex.zeros(1, values))

    def through(self, lift: Lift) -> Form:
        return Form(lift.vectors.transpose() * self.gram * lift.vectors, self.values * lift.values)

    def __add__(self, other: Form) -> Form:
        return Form(self.gram + other.gram, self.values + other.values)

    def __mul__(self, factor: fmpq) -> Form:
        return Form(self.gram * factor, self.values * factor)

    def __bool__(self) -> bool:
        return not (ex.is_zero(self.gram) and ex.is_zero(self.values))
