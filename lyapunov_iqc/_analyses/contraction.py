"""The tight contraction factor of one iteration (Ryu et al., sections 3 and 4)."""

from fractions import Fraction
from functools import partial

from .._cones.interior import Found, Refuted, find_interior, minimise
from .._exact import Floats
from .._formulations.ansatz import INCREMENTAL, Ansatz
from .._formulations.contraction import ContractionFormulation
from .._kernel.algebra import ONE, ZERO
from .._kernel.errors import InputError
from .._kernel.rates import ContractionClaim
from .._kernel.window import Window
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._model.properties import is_homogeneous, is_incremental
from .._numbers import round_up, rounded_up, to_fmpq, to_fraction
from .._proof.certificate import verified
from .._proof.workload import require_small_window
from .._solvers import solvers_for
from .._witness.from_gram import witness_from_gram
from .._witness.slopes import worse
from .._witness.witness import Witness
from .options import read_tolerance
from .question import Question
from .rate_finding import RateFinding
from .result import Result, answer, optional

# Where 1 lies within the tolerance, the search is repeated this much more finely, down to a floor.
_REFINEMENT, _FINEST = 1000, 1e-12


def contraction_factor(
    method: Algorithm, classes: Classes, *, tol: float = 1e-8, solver: str = "auto"
) -> Result:
    """Prove the least rho with |T x - T x'|^2 <= rho |x - x'|^2, where T is one iteration.

    The norm is that of the state as it is written. The witness holds worst-case operators, as
    matrices. If T need not be a contraction, the status is "no_certificate", and the witness
    shows by how much it can stretch.

    Parameters
    ----------
    tol : float
        How far rho may lie above the least one.
    solver : str
        As for `linear_rate`.
    """
    claim = ContractionClaim(*require_valid(method, classes), ZERO)
    require_small_window(claim)
    if claim.system.problem.errors:
        raise InputError(
            "a method with errors has no contraction factor, since two runs need not have the "
            "same errors; use linear_rate"
        )
    question = Question(claim, INCREMENTAL, solvers_for(solver), read_tolerance(tol))
    return answer(
        partial(_best, question, claim, read_tolerance(tol)), partial(RateFinding, question)
    )


def _best(question: Question, claim: ContractionClaim, tol: float) -> RateFinding:
    """Differences of two runs are enough, unless an inequality speaks of the points themselves."""
    found = _search(question, ContractionFormulation(claim, INCREMENTAL), tol)
    stated = (each for member in claim.classes for each in member.inequalities)
    if all(is_incremental(i) or i.about_solution or not is_homogeneous(i) for i in stated):
        return found
    wider = optional(_search)(question, ContractionFormulation(claim, Ansatz()), tol)
    if found.rho is not None:
        return wider if wider is not None and (wider.rho or 1) < found.rho else found
    return wider or RateFinding(
        question, message="the numerics failed on the classes' inequalities"
    )


def _search(question: Question, formulation: ContractionFormulation, tol: float) -> RateFinding:
    finding = partial(RateFinding, question)
    outcome = find_interior(formulation.assembly.frame(), ONE, question.solvers)
    if isinstance(outcome, Refuted):
        reason = "the classes' inequalities do not bound one iteration's Lipschitz constant"
        return finding(refuted=True, message=reason, margin=outcome.margin)
    if not isinstance(outcome, Found):
        return finding(message=outcome.reason)
    accuracy = tol
    while True:
        least = minimise(outcome, ONE, formulation.factor, accuracy / 2, accuracy / 2)
        point = least.found.variables()
        rate = round_up(to_fraction(point[formulation.factor]), accuracy / 100)
        worst = partial(_worst_case, formulation.window, least.duals, float(rate) - accuracy)
        if rate < 1:
            break
        witness = worse(
            optional(question.slope_search().try_corners().witness)(), optional(worst)()
        )
        stretches = witness is not None and witness.rho >= 1
        if stretches or (least.converged and rate * (1 - 2 * Fraction(accuracy)) >= 1):
            reason = (
                f"the least squared Lipschitz constant that the LMI allows is {rounded_up(rate, 7)}"
            )
            return finding(witness, refuted=True, message=reason, margin=1 - float(rate))
        if accuracy < _FINEST or not least.converged:
            reason = (
                f"the squared Lipschitz constant, at most {rounded_up(rate, 13)}, may be below 1"
            )
            return finding(witness, message=reason)
        accuracy /= _REFINEMENT
    return finding(
        proof=verified(*formulation.proof(to_fmpq(rate), point)),
        message=""
        if least.converged
        else "the solver did not converge; a smaller factor may exist",
        solver=least.found.solver,
        margin=least.found.margin,
        find_witness=worst,
    )


def _worst_case(window: Window, duals: list[Floats], enough: float) -> Witness | None:
    return witness_from_gram(window, duals[0], enough) if duals else None
