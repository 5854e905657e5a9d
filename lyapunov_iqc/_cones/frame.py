"""A system as the solver sees it: restricted to a face of the cone, and rescaled.

Both changes are made in exact arithmetic, so they can be repeated to reach any accuracy, and a
solution in the frame is a solution of the system.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._solvers.conic import Cone, Pencil, pack
from .._solvers.lapack import complement, orthonormalised
from .subspace import Subspace
from .system import ConeSystem, Entries, Geometry
from .tolerances import DEPENDENT, FINE, NEAR_ZERO, THIN

# A frame need only be roughly right, and few bits keep exact arithmetic cheap.
_BITS = 24
# Far more than any centring can use up. Exact numbers can be a hundred times as long.
_LONG_BITS = 384
_TINY = float(np.finfo(float).tiny)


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
        new = ex.pivot_selector(coordinates)
        rest = complement(ex.to_floats(coordinates * new))
        return Axes(ex.beside(self.hidden, vectors * new), self.visible * short(rest))


def short(array: Floats) -> Matrix:
    """A nearby matrix of few bits. A frame need only be roughly right, but must stay regular."""
    unit = np.exp2(np.floor(np.log2(np.abs(array).max(axis=0, initial=_TINY))) - _BITS)
    return ex.from_floats(np.round(array / unit) * unit)


def _power_of_two(size: float) -> fmpq:
    return fmpq(2) ** -round(math.log2(size)) if size > 0 else ex.ONE


@dataclass(frozen=True)
class Frame:
    system: ConeSystem
    axes: tuple[Axes, ...]
    # For each signed variable that is not known to be zero, the factor that the solver sees.
    weights: dict[int, fmpq]
    # False once a face has been guessed, and not shown to contain every solution.
    certain: bool = True
    # The equalities' null space at the last rate. All frames on one face share it.
    kernels: dict[fmpq, tuple[Matrix, Floats]] = field(default_factory=dict, compare=False)

    @classmethod
    def natural(cls, system: ConeSystem) -> Frame:
        """The frame in which every block's preconditioner is the ordinary norm."""
        frame = cls(system, tuple(_natural_axes(block.geometry) for block in system.blocks), {})
        packed, magnitudes = frame._entries
        sizes = np.sqrt((packed * packed).sum(axis=(0, 2))) + THIN * magnitudes.sum(axis=0)
        for index, floor in system.signed.items():
            frame.weights[index] = 1 / _power_of_two(math.hypot(sizes[index], floor))
        return frame

    def on_face(
        self, zeros: Iterable[int], null_vectors: Sequence[Matrix], *, certain: bool = True
    ) -> Frame:
        dropped = set(zeros)
        return replace(
            self,
            axes=tuple(a.without(v) for a, v in zip(self.axes, null_vectors, strict=True)),
            weights={i: weight for i, weight in self.weights.items() if i not in dropped},
            certain=self.certain and certain,
            kernels={},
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

    def dual_in(self, other: Frame, dual: Floats) -> Floats:
        """A dual point of this frame, as another frame on the same face sees it."""
        factors = [float(old / other.weights[index]) for index, old in self.weights.items()]
        parts = [dual[: len(factors)] * factors]
        for old, new, block in zip(self.axes, other.axes, self.cone.matrices(dual), strict=True):
            change = ex.to_floats(new.coordinates(old.visible))
            parts.append(pack(change @ block @ change.T))
        return np.concatenate(parts)

    @cached_property
    def cone(self) -> Cone:
        return Cone(len(self.weights), tuple(axes.visible.ncols() for axes in self.axes))

    def scalar_rows(self, indices: Sequence[int]) -> Matrix:
        rows = ex.zeros(len(indices), self.system.width)
        for position, index in enumerate(indices):
            rows[position, index] = self.weights[index]
        return rows

    @cached_property
    def _entries(self) -> Entries:
        blocks = zip(self.system.blocks, self.axes, strict=True)
        packed, magnitudes = zip(*(b.entries(axes.visible) for b, axes in blocks), strict=True)
        return Entries(np.concatenate(packed, axis=2), np.sum(magnitudes, axis=0))

    def _equalities(self, rate: fmpq) -> Matrix:
        system = self.system
        parts = []
        if len(self.weights) < len(system.signed):
            parts.append(ex.selection(set(system.signed) - set(self.weights), system.width))
        for block, axes in zip(system.blocks, self.axes, strict=True):
            parts += block.images(axes.hidden, rate) if axes.hidden.ncols() else []
        values = system.values[0] + system.values[1] * rate
        return ex.stack([values, *parts]) if parts else values

    def pencil(self) -> Pencil:
        """The system at every rate, in floats."""
        packed = self._entries.packed
        scalars = np.zeros((2, self.system.width, len(self.weights)))
        scalars[0, list(self.weights), range(len(self.weights))] = self._factors
        constant = self._equalities(ex.ZERO)
        parts = (constant, self._equalities(ex.ONE) - constant)
        equalities = np.array([ex.to_floats(part).T for part in parts])
        return Pencil(np.concatenate([scalars, packed], axis=2), equalities, self.cone)

    @cached_property
    def _factors(self) -> Floats:
        return np.fromiter(map(float, self.weights.values()), float)

    def subspace(self, rate: fmpq, noise: float = FINE, *, whole: bool = True) -> Subspace | None:
        """The solutions of the equalities, or None if all of them have scale zero.

        The slacks are summed in floats if that keeps the error below `noise`, else exactly.
        Unless it must be `whole`, the subspace may be truncated.
        """
        if rate not in self.kernels:
            self.kernels.clear()
            self.kernels[rate] = ex.kernel_with_floats(self._equalities(rate))
        variables, approximate = self.kernels[rate]
        if not variables.ncols() or not variables[variables.nrows() - 1, variables.ncols() - 1]:
            return None
        packed, magnitudes = self._entries
        scalars = approximate[list(self.weights)] * self._factors[:, None]
        columns = np.concatenate([scalars, (packed[0] + float(rate) * packed[1]).T @ approximate])
        space = Subspace(columns, variables, self.cone, magnitudes.sum(axis=0) @ abs(approximate))
        if space.noise <= noise and not (whole and space.truncated):
            return space
        blocks = zip(self.system.blocks, self.axes, strict=True)
        slacks = [block.exact_entries(axes.visible, rate) for block, axes in blocks]
        rows = ex.stack([self.scalar_rows(list(self.weights)), *slacks])
        if space.truncated:
            variables = ex.columns(variables, ex.independent_columns(rows, variables))
        image = ex.product(*(ex.shortened(each, _LONG_BITS) for each in (rows, variables)))
        return Subspace.of_exact(image, variables, self.cone)


def _natural_axes(geometry: Geometry) -> Axes:
    """Orthonormal for the preconditioner, and orthogonal to the null vectors."""
    hidden = geometry.null_vectors
    lengths = np.sqrt((geometry.preconditioner**2).sum(axis=0))
    rows = geometry.preconditioner / lengths
    quick = orthonormalised(rows)
    if quick and (largest := abs(quick[1]).max()) < 1 / NEAR_ZERO:
        root, basis = quick[0].T @ rows, quick[1]
    else:
        _, singular, right = np.linalg.svd(rows, full_matrices=False)
        # Where rounding has swallowed a direction, any scale for it will do.
        singular = np.maximum(singular, DEPENDENT)
        root, basis, largest = singular[:, None] * right, right.T / singular, 1 / singular[-1]
    if hidden.ncols():
        hidden = hidden * ex.pivot_selector(hidden)
        basis = basis @ complement(root @ (ex.to_floats(hidden) * lengths[:, None]))
    # Few bits keep exact arithmetic cheap; enough remain for the basis to stay orthonormal.
    unit = 2.0 ** math.floor(-math.log2(largest) - _BITS)
    mantissas, exponents = np.frexp(basis / lengths[:, None])
    return Axes(hidden, ex.from_floats(np.ldexp(np.round(mantissas / unit) * unit, exponents)))
