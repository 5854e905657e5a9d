"""Multipliers which show that a claim's metric is never negative."""

from collections.abc import Sequence
from fractions import Fraction

from .. import _exact as ex
from .._cones.interior import Found, Unsettled, find_interior
from .._cones.system import SCALE, Contribution
from .._errors import InputError
from .._lmi.claim import LyapunovClaim
from .._lmi.form import Form
from .._lmi.quantities import Named
from .._lmi.window import SOLUTION, Use, Window
from .._model.classes import OracleClass
from .._numbers import to_fraction
from .._solvers.conic import SolverError
from .ansatz import Ansatz
from .lyapunov import Assembly, Multipliers


def nonnegativity_multipliers(claim: LyapunovClaim, solvers: Sequence[str]) -> Multipliers:
    found: Multipliers = {}
    for name, quantity in (("P", claim.P), ("T", claim.T)):
        form = claim.forms[name]
        if not form.values and (
            isinstance(quantity, Named) or ex.is_positive_semidefinite(form.gram)
        ):
            continue
        weights = _from_convexity(claim, form) if isinstance(quantity, Named) else None
        found[name] = weights or _searched(claim, name, solvers)
    return found


def _from_convexity(claim: LyapunovClaim, form: Form) -> dict[Use, Fraction] | None:
    """The ready metrics sum each function's height above its tangent at the solution."""
    s, weights = claim.method._system, {}
    names = [f"y{e + 1}[0]" for e in range(s.p)]
    if s.p > s.m:  # evaluations may coincide, and then share a name
        names = [point.name for point in Window(s, claim.classes, 1).points[0]]
    for owner, point, weight in zip(s.owners, names, form.values.entries(), strict=True):
        if weight:
            inequality = tangent_inequality(claim.classes[owner])
            if inequality is None:
                return None
            weights[Use(owner + 1, inequality, point, SOLUTION)] = to_fraction(weight)
    return weights


def tangent_inequality(member: OracleClass) -> str | None:
    """The name of the inequality which says that members are convex functions, if there is one."""
    return next((each.name for each in member._derived if each.name == "tangent"), None)


def _searched(claim: LyapunovClaim, name: str, solvers: Sequence[str]) -> dict[Use, Fraction]:
    window = Window(claim.method._system, claim.classes, 1)
    assembly = Assembly(window, Ansatz(), rests=False)
    terms = claim.forms[name].through(window.lift(0)).by_rows()
    assembly.require(name, 1, [Contribution(SCALE, terms)])
    found = find_interior(assembly.frame(), ex.ONE, solvers)
    if isinstance(found, Unsettled):
        raise SolverError(f"it is not settled that the metric is nonnegative: {found.reason}")
    if not isinstance(found, Found):
        raise InputError(
            f"the metric ({name}) cannot be shown to be nonnegative on these classes, so a bound "
            "on it would not be a rate. Function values need convexity, or AttainsMinimum(); "
            "'distance' and 'fixed_point_residual' work for every class"
        )
    return assembly.multipliers(found.variables())[name]
