"""A system as the solver sees it: restricted to a face of the cone, and rescaled.

Both changes are made in exact arithmetic, so they can be repeated to reach any accuracy, and a
solution in the frame is a solution of the system.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._solvers.conic import Cone, triangle, triangle_weights
from .subspace import Subspace
from .system import Block, Pencil, System, congruence, product_with


class Axes(NamedTuple):
    """A block vanishes on the columns of `hidden`; the solver sees it on those of `visible`."""

    hidden: Matrix
    visible: Matrix

    def coordinates(self, vectors: Matrix) -> Matrix:
        """The vectors in the visible basis, modulo the hidden columns."""
        size, skipped = self.hidden.nrows(), self.hidden.ncols()
        both = ex.beside(self.hidden, self.visible).solve(vectors)
        return ex.selection(range(skipped, size), size) * both

    def without(self, vectors: Matrix) -> Axes:
        if not vectors.ncols():
            return self
        coordinates = self.coordinates(vectors)
        new = ex.selection(ex.echelon(coordinates)[1], vectors.ncols()).transpose()
        rest = scipy.linalg.qr(ex.to_floats(coordinates * new))[0][:, new.ncols() :]
        return Axes(ex.beside(self.hidden, vectors * new), self.visible * short(rest))


def short(array: Floats) -> Matrix:
    """A nearby matrix of few bits. A frame need only be roughly right, but must stay regular."""
    unit = np.exp2(np.floor(np.log2(np.abs(array).max(axis=0, initial=1e-300))) - 24)
    return ex.from_floats(np.round(array / unit) * unit)


def _power_of_two(size: float) -> fmpq:
    return fmpq(2) ** -round(np.log2(size)) if size > 0 else ex.ONE


@dataclass(frozen=True)
class Frame:
    system: System
    axes: tuple[Axes, ...]
    # For each signed variable that is not known to be zero, the factor that the solver sees.
    weights: dict[int, fmpq]
    # False once a face has been guessed, and not shown to contain every solution.
    certain: bool = True

    @classmethod
    def natural(cls, system: System) -> Frame:
        """The frame in which every block's ruler is the ordinary norm."""
        axes, squares = [], np.zeros(system.width)
        for block in system.blocks:
            basis = _orthonormal_for(block.geometry.ruler)
            squares += _squared_sizes(block, basis)
            axes.append(Axes(ex.zeros(block.size, 0), _exact_basis(basis)))
        weights = {
            index: 1 / _power_of_two(float(np.sqrt(squares[index] + floor**2)))
            for index, floor in system.signed.items()
        }
        null_vectors = [block.geometry.null_vectors for block in system.blocks]
        return cls(system, tuple(axes), weights).on_face(system.known_zero, null_vectors)

    def on_face(
        self, zeros: Iterable[int], null_vectors: Sequence[Matrix], *, certain: bool = True
    ) -> Frame:
        dropped = set(zeros)
        return replace(
            self,
            axes=tuple(a.without(v) for a, v in zip(self.axes, null_vectors, strict=True)),
            weights={i: weight for i, weight in self.weights.items() if i not in dropped},
            certain=self.certain and certain,
        )

    def centred_on(self, slack: Floats, floor: float) -> Frame:
        """The frame in which `slack`, with its eigenvalues raised to `floor`, is the identity."""
        axes = []
        for old, block in zip(self.axes, self.cone.matrices(slack), strict=True):
            values, vectors = np.linalg.eigh(block)
            step = short(vectors / np.sqrt(np.maximum(values, floor)))
            axes.append(Axes(old.hidden, old.visible * step))
        weights = {
            index: weight * _power_of_two(max(value, floor))
            for (index, weight), value in zip(self.weights.items(), slack, strict=False)
        }
        return replace(self, axes=tuple(axes), weights=weights)

    @cached_property
    def cone(self) -> Cone:
        return Cone(len(self.weights), tuple(axes.visible.ncols() for axes in self.axes))

    def scalar_rows(self, indices: Sequence[int]) -> Matrix:
        rows = ex.zeros(len(indices), self.system.width)
        for position, index in enumerate(indices):
            rows[position, index] = self.weights[index]
        return rows

    @cached_property
    def _slack(self) -> Pencil:
        blocks = zip(self.system.blocks, self.axes, strict=True)
        return Pencil.stacked(
            [
                Pencil.constant(self.scalar_rows(list(self.weights))),
                *(block.entries.after(congruence(axes.visible)) for block, axes in blocks),
            ]
        )

    @cached_property
    def _equalities(self) -> Pencil:
        system = self.system
        zeros = ex.selection(sorted(set(system.signed) - set(self.weights)), system.width)
        vanishing = [
            block.entries.after(product_with(axes.hidden))
            for block, axes in zip(system.blocks, self.axes, strict=True)
            if axes.hidden.ncols()
        ]
        return Pencil.stacked([system.equalities, Pencil.constant(zeros), *vanishing])

    def subspace(self, rate: fmpq) -> Subspace | None:
        """The solutions of the equalities, or None if all of them have scale zero."""
        variables = ex.kernel(self._equalities.at(rate))
        if not variables.ncols() or not variables[variables.nrows() - 1, variables.ncols() - 1]:
            return None
        return Subspace(self._slack.at(rate) * variables, variables, self.cone)


def _orthonormal_for(ruler: Floats) -> Floats:
    lengths = np.linalg.norm(ruler, axis=0)
    upper = np.linalg.qr(ruler / lengths, mode="r")
    # Where rounding has swallowed a direction, any scale for it will do.
    diagonal = np.diag(upper)
    upper[np.diag_indices_from(upper)] = np.where(np.abs(diagonal) > 1e-15, diagonal, 1e-15)
    basis: Floats = np.linalg.inv(upper) / lengths[:, None]
    return basis


def _exact_basis(basis: Floats) -> Matrix:
    """Round entry by entry, as the rows of a triangular basis may be in very different units."""
    mantissas, exponents = np.frexp(basis)
    scaled = basis / np.abs(basis).max(axis=1, keepdims=True)
    bits = 16 + min(36, int(np.log2(max(1, 1 / np.abs(np.diag(scaled)).min()))))
    rounded = np.ldexp(np.round(np.ldexp(mantissas, bits)), exponents - bits)
    return ex.from_floats(np.where(np.abs(scaled) > 2.0**-bits, rounded, np.diag(np.diag(basis))))


def _squared_sizes(block: Block, basis: Floats) -> Floats:
    """The squared norm, in this basis, of each variable's part in the block."""
    entries = ex.to_floats(block.entries.base + block.entries.slope).T
    rows, columns = triangle(block.size)
    full = np.empty((len(entries), block.size, block.size))
    full[:, rows, columns] = full[:, columns, rows] = entries
    packed = (basis.T @ full @ basis)[:, rows, columns] * triangle_weights(block.size)
    sizes: Floats = (packed**2).sum(axis=1)
    return sizes
