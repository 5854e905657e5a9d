"""Whether an exact subspace meets the interior of a cone.

A solver is never asked "is this feasible?". It maximises the margin by which a point of fixed
trace lies inside the cone, which always has an answer, and both of its points are checked here:
the primal one shows that the subspace meets the interior, the dual one that it meets only 0.
"""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .. import _solvers
from .._exact import Floats, Matrix
from .._solvers.conic import Cone, ConicProblem, SolverError

# The error with which floats describe a subspace, at best and at worst.
FINE, ROUGH = 3e-12, 1e-7
_EPSILON = 2.0**-52


class Meets(Enum):
    INTERIOR = auto()
    ONLY_ZERO = auto()
    UNCLEAR = auto()


class Probe(NamedTuple):
    verdict: Meets
    # At most 1; `slack` has an average eigenvalue of 1.
    margin: float
    slack: Floats
    dual: Floats


class Subspace:
    """The vectors `columns w`, each of which stands for the variables `variables w`.

    `magnitudes` are the columns' lengths before cancellation, if they were summed in floats.
    """

    def __init__(
        self, columns: Floats, variables: Matrix, cone: Cone, magnitudes: Floats | float = 0.0
    ) -> None:
        self.cone, self.variables = cone, variables
        lengths = np.sqrt((columns * columns).sum(axis=0))
        self._lengths = np.where(lengths > 0, lengths, 1)
        self.basis, singular, right = np.linalg.svd(columns / self._lengths, full_matrices=False)
        least = singular[-1] if len(singular) == len(lengths) else 0
        cancellation = max(1, np.max(magnitudes / self._lengths))
        self.noise = float(_EPSILON * cancellation / max(least, 1e-30))
        self._to_weights = right.T / np.maximum(singular, 1e-14) / self._lengths[:, None]

    @classmethod
    def of_exact(cls, image: Matrix, variables: Matrix, cone: Cone) -> Subspace:
        """Improves the basis in exact arithmetic until its floats are `FINE`."""
        space = cls(ex.to_floats(image) * cone.weights[:, None], variables, cone)
        for attempt in range(9):
            if space.noise <= FINE:
                return space
            if attempt == 0 and space.noise > 1e-4:
                step = ex.pivot_selector(image)
            else:
                step = ex.from_floats(space._to_weights)
            image = image * step
            space = cls(ex.to_floats(image) * cone.weights[:, None], space.variables * step, cone)
        raise SolverError("the problem is too badly conditioned for floats")

    def probe(self, solver: str, accuracy: float = 0.0) -> Probe:
        """`accuracy` is the relative error in the margin at which the solver may stop."""
        centre = self.cone.identity
        trace = self.basis.T @ centre
        length = float(trace @ trace)
        if length < 1e-12:
            return Probe(Meets.ONLY_ZERO, -math.inf, 0 * centre, centre)
        start, directions = self.section(trace, float(centre.sum()))
        matrix = np.concatenate([directions, -centre[:, None]], axis=1)
        cost = np.zeros(len(trace))
        cost[-1] = -1
        x, dual = _solvers.solve(ConicProblem(cost, start, matrix, self.cone, accuracy), solver)
        slack = start + directions @ x[:-1]
        margin = self.cone.depth(slack)
        clear = 30 * max(FINE, self.noise)
        if margin > clear * max(1, math.sqrt(slack @ slack)):
            return Probe(Meets.INTERIOR, margin, slack, dual)
        # An interior point of the cone that is orthogonal to the subspace excludes all but 0.
        shifted = dual - (dual @ self.basis @ trace) / length * centre
        separator = shifted - self.basis @ (self.basis.T @ shifted)
        separated = self.cone.depth(separator) > clear * math.sqrt(shifted @ shifted)
        return Probe(Meets.ONLY_ZERO if separated else Meets.UNCLEAR, margin, slack, dual)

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
        weights = self._to_weights @ (self.basis.T @ slack)
        last = self.variables.nrows() - 1
        scale = sum(float(self.variables[last, j]) * w for j, w in enumerate(weights.tolist()))
        room = depth / scale / (2 * len(weights)) / self._lengths
        rounded = list(map(_round, (weights / scale).tolist(), room.tolist()))
        point = self.variables * ex.matrix(len(rounded), 1, rounded)
        return (point / point[last, 0] if point[last, 0] else point).entries()


def _round(value: float, step: float) -> fmpq:
    # A step of at most a tenth of the value keeps the scale, which is about 1, from vanishing.
    exponent = math.floor(math.log10(min(step, abs(value) / 10) if abs(value) > step else step))
    digits = round(value / 10.0**exponent)
    return fmpq(digits * 10**exponent) if exponent >= 0 else fmpq(digits, 10**-exponent)
