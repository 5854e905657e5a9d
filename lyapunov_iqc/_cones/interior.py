"""Finding a solution deep enough inside the cone to survive rounding, or learning there is none."""

from __future__ import annotations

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
from .subspace import FINE, ROUGH, Meets, Probe, Subspace

_MAGNIFICATIONS = 4
_FACES = 8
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


class Unlikely(NamedTuple):
    """The best margin that the solver found is clearly negative, but its dual proves nothing."""

    frame: Frame
    margin: float
    reason: str = "the solver found no solution, and no proof that there is none"


Outcome = Found | Refuted | Unsettled | Unlikely


class Effort(NamedTuple):
    # The relative error that the caller can bear in the margin.
    accuracy: float = 0.5
    # False where the frame is known to have an interior, so that no face need be guessed.
    faces: bool = True
    # Whether `Unlikely` will do as an answer.
    hasty: bool = False


_THOROUGH = Effort()


def find_interior(
    frame: Frame, rate: fmpq, solvers: Sequence[str], effort: Effort = _THOROUGH
) -> Outcome:
    reasons = []
    for solver in solvers:
        try:
            outcome = _find_with(frame, rate, solver, effort)
        except NUMERICAL_ERRORS as error:
            outcome = Unsettled(str(error))
        if not isinstance(outcome, Unsettled):
            return outcome
        reasons.append(outcome.reason)
    return Unsettled("; ".join(reasons))


def _find_with(frame: Frame, rate: fmpq, solver: str, effort: Effort) -> Outcome:
    """A margin of about zero is either a face or a thin interior; try both readings.

    Faces are the usual cause at rate 1, and closeness to the least rate is below it.
    """
    outcome, stuck = _reduce(frame, rate, solver, effort._replace(faces=rate == 1))
    for _ in range(_MAGNIFICATIONS):
        if stuck is None:
            break
        frame, probe = stuck
        floor = max(1e-6, -10 * probe.margin)
        outcome, stuck = _reduce(frame.centred_on(probe.slack, floor), rate, solver, effort)
    return outcome


def _reduce(
    frame: Frame, rate: fmpq, solver: str, effort: Effort
) -> tuple[Outcome, tuple[Frame, Probe] | None]:
    """The outcome; and if it is unsettled, the last frame that was certain, with its probe."""
    stuck = None
    for _ in range(_FACES):
        space = frame.subspace(rate, ROUGH)
        if space is None:
            if frame.certain:
                return Refuted(frame, 0.0), None
            break
        smaller = implied_face(frame, space, rate)
        if smaller is None:
            probe = space.probe(solver, effort.accuracy)
            if probe.verdict is Meets.UNCLEAR:
                if effort.hasty and frame.certain and probe.margin < -max(1e-7, 100 * space.noise):
                    return Unlikely(frame, probe.margin), None
                if effort.faces or abs(probe.margin) > 1e-6:
                    if space.noise > max(FINE, 1e-5 * abs(probe.margin)):
                        space = frame.subspace(rate) or space
                    probe = space.probe(solver)
            if probe.verdict is Meets.INTERIOR:
                return Found(frame, space, probe.slack, probe.margin, solver), None
            if frame.certain:
                if probe.verdict is Meets.ONLY_ZERO:
                    return Refuted(frame, probe.margin), None
                stuck = frame, probe
            if probe.verdict is Meets.ONLY_ZERO or abs(probe.margin) > 1e-5 or not effort.faces:
                break
            smaller = exposed_face(frame, space, rate, probe, solver)
            if smaller is None:
                break
        frame = smaller
    return Unsettled(f"{solver} cannot tell the best margin from zero"), stuck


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
    for _ in range(4):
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
    space, cone = frame.subspace(rate), frame.cone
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
    weight = min(0.5, tolerance / 2 / max(inside[top] - edge[top], 1e-300))
    found = at(edge + weight * (inside - edge))
    converged = bool(
        duality_gap < tolerance / 2 and found.margin > 30 * space.noise * np.linalg.norm(edge)
    )
    if not converged:
        weight = min(1.0, max(1e-4, -10 * cone.depth(edge)))
        found = at(edge + weight * (inside - edge))
        if found.margin <= 0:
            raise SolverError("the solver's optimum is outside the cone")
    bases = [to_floats(axes.visible) for axes in frame.axes]
    duals = [t @ block @ t.T for t, block in zip(bases, cone.matrices(dual), strict=True)]
    return Minimum(found, _ratio(found, variable), converged, duals)
