"""Whether an exact subspace meets the interior of a cone.

A solver is never asked "is this feasible?". It maximises the margin by which a point of fixed
trace lies inside the cone, which always has an answer, and both of its points are checked here:
the primal one shows that the subspace meets the interior, the dual one that it meets only 0.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import fmpq

from .. import _exact as ex
from .. import _solvers
from .._exact import Floats, Matrix
from .._solvers.conic import Cone, ConicProblem, SolverError

# Beyond this condition number the basis is improved in exact arithmetic, so that the floats
# describe the exact subspace to about 1e-12.
_WELL_CONDITIONED = 1e4
_CLEAR = 1e-10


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
    """The vectors `image w`, each of which stands for the variables `variables w`."""

    def __init__(self, image: Matrix, variables: Matrix, cone: Cone) -> None:
        self.cone = cone
        self._orthonormalise(image, variables)
        if self._condition > 1e12:
            keep = ex.selection(ex.echelon(image)[1], image.ncols()).transpose()
            self._orthonormalise(image * keep, variables * keep)
        for _ in range(8):
            if self._condition <= _WELL_CONDITIONED:
                return
            step = ex.from_floats(self._to_weights)
            self._orthonormalise(self._image * step, self.variables * step)
        raise SolverError("the problem is too badly conditioned for floats")

    def _orthonormalise(self, image: Matrix, variables: Matrix) -> None:
        self._image, self.variables = image, variables
        columns = ex.to_floats(image) * self.cone.weights()[:, None]
        lengths = np.linalg.norm(columns, axis=0)
        self._lengths = np.where(lengths > 0, lengths, 1)
        self.basis, singular, right = np.linalg.svd(columns / self._lengths, full_matrices=False)
        least = singular.min(initial=1) if len(singular) == image.ncols() else 0
        self._condition = 1 / max(least, 1e-30)
        self._to_weights = right.T / np.maximum(singular, 1e-14) / self._lengths[:, None]

    def probe(self, solver: str) -> Probe:
        centre = self.cone.identity()
        trace = self.basis.T @ centre
        length = float(trace @ trace)
        if length < 1e-12:
            return Probe(Meets.ONLY_ZERO, -math.inf, 0 * centre, centre)
        start, directions = self.section(trace, float(centre.sum()))
        cost = np.append(np.zeros(directions.shape[1]), -1.0)
        problem = ConicProblem(cost, start, np.column_stack([directions, -centre]), self.cone)
        x, dual = _solvers.solve(problem, solver)
        slack = start + directions @ x[:-1]
        margin = self.cone.depth(slack)
        if margin > _CLEAR * max(1, np.linalg.norm(slack)):
            return Probe(Meets.INTERIOR, margin, slack, dual)
        # An interior point of the cone that is orthogonal to the subspace excludes all but 0.
        shifted = dual - (dual @ self.basis @ trace) / length * centre
        separator = shifted - self.basis @ (self.basis.T @ shifted)
        separated = self.cone.depth(separator) > _CLEAR * np.linalg.norm(shifted)
        return Probe(Meets.ONLY_ZERO if separated else Meets.UNCLEAR, margin, slack, dual)

    def section(self, normal: Floats, level: float) -> tuple[Floats, Floats]:
        """A point and orthonormal directions for the coordinates x with `normal @ x = level`.

        Solvers get no equality constraints; Clarabel can stop at once on a single one.
        """
        across = scipy.linalg.qr(normal[:, None])[0][:, 1:]
        return self.basis @ normal * (level / (normal @ normal)), self.basis @ across

    def exact_point(self, slack: Floats) -> list[fmpq]:
        """Variables for an interior point near `slack`, with the last one 1 and few digits."""
        weights = self._to_weights @ (self.basis.T @ slack)
        scale = float((ex.to_floats(self.variables)[-1] * weights).sum())
        room = self.cone.depth(slack) / scale / (2 * len(weights)) / self._lengths
        rounded = [_round(w, step) for w, step in zip(weights / scale, room, strict=True)]
        point = (self.variables * ex.row(rounded).transpose()).entries()
        return [x / point[-1] for x in point] if point[-1] else point


def _round(value: float, step: float) -> fmpq:
    # A step of at most a tenth of the value keeps the scale, which is about 1, from vanishing.
    exponent = math.floor(math.log10(min(step, abs(value) / 10) if abs(value) > step else step))
    return round(value / 10.0**exponent) * fmpq(10) ** exponent
