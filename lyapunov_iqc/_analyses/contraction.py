"""The tight contraction factor of one iteration (Ryu et al., sections 3 and 4)."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, partial

from .._cones.interior import UNCERTIFIED, Found, Refuted, find_interior, minimise
from .._exact import Floats
from .._formulations.ansatz import INCREMENTAL, Ansatz
from .._formulations.formulation import Formulation
from .._formulations.narrowing import tells_twins_apart
from .._kernel.algebra import ONE, ZERO
from .._kernel.errors import InputError
from .._kernel.rates import ContractionClaim
from .._kernel.window import Window
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._numbers import round_up, rounded_up, to_fmpq, to_fraction
from .._proof.certificate import verified
from .._proof.cost import require_small_window
from .._solvers import solvers_for
from .._witness.from_gram import witness_from_gram
from .._witness.slopes import worse
from .._witness.witness import Witness
from .digests import described, digest_of, level_asked
from .options import read_tolerance
from .rate_finding import RateFinding
from .rate_question import RateQuestion
from .result import Finding, Question, analysis, optional

# Where 1 lies within the tolerance, the search is repeated this much more finely, down to a floor.
_REFINEMENT, _FINEST = 1000, 1e-12
_NONEXPANSIVE = "one iteration is nonexpansive: the LMI proves the factor 1, and none below it"


@analysis
def contraction_factor(
    method: Algorithm, classes: Classes, *, tol: float = 1e-8, solver: str = "auto"
) -> Question:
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
    return _LeastFactor(claim, Ansatz(), solvers_for(solver), read_tolerance(tol))


class _LeastFactor(RateQuestion):
    @cached_property
    def digest(self) -> str:
        asked = level_asked(self.claim, self.tol) | {"claim": "contraction"}
        return digest_of(described(self.claim.system), asked, self.claim.classes)

    def undecided(self, message: str) -> Finding:
        return _FactorFinding(self, message=message)

    def search(self) -> Finding:
        """Differences of two runs are enough, unless an inequality reads the points themselves."""
        found = _search(self, INCREMENTAL)
        if not tells_twins_apart(self.claim):
            return found
        wider = optional(_search)(self, self.ansatz)
        if found.rho is not None:
            return wider if wider is not None and (wider.rho or 1) < found.rho else found
        return wider or self.undecided("the numerics failed on the classes' inequalities")


class _FactorFinding(RateFinding):
    def subject(self) -> str:
        return "a contraction factor"

    def _scope_of_exact_classes(self) -> str:
        if self.question.claim.system.p > self.question.claim.system.m:
            return "each evaluation is compared only with its twin in the other run"
        return "one iteration can fail to shrink the distance between two runs"

    def _hints(self, false: bool) -> Iterator[str]:
        if self.message == _NONEXPANSIVE:
            yield (
                "worst_case(method, classes, iterations=1, runs=2, metric='state_distance', "
                "bound=1) for that proof, and sublinear_rate for an O(1/k) rate"
            )
        yield "linear_rate, which chooses its own norm"


@optional
def _is_nonexpansive(question: RateQuestion, ansatz: Ansatz) -> bool:
    formulation = Formulation(question.claim.at(ONE), ansatz)
    found = find_interior(formulation.frame(), ONE, question.solvers[:1], UNCERTIFIED)
    return isinstance(found, Found) and bool(verified(*formulation.proof(found.variables())))


def _search(question: RateQuestion, ansatz: Ansatz) -> RateFinding:
    finding, claim = partial(_FactorFinding, question), question.claim
    formulation = Formulation(claim, ansatz, claim.at)
    outcome = find_interior(formulation.frame(), ONE, question.solvers)
    if isinstance(outcome, Refuted):
        reason = "the classes' inequalities do not bound one iteration's Lipschitz constant"
        return finding(refuted=True, message=reason, margin=outcome.margin)
    if not isinstance(outcome, Found):
        return finding(message=outcome.reason)
    accuracy = question.tol or 0
    while True:
        least = minimise(outcome, ONE, formulation.objective, accuracy / 2, accuracy / 2)
        point = least.found.variables()
        rate = round_up(to_fraction(point[formulation.objective]), accuracy / 100)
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
            if rate < 1 + _REFINEMENT * accuracy and _is_nonexpansive(question, ansatz):
                reason = _NONEXPANSIVE
            return finding(witness, refuted=True, message=reason, margin=1 - float(rate))
        if accuracy < _FINEST or not least.converged:
            reason = (
                f"the squared Lipschitz constant, at most {rounded_up(rate, 13)}, may be below 1"
            )
            return finding(witness, message=reason)
        accuracy /= _REFINEMENT
    return finding(
        proof=verified(*formulation.proof(point, to_fmpq(rate))),
        message=""
        if least.converged
        else "the solver did not converge; a smaller factor may exist",
        solver=least.found.solver,
        margin=least.found.margin,
        find_witness=worst,
    )


def _worst_case(window: Window, duals: list[Floats], enough: float) -> Witness | None:
    return witness_from_gram(window, duals[0], enough) if duals else None
