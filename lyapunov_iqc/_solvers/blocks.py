"""Linear maps from the unknowns into cones, each stored in the way that its structure suggests.

The last unknown is the number 1. `scaled(T)` is the map x -> T G(x) T', and `normal()` is the
matrix of inner products between the unknowns' images.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .._exact import Floats

Indices = NDArray[np.intp]
# Up to this size, one product with T (x) T beats two with T.
_KRONECKER_SIZE = 8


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
        flat, unknowns = self._flat(), self.unknowns
        if unknowns.shape == (1, self.width):
            return flat[0] @ flat[0].T
        rows, columns = np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])
        entries = (flat @ flat.swapaxes(1, 2)).ravel(), (rows.ravel(), columns.ravel())
        return scipy.sparse.coo_array(entries, (self.width, self.width))


class Products(NamedTuple):
    """One matrix: the symmetric part of the sum of (weights @ x)[k] left[k] right[k]'."""

    left: Floats
    right: Floats
    weights: Any  # sparse, with one row for each product
    # Which products have the same vector on both sides.
    squares: NDArray[np.bool_]
    # The transposed weights of the products, and of the squares that they are differences of.
    across: Any
    across_squares: Any

    @classmethod
    def of(cls, left: Floats, right: Floats, weights: Any, squares: NDArray[np.bool_]) -> Products:
        own, crossed = (weights[np.flatnonzero(chosen)] for chosen in (squares, ~squares))
        signed = scipy.sparse.vstack([own, crossed, -crossed])
        return cls(left, right, weights, squares, weights.T.tocsr(), signed.T.tocsr())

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
        """With a b' as a difference of two squares, this is elementwise in their Gram matrix."""
        crossed = ~self.squares
        left, right = self.left[crossed], self.right[crossed]
        # The squares would cancel if the two sides had different lengths.
        lengths = [np.linalg.norm(side, axis=1, keepdims=True) + 1e-300 for side in (left, right)]
        balance = np.sqrt(lengths[1] / lengths[0])
        left, right = left * balance / 2, right / balance / 2
        vectors = np.concatenate([self.left[self.squares], left + right, left - right])
        gram = vectors @ vectors.T
        gram *= gram
        return self.across_squares @ np.ascontiguousarray((self.across_squares @ gram).T)


class Scalars(NamedTuple):
    """Numbers `rows @ x`, as matrices of size 1."""

    rows: Any  # sparse or dense
    factors: Floats
    across: Any

    @classmethod
    def of(cls, rows: Any, factors: Floats) -> Scalars:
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
        scaled = self.rows.copy()
        scaled.data *= np.repeat(self.factors**2, np.diff(scaled.indptr))
        return self.across @ scaled


Block = Dense | Products | Scalars
