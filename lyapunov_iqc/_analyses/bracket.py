"""From a first guess at the least rate to a narrow bracket around it."""

from fractions import Fraction

from .._cones.bisection import RateSearch
from .._cones.interior import Found, Outcome, Refuted
from .._cones.tolerances import SECANT_ACCURACY
from .._numbers import round_up, show
from .rate_finding import GAP_SHARE


def room_above(rho: Fraction, tol: float) -> float:
    """Close to 1, an error of `tol` could be most of the rate."""
    return min(tol, float(1 - rho) * GAP_SHARE)


def just_above(floor: float, tol: float) -> Fraction:
    room = room_above(Fraction(floor), tol)
    return round_up(Fraction(floor) + Fraction(0.4 * room), room / 9)


def closed_in(search: RateSearch, first: Fraction, tol: float) -> tuple[Outcome, str]:
    """With the reason if no rate is found; and if one is, with any doubt that it is the least."""
    room = room_above(first, tol)
    outcome = search.start(first, room)
    if not isinstance(outcome, Found):
        gap = float(1 - first)
        # Halfway to 1; then as near to it as matters; then, if that is unsettled, a little less.
        for number, distance in enumerate((gap / 2, min(tol, gap) / 1000, min(tol, gap) / 3)):
            top = 1 - round_up(Fraction(distance), distance / 10)
            outcome = search.at(top, SECANT_ACCURACY, certify=number > 0)
            if isinstance(outcome, Found) or (number and isinstance(outcome, Refuted)):
                break
        if isinstance(outcome, Refuted):
            return outcome, f"the LMIs have no solution for any rho up to 1 - {show(1 - top)}"
        if not isinstance(outcome, Found):
            return outcome, outcome.reason
    if search.feasible[-1][0] > first:
        search.narrow(room)
    return (
        outcome,
        "" if search.settled else "the solvers could not settle smaller rates; one may exist",
    )
