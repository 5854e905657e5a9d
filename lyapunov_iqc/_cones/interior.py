"""Finding a solution deep enough inside the cone to survive rounding, or learning there is none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _solvers
from .._exact import Floats, to_floats
from .._solvers.conic import ConicProblem, SolverError
from .faces import exposed_face, implied_face
from .frame import Frame
from .subspace import BestMargin, Subspace, Verdict
from .tolerances import COARSE, FINE, NEAR_ZERO, RESTART, ROUGH, SAFETY, SIGN_ACCURACY, THIN

# The most times that a frame is centred on a solution, and that it is reduced to a face.
_CENTRINGS, _FACES = 4, 8
# From this many entries of the cone on, exact preconditioning takes far longer than a solve.
_LARGE = 400
_TINY = float(np.finfo(float).tiny)
# What floats can raise on data of extreme size or condition.
NUMERICAL_ERRORS = (SolverError, np.linalg.LinAlgError, ArithmeticError)


@dataclass(frozen=True)
class Found:
    frame: Frame
    space: Subspace
    slack: Floats
    margin: float
    solver: str

    def variables(self) -> list[fmpq]:
        return self.space.exact_point(self.slack, self.margin)

    def centred(self) -> Frame:
        return self.frame.centred_on(self.slack, self.margin)


class Refuted(NamedTuple):
    frame: Frame
    margin: float


class Unsettled(NamedTuple):
    reason: str


class AlmostInfeasible(NamedTuple):
    """The solver found no positive margin, but its dual is no Farkas certificate."""

    frame: Frame
    margin: float
    reason: str = "the solver found no solution, and no proof that there is none"


Outcome = Found | Refuted | Unsettled | AlmostInfeasible


class Effort(NamedTuple):
    # The relative error that the caller can bear in the margin.
    accuracy: float = SIGN_ACCURACY
    # False where the frame is known to have an interior, so that no face need be guessed.
    facial_reduction: bool = True
    # For a margin below this, `AlmostInfeasible` will do as an answer.
    uncertified_below: float = -math.inf
    centrings: int = _CENTRINGS


THOROUGH = Effort()
# For a caller that needs no refutation.
UNCERTIFIED = Effort(uncertified_below=-THIN)
ONE_SOLVE = Effort(facial_reduction=False, uncertified_below=math.inf, centrings=0)


def find_interior(
    frame: Frame, rate: fmpq, solvers: Sequence[str], effort: Effort = THOROUGH
) -> Outcome:
    reasons = []
    for solver in _solvers.in_order(solvers, frame.cone):
        try:
            outcome = _find_with(frame, rate, solver, effort)
        except NUMERICAL_ERRORS as error:
            reasons.append(str(error))
            continue
        if not isinstance(outcome, Unsettled):
            return outcome
        reasons.append(outcome.reason)
        if rate == 1 and solver != _solvers.OWN:
            # Centring showed no thin interior. Another solver's dual may still show a face.
            effort = effort._replace(centrings=0)
    return Unsettled("; ".join(reasons))


def _find_with(frame: Frame, rate: fmpq, solver: str, effort: Effort) -> Outcome:
    """A margin of about zero is either a face or a thin interior; try both readings.

    Faces are the usual cause at rate 1, and closeness to the least rate is below it.
    """
    outcome, stuck = _reduce(frame, rate, solver, effort._replace(facial_reduction=rate == 1))
    for _ in range(effort.centrings):
        if stuck is None:
            break
        frame, best = stuck
        floor = max(NEAR_ZERO, -10 * best.margin)
        outcome, stuck = _reduce(frame.centred_on(best.slack, floor), rate, solver, effort)
        # Still no margin when magnified: that is most likely a face that was not recognised. It
        # may be a very thin interior, but looking further is cheap only in a small cone.
        large = len(frame.cone.identity) >= _LARGE
        if rate == 1 and large and stuck is not None and abs(stuck[1].margin) < THIN:
            break
    return outcome


def _reduce(
    frame: Frame, rate: fmpq, solver: str, effort: Effort
) -> tuple[Outcome, tuple[Frame, BestMargin] | None]:
    """The outcome; and if it is unsettled, the last frame that was certain, with its solution."""
    stuck = None
    for _ in range(_FACES):
        space = frame.subspace(
            rate, ROUGH if len(frame.cone.identity) < _LARGE else COARSE, whole=False
        )
        if space is None:
            if frame.certain:
                return Refuted(frame, 0.0), None
            break
        smaller = implied_face(frame, space, rate)
        if smaller is None:
            best = space.maximise_margin(solver, effort.accuracy)
            if best.verdict is Verdict.UNDECIDED:
                if frame.certain and best.margin + SAFETY * space.noise < effort.uncertified_below:
                    return AlmostInfeasible(frame, best.margin), None
                space, best = _more_accurately(frame, rate, space, best, solver, effort)
            if best.verdict is Verdict.STRICTLY_FEASIBLE:
                return Found(frame, space, best.slack, best.margin, solver), None
            if frame.certain:
                if best.verdict is Verdict.INFEASIBLE:
                    return Refuted(frame, best.margin), None
                stuck = frame, best
            on_a_face = best.verdict is Verdict.UNDECIDED and abs(best.margin) <= 10 * NEAR_ZERO
            if not (on_a_face and effort.facial_reduction):
                break
            smaller = exposed_face(frame, space, rate, best, solver)
            if smaller is None:
                break
        frame = smaller
    return Unsettled(f"{solver} cannot tell the best margin from zero"), stuck


def _more_accurately(
    frame: Frame, rate: fmpq, space: Subspace, best: BestMargin, solver: str, effort: Effort
) -> tuple[Subspace, BestMargin]:
    """First in better floats, then from a full solve, unless centring is the better next step."""
    solve_again = effort.facial_reduction or abs(best.margin) > NEAR_ZERO
    noisy = space.noise > max(FINE, 10 * NEAR_ZERO * abs(best.margin))
    if space.truncated or (solve_again and noisy):
        space = frame.subspace(rate) or space
        best = space.judge(space.basis @ (space.basis.T @ best.slack), best.dual)
    if solve_again and best.verdict is Verdict.UNDECIDED:
        best = space.maximise_margin(solver)
    return space, best


class Minimum(NamedTuple):
    found: Found
    # The variable over the scale at `found`, and whether that is within tolerance of the least.
    value: float
    converged: bool
    # The dual solution for each block, in the system's own coordinates.
    duals: list[Floats]


def minimise(start: Found, rate: fmpq, variable: int, absolute: float, relative: float) -> Minimum:
    """Make a signed variable as small as the tolerances ask, while staying in the interior."""
    best = Minimum(start, _ratio(start, variable), False, [])
    for _ in range(_CENTRINGS):
        try:
            best = _descend(best.found, rate, variable, absolute, relative)
        except NUMERICAL_ERRORS:
            break
        if best.converged:
            break
    return best


def _ratio(found: Found, variable: int) -> float:
    weights = found.frame.weights
    if variable not in weights:
        return 0.0
    top, bottom = list(weights).index(variable), len(weights) - 1
    factor = weights[found.frame.system.width - 1] / weights[variable]
    return float(found.slack[top] / found.slack[bottom]) * float(factor)


def _descend(start: Found, rate: fmpq, variable: int, absolute: float, relative: float) -> Minimum:
    if variable not in start.frame.weights:
        return Minimum(start, 0.0, True, [])
    frame = start.centred()
    space, cone = frame.subspace(rate, whole=False), frame.cone
    if space is None:
        raise SolverError("the interior point was lost")
    top, bottom = list(frame.weights).index(variable), cone.scalars - 1
    # In this frame the starting point is the identity, up to the rounding of the weights.
    inside = cone.identity.copy()
    inside[: cone.scalars] = start.slack[: cone.scalars] * [
        float(new / old)
        for new, old in zip(frame.weights.values(), start.frame.weights.values(), strict=True)
    ]
    inside = space.basis @ (space.basis.T @ inside)
    inside /= inside[bottom]
    offset, directions = space.section(space.basis[bottom], 1.0)
    steepness = float(np.linalg.norm(directions[top])) or 1.0
    cost = directions[top] / steepness
    x, dual = _solvers.solve(ConicProblem(cost, offset, directions, cone), start.solver)
    edge = offset + directions @ x

    def at(slack: Floats) -> Found:
        return Found(frame, space, slack, cone.depth(slack), start.solver)

    unit = _ratio(at(inside), variable) / inside[top]
    tolerance = max(absolute / unit, relative * edge[top])
    duality_gap = steepness * (abs(dual @ edge) + np.linalg.norm(directions.T @ dual - cost))
    weight = min(0.5, tolerance / 2 / max(inside[top] - edge[top], tolerance, _TINY))
    found = at(edge + weight * (inside - edge))
    converged = bool(
        duality_gap < tolerance / 2 and found.margin > SAFETY * space.noise * np.linalg.norm(edge)
    )
    if not converged:
        weight = min(1.0, max(RESTART, -10 * cone.depth(edge)))
        found = at(edge + weight * (inside - edge))
        if found.margin <= 0:
            raise SolverError("the solver's optimum is outside the cone")
    bases = [to_floats(axes.visible) for axes in frame.axes]
    duals = [t @ block @ t.T for t, block in zip(bases, cone.matrices(dual), strict=True)]
    return Minimum(found, _ratio(found, variable), converged, duals)
