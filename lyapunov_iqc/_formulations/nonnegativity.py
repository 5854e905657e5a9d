"""Multipliers which show that a claim's metric is never negative."""

from collections.abc import Sequence

from flint import fmpq

from .._cones.interior import Found, Unsettled, find_interior
from .._cones.system import SCALE, Contribution
from .._kernel.algebra import ONE, Form
from .._kernel.claims import Conclusion, IterationClaim
from .._kernel.errors import InputError
from .._kernel.metrics import Named
from .._kernel.problem import zero_of_sum
from .._kernel.run import SOLUTION, Use
from .._kernel.semidefinite import is_semidefinite
from .._kernel.window import Window
from .._model.properties import is_convex
from .._solvers.conic import SolverError
from .ansatz import Ansatz
from .assembly import Assembly, Weights, terms_of


def nonnegativity_multipliers(claim: IterationClaim, solvers: Sequence[str]) -> Weights:
    found: Weights = {}
    # A long-run mean is bounded whatever its sign.
    for name, quantity in () if claim.conclusion is Conclusion.AVERAGE else claim.metrics.items():
        form = claim.forms[name]
        if not form.values and (isinstance(quantity, Named) or is_semidefinite(form)):
            continue
        usual = claim.system.problem == zero_of_sum(claim.system.m)
        ready = isinstance(quantity, Named) and (usual or quantity.name == "duality_gap")
        found[name] = (ready and _from_convexity(claim, form)) or _searched(claim, name, solvers)
    return found


def _from_convexity(claim: IterationClaim, form: Form) -> dict[Use, fmpq] | None:
    """The ready metrics sum each function's height above its tangent at the solution."""
    s = claim.system
    if not all(is_convex(claim.classes[s.owners[e]]) for e in form.values):
        return None
    names = [f"y{e + 1}[0]" for e in range(s.p)]
    if s.p > s.m:  # evaluations may coincide, and then share a name
        names = [point.name for point in Window(s, claim.classes, 1).iterations[0]]
    return {Use(s.owners[e] + 1, "tangent", names[e], SOLUTION): w for e, w in form.values.items()}


def _searched(claim: IterationClaim, name: str, solvers: Sequence[str]) -> dict[Use, fmpq]:
    window = Window(claim.system, claim.classes, 1)
    assembly = Assembly(window, Ansatz(), stationary=False)
    assembly.require(name, 1, [Contribution(SCALE, terms_of(claim.forms[name], window.lift(0)))])
    found = find_interior(assembly.frame(), ONE, solvers)
    if isinstance(found, Unsettled):
        raise SolverError(f"it is not settled that the metric is nonnegative: {found.reason}")
    if not isinstance(found, Found):
        raise InputError(
            f"the metric ({name}) cannot be shown to be nonnegative on these classes, so a bound "
            "on it would not be a rate. Function values need convexity, or AttainsMinimum(); "
            "'distance' and 'fixed_point_residual' work for every class"
        )
    return assembly.multipliers(found.variables())[name]
