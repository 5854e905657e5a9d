"""The one problem format that every solver is given."""

from functools import cache, cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._exact import Floats
from .lapack import least_eigenvalue, roots_of

# Up to this order in all, NumPy's overhead outweighs the zeros of one block-diagonal matrix.
_ONE_PANEL = 24


@cache
def triangle(size: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Row and column indices of the upper triangle, column by column."""
    columns, rows = np.tril_indices(size)
    return rows, columns


@cache
def triangle_weights(size: int) -> Floats:
    """With these factors, the dot product of packed matrices is their trace inner product."""
    rows, columns = triangle(size)
    return np.where(rows == columns, 1.0, np.sqrt(2))


@cache
def square_layout(size: int) -> tuple[NDArray[np.intp], Floats]:
    """For each entry of a full matrix, its place in the packed one and the factor to undo."""
    rows, columns = triangle(size)
    places = np.empty((size, size), dtype=np.intp)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return places, 1 / triangle_weights(size)[places]


def unpack(packed: Floats, size: int) -> Floats:
    """Along the last axis."""
    places, factors = square_layout(size)
    full: Floats = packed[..., places] * factors
    return full


def pack(symmetric: Floats) -> Floats:
    size = symmetric.shape[-1]
    packed: Floats = symmetric[(..., *triangle(size))] * triangle_weights(size)
    return packed


class Cone:
    """Nonnegative numbers, then positive semidefinite matrices, packed into one vector."""

    def __init__(self, scalars: int, sizes: tuple[int, ...]) -> None:
        self.scalars, self.sizes = scalars, sizes
        ends = accumulate((size * (size + 1) // 2 for size in sizes), initial=scalars)
        self.spans = [slice(start, stop) for start, stop in pairwise(ends)]
        self.weights: Floats = np.concatenate([np.ones(scalars), *map(triangle_weights, sizes)])
        self.identity: Floats = (self.weights == 1).astype(float)

    def matrices(self, vector: Floats) -> list[Floats]:
        return [unpack(vector[s], size) for s, size in zip(self.spans, self.sizes, strict=True)]

    @cached_property
    def _groups(self) -> list[list[tuple[slice, int]]]:
        blocks = [block for block in zip(self.spans, self.sizes, strict=True) if block[1]]
        return [blocks] if 0 < sum(self.sizes) <= _ONE_PANEL else [[block] for block in blocks]

    @cached_property
    def panels(self) -> list[tuple[slice, int]]:
        """Where `spread` puts each full matrix, and its order. Small blocks share one."""
        orders = [sum(size for _, size in group) for group in self._groups]
        ends = pairwise(accumulate((order**2 for order in orders), initial=self.scalars))
        return [(slice(*pair), order) for pair, order in zip(ends, orders, strict=True)]

    @cached_property
    def _layout(self) -> tuple[NDArray[np.intp], Floats, NDArray[np.intp]]:
        """The places and factors of `spread`, and the places of `gathered`."""
        length = self.scalars + sum(order**2 for _, order in self.panels)
        places, factors, back = np.zeros(length, int), np.zeros(length), [np.arange(self.scalars)]
        places[: self.scalars], factors[: self.scalars] = back[0], 1
        for (panel, order), group in zip(self.panels, self._groups, strict=True):
            first, grid = 0, np.arange(panel.start, panel.stop).reshape(order, order)
            for span, size in group:
                block = grid[first : first + size, first : first + size]
                own, factors[block] = square_layout(size)
                places[block] = own + span.start
                back.append(block[triangle(size)])
                first += size
        return places, factors, np.concatenate(back)

    def spread(self, packed: Floats) -> Floats:
        """Along the last axis: the scalars, then all entries of each panel."""
        places, factors, _ = self._layout
        full: Floats = packed[..., places] * factors
        return full

    def gathered(self, spread: Floats) -> Floats:
        packed: Floats = spread[..., self._layout[2]] * self.weights
        return packed

    def depth(self, vector: Floats) -> float:
        """The least eigenvalue or scalar: positive exactly in the cone's interior."""
        least = [least_eigenvalue(m) for m in self.matrices(vector) if m.size]
        return float(min([*least, *vector[: self.scalars].tolist()]))

    def reach(self, point: Floats, change: Floats) -> float:
        """The share of the change, at most 1, that takes an interior point to the edge."""
        least = (change[: self.scalars] / point[: self.scalars]).min(initial=-1)
        for inside, step in zip(self.matrices(point), self.matrices(change), strict=True):
            if inside.size:
                inverse = roots_of(inside)[1]
                least = min(least, least_eigenvalue(inverse @ step @ inverse.T))
        return float(-1 / least)


class ConicProblem(NamedTuple):
    """Minimise `cost @ x` subject to `offset + matrix @ x` in the cone."""

    cost: Floats
    offset: Floats
    matrix: Floats
    cone: Cone
    # The solver may stop once it knows the least cost to this relative error.
    accuracy: float = 0.0
    # So many rows before the cone's must be zero. Only Clarabel takes any, and the
    # accuracy is then absolute.
    equalities: int = 0


class Candidate(NamedTuple):
    """A solver's suggestion. Its own verdict is not kept: callers check the points themselves."""

    x: Floats
    dual: Floats


class Pencil(NamedTuple):
    """Slacks that must lie in the cone, and equalities, with one row for each variable.

    Index 0 is constant, and index 1 multiplies the rate.
    """

    slacks: Floats
    equalities: Floats
    cone: Cone


class Bracket(NamedTuple):
    """A slack that suggests the rate `high`, and a dual that speaks against the rate `low`."""

    low: float
    high: float
    slack: Floats
    dual: Floats


class SolverError(Exception):
    """The solver gave no usable point."""
