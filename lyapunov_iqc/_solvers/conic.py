"""The one problem format that every solver is given."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._exact import Floats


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


def unpack(packed: Floats, size: int) -> Floats:
    rows, columns = triangle(size)
    result = np.empty((size, size))
    result[rows, columns] = result[columns, rows] = packed / triangle_weights(size)
    return result


def pack(symmetric: Floats) -> Floats:
    size = len(symmetric)
    packed: Floats = symmetric[triangle(size)] * triangle_weights(size)
    return packed


@dataclass(frozen=True)
class Cone:
    """Nonnegative numbers, then positive semidefinite matrices, packed into one vector."""

    scalars: int
    sizes: tuple[int, ...]

    def spans(self) -> list[slice]:
        ends = np.cumsum([self.scalars, *(size * (size + 1) // 2 for size in self.sizes)])
        return [slice(start, stop) for start, stop in zip(ends, ends[1:], strict=False)]

    def matrices(self, vector: Floats) -> list[Floats]:
        return [unpack(vector[s], size) for s, size in zip(self.spans(), self.sizes, strict=True)]

    def weights(self) -> Floats:
        return np.concatenate([np.ones(self.scalars), *map(triangle_weights, self.sizes)])

    def identity(self) -> Floats:
        return (self.weights() == 1).astype(float)

    def depth(self, vector: Floats) -> float:
        """The least eigenvalue or scalar: positive exactly in the cone's interior."""
        least = [np.linalg.eigvalsh(m)[0] for m in self.matrices(vector) if m.size]
        return float(min([*least, vector[: self.scalars].min(initial=np.inf)]))


class ConicProblem(NamedTuple):
    """Minimise `cost @ x` subject to `offset + matrix @ x` in the cone."""

    cost: Floats
    offset: Floats
    matrix: Floats
    cone: Cone


class Candidate(NamedTuple):
    """A solver's suggestion. Its own verdict is not kept: callers check the points themselves."""

    x: Floats
    dual: Floats


class SolverError(Exception):
    """The solver gave no usable point."""
