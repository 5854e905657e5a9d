"""Whether an exact subspace meets the interior of a cone.

A solver is never asked "is this feasible?". It maximises the margin by which a point of fixed
trace lies inside the cone, which always has an answer, and both of its points are checked here:
the primal one shows that the subspace meets the interior, the dual one that it meets only 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .. import _solvers
from .._exact import Floats, Matrix
from .._interrupts import interruptibly
from .._solvers.conic import Cone, ConicProblem, SolverError
from .._solvers.lapack import orthonormalised, roots_of, routines
from .tolerances import DEPENDENT, EPSILON, FINE, SAFETY

# Each one gains at least a few digits.
_PRECONDITIONINGS = 9
# From this many entries on, a factorisation takes a noticeable time.
_SLOW_ENTRIES = 10**6


class Verdict(Enum):
    STRICTLY_FEASIBLE = auto()
    # Only 0 is in both the subspace and the cone.
    INFEASIBLE = auto()
    UNDECIDED = auto()


class BestMargin(NamedTuple):
    verdict: Verdict
    # At most 1; `slack` has an average eigenvalue of 1.
    margin: float
    slack: Floats
    dual: Floats


def _basis_of(columns: Floats) -> tuple[Floats, Floats, float]:
    """An orthonormal basis; the change to it, with any dependent directions last; and its noise."""
    if (quick := orthonormalised(columns)) and EPSILON * abs(quick[1]).max() < FINE:
        noise = EPSILON * math.sqrt(np.vdot(quick[1], quick[1]))
        if noise < FINE:
            return *quick, noise
    left, singular, right = np.linalg.svd(columns, full_matrices=False)
    rank = max(1, int(np.count_nonzero(singular > DEPENDENT)))
    singular = np.maximum(singular, DEPENDENT)
    return left[:, :rank], right.T / singular, float(EPSILON / singular[rank - 1])


class Subspace:
    """The vectors `columns w`, each of which stands for the variables `variables w`.

    `magnitudes` are the columns' lengths before cancellation, if they were summed in floats.
    """

    def __init__(
        self, columns: Floats, variables: Matrix, cone: Cone, magnitudes: Floats | float = 0.0
    ) -> None:
        self.cone, self.variables = cone, variables
        # Changes of basis that stand between `variables` and w. Multiplying them out is slow.
        self._steps: list[Matrix] = []
        lengths = np.maximum(np.sqrt((columns * columns).sum(axis=0)), magnitudes)
        self._lengths = np.where(lengths > 0, lengths, 1)
        columns = columns / self._lengths
        if columns.size < _SLOW_ENTRIES:
            self.basis, change, self.noise = _basis_of(columns)
        else:
            self.basis, change, self.noise = interruptibly(lambda _: _basis_of(columns), slow=True)
        # Directions that floats cannot tell from zero are left out. That may lose solutions, so
        # such a subspace refutes nothing.
        self.truncated = self.basis.shape[1] < len(lengths)
        self._preconditioner = change / self._lengths[:, None]

    @classmethod
    def of_exact(cls, image: Matrix, variables: Matrix, cone: Cone) -> Subspace:
        """Preconditions independent columns in exact arithmetic until their floats are `FINE`."""
        steps: list[Matrix] = []
        for _ in range(_PRECONDITIONINGS):
            space = cls(ex.to_floats(image) * cone.weights[:, None], variables, cone)
            if space.noise <= FINE and not space.truncated:
                space._steps = steps
                return space
            steps.append(ex.from_floats(space._preconditioner))
            image = ex.product(image, steps[-1])
        raise SolverError("the problem is too badly conditioned for floats")

    def maximise_margin(self, solver: str, accuracy: float = 0.0) -> BestMargin:
        """`accuracy` is the relative error in the margin at which the solver may stop."""
        centre = self.cone.identity
        trace = self.basis.T @ centre
        if trace @ trace < FINE:
            return self.judge(0 * centre, centre)
        start, directions = self.section(trace, float(centre.sum()))
        matrix = np.concatenate([directions, -centre[:, None]], axis=1)
        cost = np.zeros(len(trace))
        cost[-1] = -1
        x, dual = _solvers.solve(ConicProblem(cost, start, matrix, self.cone, accuracy), solver)
        return self.judge(start + directions @ x[:-1], dual)

    def judge(self, slack: Floats, dual: Floats) -> BestMargin:
        """What the two points of a solver show. The slack must lie in the subspace."""
        margin = self.cone.depth(slack) if slack.any() else -math.inf
        noise = max(FINE, self.noise)
        if margin > SAFETY * noise * max(1, math.sqrt(slack @ slack)):
            return BestMargin(Verdict.STRICTLY_FEASIBLE, margin, slack, dual)
        centre, shifted = self.cone.identity, dual
        trace = self.basis.T @ centre
        if trace @ trace >= FINE:
            shifted = dual - (dual @ self.basis @ trace) / (trace @ trace) * centre
        verdict = Verdict.INFEASIBLE if self.separates(shifted, noise) else Verdict.UNDECIDED
        return BestMargin(verdict, margin, slack, dual)

    def separates(self, dual: Floats, noise: float) -> bool:
        """Farkas: a point inside the cone that is orthogonal to the subspace excludes all but 0."""
        if self.truncated:
            return False
        orthogonal = dual - self.basis @ (self.basis.T @ dual)
        return self.cone.depth(orthogonal) > SAFETY * noise * math.sqrt(dual @ dual)

    def error_at(self, slack: Floats) -> float:
        """A bound on how far rounding has moved this point of the subspace."""
        weights = self._weights(slack) * self._lengths
        return 2 * EPSILON * math.sqrt(len(weights) * (weights @ weights))

    def _weights(self, slack: Floats) -> Floats:
        weights: Floats = self._preconditioner[:, : self.basis.shape[1]] @ (self.basis.T @ slack)
        return weights

    def nearest(self, point: Floats, *, orthogonal: bool = False) -> Floats:
        """The nearest point of the subspace, or of its orthogonal complement, to one inside the
        cone. The norm is the barrier's, in which all that is near is inside the cone too."""
        cone, scalars, full = self.cone, point[: self.cone.scalars], self.cone.spread(point)
        roots = [roots_of(full[panel].reshape(n, n)) for panel, n in cone.panels]

        def scaled(rows: Floats, factors: Floats, sides: Sequence[Any]) -> Floats:
            rows = cone.spread(rows)
            rows[:, : cone.scalars] *= factors
            for (panel, n), side in zip(cone.panels, sides, strict=True):
                rows[:, panel] = (side @ rows[:, panel].reshape(-1, n, n) @ side.T).reshape(
                    -1, n * n
                )
            return cone.gathered(rows)

        if orthogonal:
            rows = scaled(self.basis.T, scalars, [root.T for root, _ in roots])
        else:
            rows = scaled(self.basis.T, 1 / scalars, [inverse for _, inverse in roots])
        weights: Floats = routines().dgels(rows.T, cone.identity)[1][: len(rows)]
        if orthogonal:
            rest: Floats = scaled(
                (cone.identity - weights @ rows)[None], scalars, [root for root, _ in roots]
            )[0]
            return rest
        return self.basis @ weights

    def section(self, normal: Floats, level: float) -> tuple[Floats, Floats]:
        """A point and orthonormal directions for the coordinates x with `normal @ x = level`.

        Solvers get no equality constraints; Clarabel can stop at once on a single one.
        """
        square = normal @ normal
        mirror = normal.copy()  # a Householder reflection takes the normal to the first axis
        mirror[0] += math.copysign(math.sqrt(square), normal[0])
        turned = self.basis - np.outer(self.basis @ mirror, mirror * (2 / (mirror @ mirror)))
        return self.basis @ normal * (level / square), turned[:, 1:]

    def exact_point(self, slack: Floats, depth: float) -> list[fmpq]:
        """Variables for an interior point near `slack`, with the last one 1 and few digits."""
        weights = self._weights(slack)
        last = self.variables.nrows() - 1
        scales = ex.row([self.variables[last, j] for j in range(self.variables.ncols())])
        for step in self._steps:
            scales *= step
        scale = float(ex.to_floats(scales)[0] @ weights)
        room = depth / scale / (2 * len(weights)) / self._lengths
        rounded = list(map(_round, (weights / scale).tolist(), room.tolist()))
        point = ex.matrix(len(rounded), 1, rounded)
        for step in (*reversed(self._steps), self.variables):
            point = step * point
        return (point / point[last, 0] if point[last, 0] else point).entries()


def _round(value: float, step: float) -> fmpq:
    # A step of at most a tenth of the value keeps the scale, which is about 1, from vanishing.
    exponent = math.floor(math.log10(min(step, abs(value) / 10) if abs(value) > step else step))
    digits = round(value / 10.0**exponent)
    return fmpq(digits * 10**exponent) if exponent >= 0 else fmpq(digits, 10**-exponent)
