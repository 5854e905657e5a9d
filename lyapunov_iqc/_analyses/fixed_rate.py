"""A certificate for a given rho, of which rho = 1 gives the O(1/k) rates."""

from fractions import Fraction
from functools import partial
from typing import Any

from .._cones.interior import Found, Refuted, find_interior
from .._errors import InputError
from .._formulations.lyapunov import LyapunovFormulation
from .._formulations.nonnegativity import tangent_inequality
from .._model.algorithm import Algorithm
from .._model.check import Classes, read_classes
from .._numbers import Number, nonnegative, show, to_fmpq
from .._witness.slopes import SlopeSearch
from .options import MetricLike, is_zero
from .question import LyapunovQuestion
from .result import Result, answer, optional


def sublinear_rate(
    method: Algorithm,
    classes: Classes,
    *,
    metric: MetricLike | None = None,
    last_iterate: bool = False,
    component: int | None = None,
    history: int = 0,
    steps: int = 1,
    ansatz: Any = "full",
    solver: str = "auto",
) -> Result:
    """Prove that the metric is summable, so that its best and its mean value are O(1/k).

    The result prints the bound, and `constant` holds its constant.

    Parameters
    ----------
    metric : str or Metric, optional
        By default the function value for one convex function, the duality gap for several, and
        otherwise the fixed-point residual; or the optimality residual, if a component is
        evaluated more than once.
    last_iterate : bool
        Also prove that the residual never increases, so that the bound holds at every iterate.

    The other parameters are those of `linear_rate`.
    """
    if isinstance(metric, tuple | list) and len(metric) == 4 and all(map(is_zero, metric[2:])):
        raise InputError(
            "an O(1/k) rate is a bound on the sum of T, which this metric lacks; give Metric(T=...)"
        )
    return find_certificate(
        method,
        classes,
        1,
        metric=metric,
        last_iterate=last_iterate,
        component=component,
        history=history,
        steps=steps,
        ansatz=ansatz,
        solver=solver,
    )


def find_certificate(
    method: Algorithm,
    classes: Classes,
    rho: Number,
    *,
    metric: MetricLike | None = None,
    last_iterate: bool = False,
    component: int | None = None,
    history: int = 0,
    steps: int = 1,
    ansatz: Any = "full",
    solver: str = "auto",
) -> Result:
    """Prove one given rho, from 0 to 1: the conditions C1 to C3 for any (P, p, T, t, rho).

    The other parameters are those of `linear_rate` and `sublinear_rate`.
    """
    rate = read_rho(rho)
    question = LyapunovQuestion.read(
        method,
        classes,
        rate,
        metric=default_metric(method, classes, rate) if metric is None else metric,
        component=component,
        ansatz=ansatz,
        solver=solver,
        history=history,
        steps=steps,
        last_iterate=last_iterate,
    )
    return answer(question, partial(_search, question))


def read_rho(rho: Number) -> Fraction:
    rate = nonnegative(rho, "rho")
    if rate > 1:
        raise InputError(f"rho must be at most 1, got {rho}")
    return rate


def default_metric(method: Algorithm, classes: Classes, rho: Fraction) -> str:
    if rho < 1:
        return "distance"
    members = read_classes(method, classes)
    if all(map(tangent_inequality, members)):
        return "function_value" if len(members) == 1 else "duality_gap"
    # With several evaluations of a component, a method can rest away from any solution.
    return "optimality_residual" if method._system.p > len(members) else "fixed_point_residual"


def _search(question: LyapunovQuestion) -> Result:
    _ = question.nonnegativity
    claim = question.claim
    slopes = question.slope_search().try_corners()
    # At the corners, many methods have a mode of modulus 1 that the metric cannot see.
    if (
        slopes.estimate > claim.rho + 1e-9
        and (refusal := _refuted_by(slopes, question)) is not None
    ):
        return refusal
    formulation = LyapunovFormulation(claim, question.ansatz)
    rate = to_fmpq(claim.rho) ** claim.steps
    outcome = find_interior(formulation.assembly.frame(), rate, question.solvers)
    if isinstance(outcome, Found):
        certificate = question.certificate(formulation, outcome, claim.rho)
        return Result(question, certificate, solver=outcome.solver, margin=outcome.margin)
    if isinstance(outcome, Refuted):
        reason = f"the LMIs have no solution at rho = {show(claim.rho)}"
        return Result(question, _refuted=True, message=reason, margin=outcome.margin)
    refusal = _refuted_by(slopes.try_outlines(), question)
    return Result(question, message=outcome.reason) if refusal is None else refusal


def _refuted_by(slopes: SlopeSearch, question: LyapunovQuestion) -> Result | None:
    rho, witness = question.claim.rho, optional(slopes.witness)()
    if witness is None or not (witness.rho >= 1 or Fraction(witness.rho) > rho):
        return None
    reason = "the claim is false, as the witness shows"
    return Result(question, _refuted=True, message=reason, _known_witness=witness)
