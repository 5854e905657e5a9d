"""A homogeneous system of matrix inequalities with exact, sparse data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._kernel.algebra import Vector
from .._solvers.conic import triangle, triangle_weights

# The variable that multiplies every constant term.
SCALE = -1


class Terms(NamedTuple):
    """A weighted sum of inner products between vectors, and of some numbers that must cancel."""

    products: list[tuple[Vector, Vector, fmpq]]
    values: Mapping[int, fmpq] = {}


class Contribution(NamedTuple):
    """A variable times `factor` times some terms, and times the rate if `discounted`."""

    variable: int
    terms: Terms
    factor: fmpq | int = 1
    discounted: bool = False


class Geometry(NamedTuple):
    """What a block's coordinates mean, which the numerics need and the algebra does not."""

    # One row for each symbol of the terms' vectors.
    symbols: Matrix
    # Rows whose squares sum to a natural norm: it is the same in any units and coordinates.
    preconditioner: Floats
    # The exact size of one natural unit of each coordinate.
    units: list[fmpq]
    # Columns on which the block is known to vanish in every solution.
    null_vectors: Matrix
    # The ratios in which two of the terms' vectors may stand on a face, besides 1 and -1.
    slopes: Sequence[fmpq] = ()


class Entries(NamedTuple):
    """Each variable's part in a block, in floats: index 0 is constant, 1 multiplies the rate."""

    packed: Floats
    # The sizes before any cancellation, which bound the rounding error.
    magnitudes: Floats


class Block:
    """A symmetric matrix that must be positive semidefinite: a sum of products of rows."""

    def __init__(self, contributions: list[Contribution], geometry: Geometry, width: int) -> None:
        self.geometry, self.size, self._width = geometry, len(geometry.units), width
        rows: dict[int, tuple[int, Vector]] = {}
        self._products = [
            (
                rows.setdefault(id(left), (len(rows), left))[0],
                rows.setdefault(id(right), (len(rows), right))[0],
                weight * factor,
                variable % width + width * discounted,
            )
            for variable, terms, factor, discounted in contributions
            for left, right, weight in terms.products
        ]
        vectors = [vector for _, vector in rows.values()]
        self.rows = ex.dense(vectors, geometry.symbols.nrows()) * geometry.symbols
        table = np.array(self._products, dtype=float).reshape(-1, 4)
        self._left, self._right, _, self._columns = table.T.astype(np.intp, casting="unsafe")
        self._weights = table[:, 2:3]

    def entries(self, basis: Matrix) -> Entries:
        """The block as seen on the columns of `basis`."""
        seen = ex.to_floats(self.rows * basis)
        left, right = seen[self._left] * self._weights, seen[self._right]
        i, j = triangle(basis.ncols())
        products = left[:, i] * right[:, j] + left[:, j] * right[:, i]
        packed = np.zeros((2 * self._width, len(i)))
        np.add.at(packed, self._columns, products * (triangle_weights(basis.ncols()) / 2))
        sizes = np.sqrt((left * left).sum(axis=1) * (right * right).sum(axis=1))
        magnitudes = np.bincount(self._columns, sizes, 2 * self._width).astype(float)
        return Entries(packed.reshape(2, self._width, -1), magnitudes.reshape(2, -1))

    def exact_entries(self, basis: Matrix, rate: fmpq) -> Matrix:
        """The map from the variables to the upper triangle of the block on these columns."""
        whole, denominator = (self.rows * basis).numer_denom()
        seen = np.array(list(map(int, whole.entries())), dtype=object)
        seen = seen.reshape(whole.nrows(), whole.ncols())
        scaled = [
            weight * rate if column >= self._width else weight
            for _, _, weight, column in self._products
        ]
        weights, common = ex.row(scaled).numer_denom()
        i, j = triangle(basis.ncols())
        sums = np.zeros((self._width, len(i)), dtype=object)
        for (a, b, _, column), weight in zip(self._products, weights.entries(), strict=True):
            left, right = seen[a] * int(weight), seen[b]
            sums[column % self._width] += left[i] * right[j] + left[j] * right[i]
        exact = ex.matrix(len(i), self._width, sums.T.ravel().tolist())
        return exact * fmpq(1, 2 * common * denominator**2)

    def images(self, vectors: Matrix, rate: fmpq) -> list[Matrix]:
        """For each column v of `vectors`, the map from the variables to twice the block times v."""
        maps = []
        for seen in (self.rows * vectors).transpose().tolist():
            weights = ex.zeros(self.rows.nrows(), self._width)
            for left, right, weight, column in self._products:
                if seen[left] or seen[right]:
                    discounted, variable = divmod(column, self._width)
                    factor = weight * rate if discounted else weight
                    weights[left, variable] += factor * seen[right]
                    weights[right, variable] += factor * seen[left]
            maps.append(self.rows.transpose() * weights)
        return maps


@dataclass(frozen=True)
class ConeSystem:
    """Find z with the blocks semidefinite, no function value left, and the `signed` z >= 0.

    The last variable is the scale, which must be positive. `signed` maps to each variable's
    natural size apart from its part in the blocks.
    """

    width: int
    blocks: tuple[Block, ...]
    # What is left of the function values is `(values[0] + rate * values[1]) z`.
    values: tuple[Matrix, Matrix]
    signed: dict[int, float]


@dataclass
class SystemBuilder:
    """Collects conditions of the kind 'this sum of terms is semidefinite, with no values left'."""

    # The natural size of the function value in each slot.
    value_units: list[float]
    count: int = 0
    signed: list[int] = field(default_factory=list)
    conditions: list[tuple[list[Contribution], Geometry]] = field(default_factory=list)

    def variable(self, *, signed: bool = False) -> int:
        if signed:
            self.signed.append(self.count)
        self.count += 1
        return self.count - 1

    def require(self, contributions: list[Contribution], geometry: Geometry) -> None:
        self.conditions.append((contributions, geometry))

    def build(self) -> ConeSystem:
        width, slots = self.count + 1, len(self.value_units)
        height = slots * len(self.conditions)
        values, sizes = (ex.zeros(height, width), ex.zeros(height, width)), [0.0] * width
        for number, (contributions, _) in enumerate(self.conditions):
            for variable, terms, factor, discounted in contributions:
                for slot, weight in terms.values.items():
                    values[discounted][number * slots + slot, variable % width] += weight * factor
                    sizes[variable] += abs(float(weight * factor)) * self.value_units[slot]
        blocks = tuple(Block(*condition, width) for condition in self.conditions)
        return ConeSystem(width, blocks, values, {i: sizes[i] for i in (*self.signed, self.count)})


def symmetric_from(upper: Sequence[fmpq], size: int) -> Matrix:
    result = ex.zeros(size, size)
    rows, columns = triangle(size)
    for i, j, entry in zip(rows.tolist(), columns.tolist(), upper, strict=True):
        result[i, j] = result[j, i] = entry
    return result
