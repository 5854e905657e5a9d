"""The proofs that remain once some unknowns are fixed: a convex set, with its exact face."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .. import _solvers
from .._cones.frame import Frame
from .._cones.interior import NUMERICAL_ERRORS, UNCERTIFIED, Found, find_interior
from .._cones.recognition import tight_factors
from .._exact import Floats, Matrix
from .._formulations.geometry import extreme_slopes
from .._kernel.algebra import ONE, ZERO
from .._kernel.claims import RunClaim
from .._solvers.conic import Cone, ConicProblem
from .unknowns import Unknowns

_SOLVER = "clarabel"
# The set is often a cone. It is cut off at this multiple of the size of its central point.
_REACH = 100
# A direction that moves the slack by less than this share does not move it.
_RANK = 1e-12
# A solve costs about the same until its unknowns times its entries squared pass this.
_SMALL_SOLVE = 3e5


class ShorteningSearch:
    """The unknowns of one claim. `work` counts solves, so that no result depends on a clock."""

    def __init__(self, unknowns: Unknowns, claim: RunClaim, work: float, thin: bool) -> None:
        """With `thin`, a margin near zero is read first as a thin interior, and not as a face."""
        # The rate is in the blocks already, so this one only tells `find_interior` which it is.
        self._rate = ZERO if thin else ONE
        self.unknowns, self.blocks, self.work = unknowns, unknowns.blocks(claim), work
        self._slopes = extreme_slopes(claim.classes) + tight_factors(getattr(claim, "rate", ONE))

    def charge(self, frame: Frame, solves: float) -> None:
        self.work -= solves * (
            1 + frame.system.width * len(frame.cone.identity) ** 2 / _SMALL_SOLVE
        )

    def choices(
        self, fixed: Mapping[int, fmpq], null_vectors: Sequence[Matrix] | None = None
    ) -> Choices | None:
        """None if no proof is found with these values."""
        if null_vectors is None:
            null_vectors = [geometry.null_vectors for geometry in self.unknowns.geometries]
        try:
            system, free = self.unknowns.system(self.blocks, fixed, null_vectors, self._slopes)
            frame = Frame.natural(system)
            found = find_interior(frame, self._rate, (_SOLVER,), UNCERTIFIED)
        except NUMERICAL_ERRORS:
            return None
        self.charge(frame, 2)
        return Choices(self, fixed, free, found) if isinstance(found, Found) else None


class Choices:
    def __init__(
        self, search: ShorteningSearch, fixed: Mapping[int, fmpq], free: list[int], found: Found
    ) -> None:
        self.search, self._found, self._columns = search, found, free
        # With the scale first, the first row is a solution and the others are directions.
        width = len(free) + 1
        scale_first = ex.selection([width - 1, *range(width - 1)], width)
        rows, pivots = ex.echelon((scale_first * found.space.variables).transpose())
        self._rows = ex.matrix(len(rows), width, [x for row in rows for x in row]) * scale_first
        # The unknowns that can be chosen freely, and that fix all the others.
        self.independent = [free[pivot - 1] for pivot in pivots[1:]]
        self.fixed = dict(fixed)
        for column, index in enumerate(free, 1):
            if not any(row[column] for row in rows[1:]):
                self.fixed[index] = rows[0][column]
        self.open = [index for index in free if index not in self.fixed]

    def fixing(self, values: Mapping[int, fmpq]) -> Choices | None:
        hidden = [axes.hidden for axes in self._found.frame.axes]
        return self.search.choices({**self.fixed, **values}, hidden)

    @cached_property
    def centre(self) -> dict[int, fmpq]:
        """Every unknown's value in one proof, well inside the set."""
        return self.fixed | dict(zip(self._columns, self._found.variables(), strict=False))

    def completed(self, chosen: Sequence[fmpq]) -> dict[int, fmpq]:
        """Every unknown's value, from those of the independent ones. It may lie outside."""
        point = (ex.row([ONE, *chosen]) * self._rows).entries()
        return self.fixed | dict(zip(self._columns, point, strict=False))

    def _slacks(self, frame: Frame) -> Floats:
        """The map from the system's variables to the cone."""
        blocks = zip(frame.system.blocks, frame.axes, strict=True)
        scalars = ex.to_floats(frame.scalar_rows(list(frame.weights)))
        return np.concatenate([scalars, *(b.entries(a.visible).packed[0].T for b, a in blocks)])

    @cached_property
    def sizes(self) -> dict[int, float]:
        """What one unit of each open unknown amounts to, in the conditions."""
        frame, values = self._found.frame, self.search.unknowns.value_sizes(self.search.blocks)
        lengths = np.linalg.norm(self._slacks(frame)[frame.cone.scalars :], axis=0)
        sizes = {i: float(lengths[column]) + values[i] for column, i in enumerate(self._columns)}
        return {i: sizes[i] or 1 / (abs(float(self.centre[i])) or 1) for i in self.open}

    @cached_property
    def _section(self) -> tuple[Cone, Floats, Floats, dict[int, Floats]]:
        """The set as `offset + matrix @ t` in a cone, with t = 0 at the centre; and how each
        unknown moves with t."""
        frame = self._found.centred()
        slacks, directions = self._slacks(frame), ex.to_floats(self._rows)[1:].T
        offset = slacks @ [*(float(self.centre[index]) for index in self._columns), 1]
        slacks, offset = slacks / offset.max(), offset / offset.max()
        directions = directions / np.linalg.norm(slacks @ directions, axis=0)
        matrix, singular, right = np.linalg.svd(slacks @ directions, full_matrices=False)
        moves = directions @ right.T / np.maximum(singular, _RANK)
        trace = frame.cone.identity / frame.cone.identity.sum()
        return (
            Cone(frame.cone.scalars + 1, frame.cone.sizes),
            np.concatenate([[_REACH * trace @ offset], offset]),
            np.vstack([-trace @ matrix, matrix]),
            dict(zip(self._columns, moves, strict=False)),
        )

    def _solve(self, problem: ConicProblem) -> Floats:
        self.search.charge(self._found.frame, 1)
        unit_cost = problem.cost / np.linalg.norm(problem.cost)
        return _solvers.solve(problem._replace(cost=unit_cost), _SOLVER).x

    def extent(self, index: int) -> tuple[float, float]:
        """About the least and the greatest value that an open unknown can take."""
        cone, offset, matrix, moves = self._section
        low, high = (
            float(self.centre[index])
            + float(moves[index] @ self._solve(ConicProblem(cost, offset, matrix, cone)))
            for cost in (moves[index], -moves[index])
        )
        return low, high

    def lightest(self, weights: Mapping[int, float]) -> dict[int, float]:
        """The open unknowns at the least weighted sum of their absolute values, times `sizes`."""
        cone, offset, matrix, moves = self._section
        start = np.array([float(self.centre[i]) * self.sizes[i] for i in self.open])
        slopes = np.array([moves[i] * self.sizes[i] for i in self.open])
        start, slopes = start / abs(start).max(), slopes / abs(start).max()
        costs = np.array([weights[index] for index in self.open])
        signed = np.array([self.search.unknowns.all[index].signed for index in self.open])
        # Each unknown of either sign gets a bound on its absolute value.
        bounds = np.eye(int((~signed).sum()))
        problem = ConicProblem(
            np.concatenate([costs[signed] @ slopes[signed], costs[~signed]]),
            np.concatenate([start[~signed], -start[~signed], offset]),
            np.block(
                [
                    [slopes[~signed], bounds],
                    [-slopes[~signed], bounds],
                    [matrix, np.zeros((len(matrix), len(bounds)))],
                ]
            ),
            Cone(cone.scalars + 2 * len(bounds), cone.sizes),
        )
        found = abs(start + slopes @ self._solve(problem)[: matrix.shape[1]])
        return dict(zip(self.open, found.tolist(), strict=True))

    @property
    def zeros(self) -> dict[int, fmpq]:
        return {index: ZERO for index, value in self.fixed.items() if not value}
