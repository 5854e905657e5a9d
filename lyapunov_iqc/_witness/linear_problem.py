"""A method in closed loop with linear oracles, in exact arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpq_poly

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._kernel.algebra import ZERO, Form
from .._kernel.definition import Definition
from .._kernel.problem import Problem, Role
from .._kernel.system import System
from .._model.matrices import matrices_of, reachable_basis
from .._model.outline import contains
from .._numbers import Extended, float_below, to_fmpq, to_fraction
from .witness import Witness

# A share of the largest entry that is only rounding error, and the digits that are free of it.
_NOISE, _CLEAN_DIGITS = 1e-12, 12


class Graph(NamedTuple):
    """The relation {(Y z, U z)}."""

    Y: Matrix
    U: Matrix

    @classmethod
    def of_slope(cls, slope: Extended, size: int) -> Graph:
        eye = ex.identity(size)
        return cls(eye * 0, eye) if isinstance(slope, float) else cls(eye, eye * to_fmpq(slope))

    def matrix(self) -> Floats:
        if not self.Y.det():
            return np.diag([math.inf] * self.Y.nrows())
        return ex.to_floats(self.U * self.Y.inv())


def member_near(
    member: Definition, resolvent: Floats, centre: float, unit: float, least: float = 0.0
) -> Graph | None:
    """An exact member whose resolvent of step 1 / unit is close to this one.

    Floats leave a point on the edge just outside, so it is moved towards `centre`, by at least
    `least`; or away from it, for a class that is not convex.
    """
    eye = np.eye(len(resolvent))
    for share in (0, 1e-15, 1e-13, 1e-11, 1e-9, 1e-7, -1e-13, -1e-10, -1e-7):
        if abs(share) >= least:
            Y = ex.from_floats(resolvent + share * (centre * eye - resolvent))
            graph = Graph(Y, (ex.identity(len(eye)) - Y) * fmpq(*unit.as_integer_ratio()))
            if member.adjoint_sign == -1 and Y.det():  # rounding must leave it exactly skew
                K = graph.matrix() * (1 - share)
                graph = Graph(ex.identity(len(eye)), ex.from_floats((K - K.T) / 2))
            if Y.det() and contains(member, *graph):
                clean = None if least else _without_noise(graph)
                return clean if clean and contains(member, *clean) else graph
    return None


def _without_noise(graph: Graph) -> Graph | None:
    """In short decimals, if some entry of its matrix is a zero that rounding has blurred."""
    matrix = graph.matrix()
    noise = abs(matrix) < _NOISE * abs(matrix).max()
    if not matrix[noise].any():
        return None
    entries = [to_fmpq(Fraction(f"{x:.{_CLEAN_DIGITS}g}")) for x in np.where(noise, 0, matrix).flat]
    return Graph(ex.identity(len(matrix)), ex.matrix(len(matrix), len(matrix), entries))


def free_channels(problem: Problem) -> list[int]:
    """Those with a graph of their own: the components, and then any errors."""
    return [
        index for index, channel in enumerate(problem.channels) if channel.role is not Role.ADJOINT
    ]


class LinearProblem:
    """Raises `ZeroDivisionError` if an implicit step has no solution."""

    def __init__(self, system: System, graphs: Sequence[Graph]) -> None:
        self.system, self.graphs, self.size = system, graphs, graphs[0].Y.nrows()
        s = matrices_of(system)
        A, B, C, D = map(self._widened, (s.A, s.B, s.C, s.D))
        at = dict(zip(free_channels(system.problem), graphs, strict=True))
        for channel, (component, role) in enumerate(system.problem.channels):
            if role is Role.ADJOINT:
                at[channel] = Graph(
                    ex.identity(self.size), (at[component].U * at[component].Y.inv()).transpose()
                )
        Y, U = (_diagonal([at[owner][side] for owner in system.owners]) for side in (0, 1))
        parameters = (Y - D * U).solve(C)
        self.points, self.gradients = Y * parameters, U * parameters
        self.transition = A + B * self.gradients

    def _widened(self, m: Matrix) -> Matrix:
        """The matrix as it acts on vectors of this problem's dimension."""
        d = self.size
        if d == 1:
            return m
        wide = ex.zeros(m.nrows() * d, m.ncols() * d)
        for i, line in enumerate(m.tolist()):
            for j, entry in enumerate(line):
                for k in range(d if entry else 0):
                    wide[i * d + k, j * d + k] = entry
        return wide

    def _along_runs(self, form: Form) -> Matrix:
        """The metric as a quadratic form in the state."""
        s, d = self.system, self.size
        vectors = ex.stack([ex.identity(s.n * d), self.gradients, ex.zeros(s.m * d, s.n * d)])
        gram = vectors.transpose() * self._widened(ex.gram_of(form, s.n + s.p + s.m)) * vectors
        if form.values:
            halves = _diagonal(
                [ex.identity(d) * (form.values.get(e, ex.ZERO) / 2) for e in range(s.p)]
            )
            gram += ex.symmetric_part(self.points.transpose() * halves * self.gradients)
        return gram

    def asymptotic_witness(self, metric: Form) -> Witness:
        """The rate of the slowest mode that the metric, which is nonnegative, can see."""
        transition, along = self.transition, self._along_runs(metric)
        basis = None
        if self.system.start is not None:
            basis, back = map(self._widened, reachable_basis(self.system))
            # Only what a run from the stated start can reach shows anything.
            free = 1 + max(max(part, default=0) for part in self.system.start)
            first = back * self._widened(ex.dense(self.system.start, free))
            inner = back * transition * basis
            reached = ex.observable_rows(inner.transpose(), first.transpose())
            transition = ex.pivot_selector(reached).transpose() * inner * reached.transpose()
            basis *= reached.transpose()
            along *= basis
        seen = ex.observable_rows(transition, along)
        rate, diverges = Fraction(0), False
        start = np.ones(self.transition.nrows())
        if seen.nrows():
            inverse = ex.pivot_selector(seen)
            visible = seen * transition * inverse
            rate, diverges = _largest_root(visible.charpoly())
            values, vectors = np.linalg.eig(ex.to_floats(visible))
            # A constant mode can tie with one that cycles.
            sizes = np.abs(values) - 1e-6 * (diverges & (abs(values - 1) < 1e-7))
            mode = vectors[:, np.argmax(sizes)]
            start = ex.to_floats(inverse) @ (mode / mode[np.argmax(np.abs(mode))]).real
            start = start if basis is None else ex.to_floats(basis) @ start
        return self._witness(rate, start, diverges)

    def energy(self, metric: Form, parts: Iterable[int]) -> Fraction:
        """The metric's sum over all iterations, added up over the runs from each of these parts.

        The modes that the metric sees must be stable.
        """
        along = self._along_runs(metric)
        seen = ex.observable_rows(self.transition, along)
        inverse = ex.pivot_selector(seen)
        visible, along = seen * self.transition * inverse, inverse.transpose() * along * inverse
        size = visible.nrows()
        # Stein's equation W = along + visible' W visible, with W as one long column.
        entries = [
            (a == i and b == j) - visible[a, i] * visible[b, j]
            for i, j, a, b in product(range(size), repeat=4)
        ]
        stein = ex.matrix(size**2, size**2, entries).solve(ex.matrix(size**2, 1, along.entries()))
        total = seen.transpose() * ex.matrix(size, size, stein.entries()) * seen
        return to_fraction(sum((total[k * self.size, k * self.size] for k in parts), ZERO))

    def one_step_witness(self) -> Witness:
        """The most by which one iteration stretches a difference of states."""
        basis = self._widened(reachable_basis(self.system)[0])
        upper = np.linalg.inv(np.linalg.qr(ex.to_floats(basis), mode="r"))
        weights = upper @ np.linalg.svd(ex.to_floats(self.transition * basis) @ upper)[2][0]
        before = basis * ex.from_floats(weights[:, None])
        start = ex.to_floats(before).ravel()
        after = self.transition * before
        stretch = (after.transpose() * after)[0, 0] / (before.transpose() * before)[0, 0]
        return self._witness(to_fraction(stretch), start, diverges=False)

    def _witness(self, rate: Fraction, start: Floats, diverges: bool) -> Witness:
        state = start.reshape(self.system.n, self.size)
        operators = tuple(graph.matrix() for graph in self.graphs)
        count = self.system.problem.components
        own, errors = operators[:count], operators[count:]
        return Witness(float_below(rate), own, state, diverges, errors, tuple(self.graphs))


