"""A homogeneous system of matrix inequalities with exact data, and how forms become one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._lmi.form import Form
from .._solvers.conic import triangle


class Pencil(NamedTuple):
    """`base + rate * slope`: the systems for all rates at once."""

    base: Matrix
    slope: Matrix

    def at(self, rate: fmpq) -> Matrix:
        return self.base + self.slope * rate

    def after(self, left: Matrix) -> Pencil:
        return Pencil(left * self.base, left * self.slope)

    @classmethod
    def constant(cls, base: Matrix) -> Pencil:
        return cls(base, ex.zeros(base.nrows(), base.ncols()))

    @classmethod
    def stacked(cls, parts: Sequence[Pencil]) -> Pencil:
        return cls(ex.stack(p.base for p in parts), ex.stack(p.slope for p in parts))


class Geometry(NamedTuple):
    """What a block's coordinates mean, which the numerics need and the algebra does not."""

    # Rows whose squares sum to a natural norm: it is the same in any units and coordinates.
    ruler: Floats
    # The exact size of one natural unit of each coordinate.
    units: list[fmpq]
    # Columns on which the block is known to vanish in every solution.
    null_vectors: Matrix


class Block(NamedTuple):
    """A symmetric matrix that must be positive semidefinite; `entries` gives its upper triangle."""

    size: int
    entries: Pencil
    geometry: Geometry


@dataclass(frozen=True)
class System:
    """Find z with the blocks semidefinite, `equalities z = 0`, and the `signed` variables >= 0.

    The last variable is the scale, which multiplies every constant term and must be positive.
    `signed` maps to each variable's natural size apart from its part in the blocks.
    """

    blocks: tuple[Block, ...]
    equalities: Pencil
    signed: dict[int, float]
    known_zero: frozenset[int]

    @property
    def width(self) -> int:
        return self.equalities.base.ncols()


class Contribution(NamedTuple):
    """A variable times a form, and times the rate if `discounted`."""

    variable: int
    form: Form
    discounted: bool = False


SCALE = -1


@dataclass
class SystemBuilder:
    """Collects conditions of the kind 'this sum of forms is semidefinite, with no values left'."""

    # The natural size of each function value.
    value_units: Floats
    count: int = 0
    signed: set[int] = field(default_factory=set)
    known_zero: set[int] = field(default_factory=set)
    conditions: list[tuple[list[Contribution], Geometry]] = field(default_factory=list)

    def variable(self, *, signed: bool = False) -> int:
        self.count += 1
        if signed:
            self.signed.add(self.count - 1)
        return self.count - 1

    def require(self, contributions: list[Contribution], geometry: Geometry) -> None:
        self.conditions.append((contributions, geometry))

    def build(self) -> System:
        width = self.count + 1
        blocks, equalities = [], []
        for contributions, geometry in self.conditions:
            size = len(geometry.units)
            grams = [(c, _upper(c.form.gram, size)) for c in contributions]
            values = [(c, c.form.values.entries()) for c in contributions]
            blocks.append(Block(size, _pencil(grams, width), geometry))
            equalities.append(_pencil(values, width))
        stacked = Pencil.stacked(equalities)
        scaled = ex.to_floats(stacked.base) * np.tile(self.value_units, len(blocks))[:, None]
        sizes = np.linalg.norm(scaled, axis=0)
        signed = {index: float(sizes[index]) for index in (*sorted(self.signed), self.count)}
        return System(tuple(blocks), stacked, signed, frozenset(self.known_zero))


@cache
def _upper_getter(full: int, size: int) -> itemgetter[int]:
    rows, columns = triangle(size)
    return itemgetter(*(rows * full + columns).tolist(), 0)  # the 0 keeps the result a tuple


def _upper(gram: Matrix, size: int) -> Sequence[fmpq]:
    picked: Sequence[fmpq] = _upper_getter(gram.nrows(), size)(gram.entries())  # type: ignore[assignment]
    return picked[:-1]


def _pencil(columns: list[tuple[Contribution, Sequence[fmpq]]], width: int) -> Pencil:
    height = len(columns[0][1])
    blank: Sequence[fmpq] = [ex.ZERO] * height
    parts = [[blank] * width, [blank] * width]
    for contribution, entries in columns:
        part, index = parts[contribution.discounted], contribution.variable
        if part[index] is blank:
            part[index] = entries
        else:
            part[index] = [a + b for a, b in zip(part[index], entries, strict=True)]
    base, slope = (
        ex.matrix(width, height, [x for column in part for x in column]).transpose()
        for part in parts
    )
    return Pencil(base, slope)


def congruence(basis: Matrix) -> Matrix:
    """The map from the upper triangle of Z to that of `basis^T Z basis`."""
    size, rank = basis.nrows(), basis.ncols()
    whole, denominator = basis.numer_denom()
    t = np.array(list(map(int, whole.entries())), dtype=object).reshape(size, rank).T
    (i, j), (a, b) = triangle(size), triangle(rank)
    first, second = t[a], t[b]
    products = first[:, i] * second[:, j]
    off = i != j
    products[:, off] += first[:, j[off]] * second[:, i[off]]
    return ex.matrix(len(a), len(i), products.ravel().tolist()) * fmpq(1, denominator**2)


def product_with(vectors: Matrix) -> Matrix:
    """The map from the upper triangle of Z to the entries of `Z vectors`."""
    size = vectors.nrows()
    rows, columns = triangle(size)
    result = ex.zeros(size * vectors.ncols(), len(rows))
    for number, vector in enumerate(vectors.transpose().tolist()):
        for position, (i, j) in enumerate(zip(rows.tolist(), columns.tolist(), strict=True)):
            result[number * size + i, position] = vector[j]
            result[number * size + j, position] = vector[i]
    return result


def symmetric_from(upper: Sequence[fmpq], size: int) -> Matrix:
    result = ex.zeros(size, size)
    rows, columns = triangle(size)
    for i, j, entry in zip(rows.tolist(), columns.tolist(), upper, strict=True):
        result[i, j] = result[j, i] = entry
    return result
