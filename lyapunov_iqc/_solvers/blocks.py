"""Linear maps from the unknowns into cones, each stored in the way that its structure suggests.

The last unknown is the number 1. `scaled(T)` is the map x -> T G(x) T', and `normal()` is the
matrix of inner products between the unknowns' images.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._exact import Floats

Indices = NDArray[np.intp]
# Up to this size, one product with T (x) T beats two with T.
_KRONECKER_SIZE = 8
# So many products at a time stay in the processor's cache.
_CHUNK = 96
# Up to this many entries, a dense matrix is quicker than a sparse one.
DENSE_ENTRIES = 40_000


class Patches(NamedTuple):
    """A sparse matrix, as a sum of small dense ones on some of its rows and columns."""

    entries: Floats
    unknowns: Indices

    def places(self) -> list[Indices]:
        """The row and the column of each entry."""
        pair = np.broadcast_arrays(self.unknowns[:, :, None], self.unknowns[:, None])
        return [each.ravel() for each in pair]


class Dense(NamedTuple):
    """Matrices of one size; matrix b is the sum over k of x[unknowns[b, k]] entries[b, k]."""

    entries: Floats
    unknowns: Indices
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.entries), self.entries.shape[-1]

    def scaled(self, T: Floats) -> Dense:
        count, size = self.shape
        if size > _KRONECKER_SIZE:
            return self._replace(entries=T[:, None] @ self.entries @ T.swapaxes(1, 2)[:, None])
        both = np.einsum("bik,bjl->bklij", T, T).reshape(count, size**2, size**2)
        return self._replace(entries=(self._flat() @ both).reshape(self.entries.shape))

    def _flat(self) -> Floats:
        return self.entries.reshape(*self.unknowns.shape, -1)

    def apply(self, x: Floats) -> Floats:
        count, size = self.shape
        return (x[self.unknowns][:, None] @ self._flat()).reshape(count, size, size)

    def adjoint(self, Z: Floats) -> Floats:
        parts = self._flat() @ Z.reshape(len(Z), -1, 1)
        return np.bincount(self.unknowns.ravel(), parts.ravel(), self.width).astype(float)

    def normal(self) -> Any:
        flat = self._flat()
        if self.unknowns.shape == (1, self.width):
            return flat[0] @ flat[0].T
        return Patches(flat @ flat.swapaxes(1, 2), self.unknowns)


class Products(NamedTuple):
    """One matrix: the symmetric part of the sum of (weights @ x)[k] left[k] right[k]'."""

    left: Floats
    right: Floats
    weights: Any  # sparse, with one row for each product
    # Which products have the same vector on both sides.
    squares: NDArray[np.bool_]
    # The transposed weights: of all products; and of the others, and then the squares.
    across: Any
    sorted_across: Any
    # Some of those products at a time, with the unknowns that they have and their weights.
    chunks: list[tuple[slice, Indices, Floats]]

    @classmethod
    def of(cls, left: Floats, right: Floats, weights: Any, squares: NDArray[np.bool_]) -> Products:
        ordered, crossed = weights[np.argsort(squares, kind="stable")], int((~squares).sum())
        starts, chunks = [*range(0, crossed, _CHUNK), *range(crossed, len(squares), _CHUNK)], []
        for some in map(slice, starts, [*starts[1:], len(squares)]):
            unknowns = np.unique(ordered[some].indices)
            chunks.append((some, unknowns, ordered[some][:, unknowns].toarray()))
        return cls(left, right, weights, squares, weights.T.tocsr(), ordered.T.tocsr(), chunks)

    @property
    def shape(self) -> tuple[int, int]:
        return 1, self.left.shape[1]

    def scaled(self, T: Floats) -> Products:
        return self._replace(left=self.left @ T[0].T, right=self.right @ T[0].T)

    def apply(self, x: Floats) -> Floats:
        total = (self.left.T * (self.weights @ x)) @ self.right
        symmetric: Floats = (total + total.T)[None] / 2
        return symmetric

    def adjoint(self, Z: Floats) -> Floats:
        parts: Floats = self.across @ np.einsum("ki,ki->k", self.left @ Z[0], self.right)
        return parts

    def normal(self) -> Any:
        """The inner product of a b' with c d' is (<a, c> <b, d> + <a, d> <b, c>) / 2.

        Each chunk is taken with itself and the later ones, and the rest follows by symmetry.
        """
        order, crossed = np.argsort(self.squares, kind="stable"), np.count_nonzero(~self.squares)
        left, right, width = self.left[order], self.right[order], self.across.shape[0]
        half = np.zeros((width, width))
        for some, unknowns, weights in self.chunks:
            inner, first = np.zeros((len(order), len(weights))), some.start
            later = np.matmul(left[first:], left[some].T, out=inner[first:])
            if first >= crossed:
                later *= later
            else:
                both = slice(first, crossed)
                inner[both] *= right[both] @ right[some].T
                inner[both] += (left[both] @ right[some].T) * (right[both] @ left[some].T)
                inner[both] /= 2
                inner[crossed:] *= left[crossed:] @ right[some].T
            inner[some] /= 2
            half[unknowns] += weights.T @ (self.sorted_across @ inner).T
        return half + half.T


class Scalars(NamedTuple):
    """Numbers `rows @ x`, as matrices of size 1."""

    rows: Any  # sparse or dense
    factors: Floats
    across: Any

    @classmethod
    def of(cls, rows: Any, factors: Floats) -> Scalars:
        if not isinstance(rows, np.ndarray) and rows.shape[1] ** 2 <= DENSE_ENTRIES:
            rows = rows.toarray()
        return cls(rows, factors, rows.T)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.factors), 1

    def scaled(self, T: Floats) -> Scalars:
        return self._replace(factors=self.factors * T.ravel() ** 2)

    def apply(self, x: Floats) -> Floats:
        numbers: Floats = (self.factors * (self.rows @ x))[:, None, None]
        return numbers

    def adjoint(self, Z: Floats) -> Floats:
        parts: Floats = self.across @ (self.factors * Z.ravel())
        return parts

    def normal(self) -> Any:
        if isinstance(self.rows, np.ndarray):
            scaled = self.rows * self.factors[:, None]
            return scaled.T @ scaled
        counts = np.diff(self.rows.indptr)
        most = np.arange(counts.max())
        places = self.rows.indptr[:-1, None] + np.minimum(most, counts[:, None] - 1)
        weights = self.rows.data[places] * (most < counts[:, None]) * self.factors[:, None]
        return Patches(weights[:, :, None] * weights[:, None], self.rows.indices[places])


Block = Dense | Products | Scalars