def _diagonal(blocks: Sequence[Matrix]) -> Matrix:
    d = blocks[0].nrows()
    result = ex.zeros(d * len(blocks), d * len(blocks))
    for number, block in enumerate(blocks):
        for index, entry in enumerate(block.entries()):
            result[number * d + index // d, number * d + index % d] = entry
    return result


def _largest_root(polynomial: fmpq_poly) -> tuple[Fraction, bool]:
    """A lower bound on the largest squared modulus; and whether its mode never settles."""
    rate, diverges = Fraction(0), False
    for factor, _ in polynomial.factor()[1]:
        c = factor.coeffs()
        if len(c) == 2:
            modulus = to_fraction(c[0] / c[1]) ** 2
        elif len(c) == 3 and c[1] ** 2 < 4 * c[0] * c[2]:
            modulus = to_fraction(c[0] / c[2])
        else:
            roots: Any = factor.complex_roots()
            ends = (root.abs_lower().man_exp() for root, _ in roots)
            modulus = max(int(digits) * Fraction(2) ** int(power) for digits, power in ends) ** 2
            if c == c[::-1]:  # the roots come in reciprocal pairs
                modulus = max(modulus, Fraction(1))
        rate = max(rate, modulus)
        # A root of exactly 1 is another fixed point, and a run that stays there has converged.
        diverges |= modulus >= 1 and factor(1) != 0
    return rate, diverges
