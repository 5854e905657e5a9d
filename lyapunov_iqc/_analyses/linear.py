"""The smallest linear rate that a Lyapunov function proves."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from .._cones.bisection import RateSearch
from .._cones.interior import Found, Refuted, find_interior
from .._cones.tolerances import FINE, NEAR_ZERO, SECANT_ACCURACY
from .._formulations.formulation import Formulation
from .._model.algorithm import Algorithm
from .._model.check import Classes
from .._numbers import round_up, show, to_fmpq
from .lyapunov_finding import LyapunovFinding
from .options import MetricLike, read_tolerance
from .rate_finding import GAP_SHARE
from .rate_question import BRIEFLY, LyapunovQuestion
from .result import Finding, Question, analysis, optional

# A witness that only approaches the worst problem may fall short of rho = 1 by this much.
_LIMIT_GAP = 1e-11


@analysis
def linear_rate(
    method: Algorithm,
    classes: Classes,
    *,
    metric: MetricLike = "distance",
    component: int | None = None,
    history: int = 0,
    steps: int = 1,
    ansatz: Any = "full",
    tol: float = 1e-6,
    solver: str = "auto",
) -> Question:
    """Prove that the metric falls like rho^k, for the least rho that can be found.

    Parameters
    ----------
    method : Algorithm
    classes : one class for each component
    metric : str or Metric
        "distance", "state_distance", "function_value", "duality_gap", "fixed_point_residual",
        "optimality_residual", or your own.
    component : int, optional
        At whose point a distance or function value is taken, counted from 1. By default the
        first; for a function value, the nonsmooth one.
    history : int
        How many further iterations the Lyapunov function may read.
    steps : int
        Over how many iterations it must decrease.
    ansatz : str or array of bool
        "full"; "state" for a Lyapunov function of the state and the function values; "pointwise"
        for the classical analysis with the state alone and one sector constraint per evaluation;
        or a mask of the entries of Q that may be nonzero.
    tol : float
        How far rho may lie above the least one.
    solver : str
        "auto" (Clarabel, then CVXOPT where that settles nothing), "clarabel", "cvxopt", or
        another semidefinite solver that PICOS finds.
    """
    return _LeastRate.read(
        method,
        classes,
        Fraction(0),
        metric=metric,
        component=component,
        ansatz=ansatz,
        solver=solver,
        history=history,
        steps=steps,
        tol=read_tolerance(tol),
    )


class _LeastRate(LyapunovQuestion):
    def search(self) -> Finding:
        return _best(self, self.tol or 0)

    def undecided(self, message: str) -> Finding:
        return LyapunovFinding(self, message=message)


def _room_above(rho: Fraction, tol: float) -> float:
    """Close to 1, an error of `tol` could be most of the rate."""
    return min(tol, float(1 - rho) * GAP_SHARE)


def _just_above(floor: float, tol: float) -> Fraction:
    room = _room_above(Fraction(floor), tol)
    return round_up(Fraction(floor) + Fraction(0.4 * room), room / 9)


def _best(question: LyapunovQuestion, tol: float) -> LyapunovFinding:
    """The worst linear problem bounds rho from below, and is often the answer: start there."""
    _ = question.nonnegativity
    slopes = question.slope_search().try_corners()
    if any(not member.is_function for member in question.claim.classes):
        slopes.try_outlines()
    found = None
    if slopes.estimate < 1 - NEAR_ZERO:
        # The problem is made exact only if it has to show that no smaller rate holds.
        first = _just_above(max(slopes.estimate - FINE, 0), tol)
        found = _from(question, first, tol)
        if found.proof is None or found.proof.rho > first:
            return found
    witness = optional(slopes.witness)()
    floor = witness.rho if witness else 0
    if floor >= 1 - _LIMIT_GAP * slopes.is_limit:
        reason = "no linear rate exists for this metric, as the witness shows"
        if floor < 1:
            reason = f"no rho below 1 - {_LIMIT_GAP} holds for this metric, as the witness shows"
        return LyapunovFinding(question, witness, refuted=True, message=reason)
    if found is None or (found.rho or 1) - floor > _room_above(Fraction(floor), tol):
        found = _better(found, _from(question, _just_above(floor, tol), tol))
    return replace(found, known_witness=witness)


def _better(old: LyapunovFinding | None, new: LyapunovFinding) -> LyapunovFinding:
    return new if old is None or old.rho is None or (new.rho or 1) < old.rho else old


def _from(question: LyapunovQuestion, first: Fraction, tol: float) -> LyapunovFinding:
    """The least rate from `first` on. The search widens until it proves `first`, or is whole."""
    if quick := optional(question.at_first_try)(first):
        answered, proof, at = quick
        return LyapunovFinding(
            question, answered=answered, proof=proof, solver=at.solver, margin=at.margin
        )
    best = None
    for each in (*question.narrower(), question):
        formulation = Formulation(each.claim, each.ansatz)
        if (
            each.ansatz.lookahead
            and best
            and best.proof
            and not _beats(formulation, each, best.proof.rho - Fraction(tol))
        ):
            break
        best = _better(best, _search(question, formulation, first, tol))
        if best.proof is not None and best.proof.rho <= first:
            break
    assert best is not None
    return best


def _beats(formulation: Formulation, question: LyapunovQuestion, rho: Fraction) -> bool:
    """One solve, to see whether a wider search would pay."""
    rate = to_fmpq(max(rho, Fraction(0))) ** question.claim.steps
    return isinstance(
        find_interior(formulation.frame(), rate, question.solvers[:1], BRIEFLY), Found
    )


def _search(
    question: LyapunovQuestion, formulation: Formulation, first: Fraction, tol: float
) -> LyapunovFinding:
    search = RateSearch(formulation.frame(), question.claim.steps, question.solvers)
    room = _room_above(first, tol)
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
            reason = f"the LMIs have no solution for any rho up to 1 - {show(1 - top)}"
            return LyapunovFinding(question, refuted=True, message=reason, margin=outcome.margin)
        if not isinstance(outcome, Found):
            return LyapunovFinding(question, message=outcome.reason)
    if search.feasible[-1][0] > first:
        search.narrow(room)
    note = "" if search.settled else "the solvers could not settle smaller rates; one may exist"
    return _best_verified(question, formulation, search, note)


def _best_verified(
    question: LyapunovQuestion, formulation: Formulation, search: RateSearch, note: str
) -> LyapunovFinding:
    *better, (rho, found) = search.feasible[::-1]
    for candidate in better:
        certificate = optional(question.certificate)(formulation, candidate[1], candidate[0])
        if certificate is not None:
            rho, found = candidate
            break
        note = "a smaller rate was suggested, but did not pass the verifier"
    else:
        certificate = question.certificate(formulation, found, rho)
    return LyapunovFinding(
        question, proof=certificate, message=note, solver=found.solver, margin=found.margin
    )
