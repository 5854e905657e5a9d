"""The tight contraction factor of one iteration (Ryu et al., sections 3 and 4)."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

from .. import _exact as ex
from .._cones.interior import Found, Refuted, find_interior, minimise
from .._cones.system import SCALE, Contribution
from .._exact import Floats
from .._formulations.ansatz import INCREMENTAL
from .._formulations.lyapunov import Assembly
from .._lmi.claim import ContractionClaim
from .._lmi.window import Window
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._numbers import round_up, to_fraction
from .._solvers import solvers_for
from .._witness.from_gram import witness_from_gram
from .._witness.slopes import worse
from .._witness.witness import Witness
from .options import read_tolerance
from .question import Question, verified
from .result import Result, answer, optional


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
    claim = ContractionClaim(method, require_valid(method, classes), Fraction(0))
    question = Question(claim, INCREMENTAL, solvers_for(solver), read_tolerance(tol))
    return answer(question, partial(_search, question, float(tol)))


def _difference_window(claim: ContractionClaim) -> Window:
    return Window(
        claim.method._system,
        claim.classes,
        1,
        claim.reference,
        free_gradients=False,
        free_origin=False,
    )


def _search(question: Question, tol: float) -> Result:
    claim = question.claim
    assert isinstance(claim, ContractionClaim)
    window = _difference_window(claim)
    assembly = Assembly(window, question.ansatz, rests=False)
    rho = assembly.builder.variable(signed=True)
    (condition,) = claim.conditions(window)
    contributions = [
        Contribution(
            rho if term.discounted else SCALE,
            claim.forms["P"].through(term.lift).by_rows(),
            term.sign,
        )
        for term in condition.terms
    ]
    assembly.require(condition.name, 1, contributions)
    outcome = find_interior(assembly.frame(), ex.ONE, question.solvers)
    if isinstance(outcome, Refuted):
        reason = "the classes' inequalities do not bound one iteration's Lipschitz constant"
        return Result(question, _refuted=True, message=reason, margin=outcome.margin)
    if not isinstance(outcome, Found):
        return Result(question, message=outcome.reason)
    accuracy = tol
    while True:
        least = minimise(outcome, ex.ONE, rho, absolute=accuracy / 2, relative=accuracy / 2)
        point = least.found.variables()
        rate = round_up(to_fraction(point[rho]), accuracy / 100)
        worst = partial(_worst_case, claim, least.duals, float(rate) - accuracy)
        if rate < 1:
            break
        witness = worse(
            optional(question.slope_search().try_corners().witness)(), optional(worst)()
        )
        stretches = witness is not None and witness.rho >= 1
        if stretches or (least.converged and rate * (1 - 2 * accuracy) >= 1):
            reason = (
                f"the least squared Lipschitz constant that the LMI allows is {float(rate):.7g}"
            )
            return Result(
                question,
                _refuted=True,
                message=reason,
                margin=1 - float(rate),
                _known_witness=witness,
            )
        if accuracy < 1e-12 or not least.converged:
            reason = f"the squared Lipschitz constant, at most {float(rate):.12g}, may be below 1"
            return Result(question, message=reason, _known_witness=witness)
        accuracy /= 1000  # 1 lies within the tolerance
    certificate = verified(replace(claim, rho=rate), {}, assembly.multipliers(point))
    note = "" if least.converged else "the solver did not converge; a smaller factor may exist"
    found = least.found
    return Result(
        question,
        certificate,
        message=note,
        solver=found.solver,
        margin=found.margin,
        _find_witness=worst,
    )


def _worst_case(claim: ContractionClaim, duals: list[Floats], enough: float) -> Witness | None:
    return witness_from_gram(_difference_window(claim), duals[0], enough) if duals else None
