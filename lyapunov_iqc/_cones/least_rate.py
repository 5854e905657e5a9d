"""Both ends of a narrow bracket around the least feasible rate, from one central path."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import _solvers
from .._exact import Floats
from .._interrupts import whole_imports
from .._numbers import round_up, to_fmpq
from .._solvers.conic import Bracket
from .frame import Frame
from .interior import NUMERICAL_ERRORS, Found
from .tolerances import FINE, ROUGH, SAFETY

# As shares of the tolerance: the width of the solver's bracket, and how far below its upper end a
# refutation is sought. The regularised path leaves the least rate a little below the lower end.
_AIM, _BELOW = 0.4, 0.9
# How many iterates of that width are checked.
_CHECKS = 3
# The most Newton steps towards a Farkas certificate, and their share of the way to the cone's edge.
_PROJECTIONS, _STRIDE = 8, 0.97


class Ends(NamedTuple):
    low: Fraction
    high: Fraction
    # Each end is only the solver's estimate, unless it is refuted or found.
    refuted: bool
    found: Found | None


def least_rate(frame: Frame, steps: int, floor: float, tol: float) -> Ends | None:
    """The system is taken at rho^steps, and rho is expected between `floor` and 1."""
    with whole_imports():
        from .._solvers.eigenvalue import PACES, brackets

    least = floor**steps
    # The rate moves at least this much with rho, anywhere above the floor.
    width = _AIM * ((floor + tol) ** steps - least)
    for pace in PACES:
        with suppress(*NUMERICAL_ERRORS):
            path = brackets(frame.pencil(), least, width, pace)
            if ends := _checked(frame, path, steps, tol):
                return ends
    return None


def _checked(frame: Frame, path: Iterator[Bracket], steps: int, tol: float) -> Ends | None:
    ends, checks = None, 0
    for bracket in path:
        low, high = (max(rate, 0) ** (1 / steps) for rate in bracket[:2])
        if 0 < high - low < 1.5 * _AIM * tol:
            above = round_up(Fraction(high), tol / 100)
            below = max(Fraction(0), above - round_up(Fraction(_BELOW * tol), tol / 100))
            found = _found_near(frame, above**steps, bracket.slack) if above < 1 else None
            refuted = found is not None and _refuted_near(frame, found, below**steps, bracket.dual)
            ends, checks = Ends(below, above, refuted, found), checks + 1
            if found is not None or above >= 1 or checks == _CHECKS:
                break
    return ends


def _found_near(frame: Frame, rate: Fraction, suggestion: Floats) -> Found | None:
    space = frame.subspace(to_fmpq(rate), ROUGH, whole=False)
    if space is None:
        return None
    slack = space.nearest(suggestion)
    slack *= frame.cone.identity.sum() / abs(frame.cone.identity @ slack)
    margin = frame.cone.depth(slack)
    if 0 < margin <= space.error_at(slack) and space.noise > FINE:
        space = frame.subspace(to_fmpq(rate)) or space
        slack = space.nearest(slack)
        margin = frame.cone.depth(slack)
    if margin > space.error_at(slack):
        return Found(frame, space, slack, margin, _solvers.OWN)
    return None


def _refuted_near(frame: Frame, found: Found, rate: Fraction, dual: Floats) -> bool:
    def bearable_noise() -> float:
        return frame.cone.depth(dual) / float(np.linalg.norm(dual)) / SAFETY / 2

    if bearable_noise() < found.space.noise:
        # The dual is about the inverse of the slack, so it is well inside the cone in this frame.
        frame, dual = (centred := found.centred()), frame.dual_in(centred, dual)
    space = frame.subspace(to_fmpq(rate), max(bearable_noise(), FINE))
    if space is None:
        return True
    # Damped Newton steps, which stay inside the cone, towards the orthogonal complement.
    for _ in range(_PROJECTIONS):
        nearest = space.nearest(dual, orthogonal=True)
        if space.separates(nearest, space.noise):
            return True
        dual = dual + frame.cone.reach(dual, nearest - dual) * _STRIDE * (nearest - dual)
    return False
