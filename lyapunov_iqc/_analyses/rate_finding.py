"""What a search for a rate or a contraction factor found, and how that reads."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from .._formulations.ansatz import defining, incremental
from .._formulations.slater import slater_holds
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.refutation import interpolable
from .._model.algorithm import method_name
from .._model.matrices import labels_of
from .._model.properties import ignores_origin, interpolates_for_rates, is_convex
from .._numbers import float_above, rounded_down, rounded_up, to_fmpq, to_fraction
from .._proof.certificate import Certificate, claim_of
from .._proof.kinds import wording_of
from .._proof.notation import PLAIN
from .._proof.rate_wording import LyapunovWording, is_summed, subject_of
from .._proof.refutation import Refutation, evidence_of
from .._proof.refutation_wording import conclusion_of
from .._proof.wording import Line, Wording
from .._witness.slopes import worse
from .._witness.witness import Witness, problem_text
from . import refuting
from .cycles import MAX_PERIOD, shortest_cycle
from .question import LyapunovQuestion, Question
from .result import Finding, factor_of, optional

# The tolerance of `tight` where rho was given, and not searched for.
_TIGHT = 1e-6
# A given rho this near to a witness's was meant to be the same.
_ROUNDING = 1e-12
# Close to 1, a rate is tight only if it also has all but this share of the witness's 1 - rho.
GAP_SHARE = 1 / 20


@dataclass(eq=False)
class RateFinding(Finding):
    question: Question
    known_witness: Witness | None = None
    find_witness: Callable[[], Witness | None] | None = None
    # The question as it was when the proof was found, if the search had narrowed or widened it.
    answered: LyapunovQuestion | None = None

    def __post_init__(self) -> None:
        if self._covers_more_runs and self.refuted and self.known_witness is not None:
            self.message = "the claim fails on a run that is covered, though maybe not on yours"

    @property
    def _covers_more_runs(self) -> bool:
        """Then a counterexample may have a start that the user's excludes."""
        return bool(labels_of(self.question.claim.system).start_asks)

    @property
    def wording(self) -> Wording:
        return wording_of(self.question.claim)

    @property
    def digest(self) -> str:
        return self.question.digest

    @property
    def rho(self) -> float | None:
        return None if self.proof is None else float_above(self.proof.rho)

    @cached_property
    def certificate(self) -> Certificate | None:
        question = self.answered or self.question
        if self.proof is None or not isinstance(question, LyapunovQuestion):
            return self.proof
        return optional(question.with_least_constant)(self.proof.rho) or self.proof

    @property
    def constants(self) -> tuple[Fraction, ...] | None:
        claim = self.certificate and claim_of(self.certificate)
        found = claim.constants if isinstance(claim, LyapunovClaim) else None
        return found and tuple(map(to_fraction, found))

    @property
    def constant(self) -> float | None:
        constants = self.constants
        return None if constants is None or constants[1] else float_above(constants[0])

    def _meets(self, witness: Witness | None) -> bool:
        if self.rho is None or witness is None:
            return False
        room = min(self.question.tol or _TIGHT, GAP_SHARE * (1 - witness.rho))
        return self.rho - witness.rho <= room

    @cached_property
    def witness(self) -> Witness | None:
        best = self.known_witness
        if self.rho == 1 or self._covers_more_runs:
            return None
        if self.find_witness is not None:
            best = worse(best, optional(self.find_witness)())
        if self._meets(best) or (best is not None and best.diverges):
            return best
        search = self.question.slope_search
        return worse(best, optional(lambda: search().try_corners().try_outlines().witness())())

    @property
    def tight(self) -> bool:
        return self._meets(self.witness)

    @cached_property
    def _falsified(self) -> Refutation | None:
        return refuting.of_false_claim(self.question, self.witness)

    @cached_property
    def refutation(self) -> Refutation | None:
        if self.proof is None:
            return self._falsified or refuting.of_lmis(self.question, self.witness)
        if self.question.tol is None:
            return None
        return refuting.lower_end(self.question, self.proof.rho, self.witness, self.tight)

    def is_shown_to_fail(self) -> bool:
        question, claim, witness = self.question, self.question.claim, self.witness
        if (
            witness
            and witness.diverges
            and refuting.by_witness(question, witness, lambda r: r >= 1)
        ):
            return True
        return bool(shortest_cycle(claim.system, claim.classes, MAX_PERIOD, question.solvers))

    @cached_property
    def slater(self) -> bool | None:
        return optional(slater_holds)(self.question.claim, self.question.solvers)

    def subject(self) -> str:
        claim = self.question.claim
        if isinstance(claim, ContractionClaim):
            subject = "a contraction factor"
        elif claim.rho < 1:
            subject = "a linear rate"
        else:
            subject = "an O(1/k) rate" if is_summed(claim) else "boundedness, and no rate,"
        return f"{subject} for {method_name(claim.system)}"

    def lines(self) -> Iterator[Line]:
        return self._not_proved() if self.certificate is None else self._proved(self.certificate)

    def _witness_text(self, witness: Witness) -> str:
        notation = self.wording.notation
        return problem_text(witness, notation.y, notation.u)

    def _proved(self, certificate: Certificate) -> Iterator[Line]:
        claim, rho, witness = claim_of(certificate), certificate.rho, self.witness
        if isinstance(claim, LyapunovClaim) and self.constants and rho < 1:
            # Its further digits depend on the last ones of rho.
            a, b = (to_fmpq(Fraction(rounded_up(constant, 6))) for constant in self.constants)
            claim = replace(claim, constants=(a, b))
        wording = wording_of(claim)
        yield "claim", wording.conclusion()
        yield from (("where", text) for text in wording.definitions())
        if rho < 1:
            gap = max(float(1 - rho), 1e-300)
            iterations = -math.log(10) / math.log1p(-gap) if gap < 1 else 0
            speed = rounded_up(iterations, 3) if iterations < 100 else f"{math.ceil(iterations):,}"
            rate = f"rho = {rounded_up(rho)} (factor {rounded_up(factor_of(float_above(rho)))})"
            yield "rate", f"{rate}, {speed} iterations per digit of the bound"
        if witness is not None:
            attained = f"rho = {rounded_down(witness.rho)} is attained on"
            yield (
                "tight",
                f"{'yes' if self.tight else 'not known'}: {attained} {self._witness_text(witness)}",
            )
        if self.message:
            yield "note", self.message

    def _not_proved(self) -> Iterator[Line]:
        claim, witness = self.question.claim, self.witness
        if isinstance(claim, LyapunovClaim):
            wording, quantity = LyapunovWording(claim, PLAIN), subject_of(claim)
            yield "metric", f"{getattr(quantity, 'name', 'your own')}, {wording.metric()}"
        yield "reason", self.message
        yield from (("exact", text) for text in self._exactness())
        false = False
        if witness is not None:
            problem = f"{self._witness_text(witness)} (rho = {rounded_down(witness.rho)})"
            if witness.diverges:
                yield "witness", f"does not converge, on this problem: {problem}"
                yield "try", "other parameters; sweep maps the ones that work"
                return
            yield "witness", f"the worst linear problem found is {problem}"
            given = self.question.tol is None
            false = witness.rho >= 1 or (given and witness.rho > to_fraction(claim.rho))
        if self.refuted and not false:
            yield "meaning", f"{self._scope()}; the method may still converge"
        yield from (("try", hint) for hint in self._hints(false))
        if self.refuted and not false and all(map(interpolable, claim.classes)):
            yield "try", "find_cycle, which looks for a problem on which the method never converges"

    def _exactness(self) -> Iterator[str]:
        """Printing starts no long search."""
        if "refutation" in vars(self) or refuting.is_quick(self.question) or self._falsified:
            if self.refutation is not None:
                yield f"{conclusion_of(evidence_of(self.refutation))} (see .refutation)"
            elif self.refuted:
                yield "no: this verdict is numerical, as no exact refutation was found"
        elif self.refuted:
            yield "not yet: this verdict is numerical until .refutation finds exact evidence"

    def _scope(self) -> str:
        """How much the LMIs' infeasibility says."""
        claim = self.question.claim
        if self.question.ansatz.allows not in (defining, incremental):
            return "the ansatz uses only some of the classes' inequalities; others may give a proof"
        stated = (each for member in claim.classes for each in member.inequalities)
        # With a linear map, the search leaves out what is known of it at the solution.
        partly = any(c.linear for c in claim.classes) and not all(map(ignores_origin, stated))
        if partly or not all(map(interpolates_for_rates, claim.classes)):
            return "the inequalities are only necessary, so this rules out only proofs from them"
        if isinstance(claim, ContractionClaim):
            if claim.system.p > claim.system.m:
                return "each evaluation is compared only with its twin in the other run"
            return "one iteration can fail to shrink the distance between two runs"
        if self.slater:
            return "the Slater condition (43) holds, so no Lyapunov function of this form exists"
        verdict = "could not be decided" if self.slater is None else "fails"
        return f"the Slater condition (43) {verdict}, so the LMIs may miss a Lyapunov function"

    def _hints(self, false: bool) -> Iterator[str]:
        """What to try next. If the claim is `false`, only another claim can help."""
        claim, ansatz = self.question.claim, self.question.ansatz
        if isinstance(claim, ContractionClaim):
            yield "linear_rate, which chooses its own norm"
            return
        given = self.question.tol is None and claim.rho < 1
        if given and self.witness and abs(self.witness.rho - float(claim.rho)) < _ROUNDING:
            yield (
                "a little more than this rho, which is the witness's to within rounding; "
                + (
                    "or Fractions, if the method's coefficients are rounded floats"
                    if false
                    else "the least rate need not have a proof of its own"
                )
            )
            yield "linear_rate, which finds the least rho"
            return
        if not false:
            narrow = ansatz.mask is not None or ansatz.state_only
            yield (
                "ansatz='full'"
                if narrow
                else f"history={claim.history + 1}, or steps={claim.steps + 1}"
            )
            if claim.last_iterate:
                yield (
                    "a step that also calls an oracle at the iterate and drops the answer, so "
                    "that the Lyapunov function can read it; or last_iterate=False"
                )
        elif self.question.tol is None and self.witness and self.witness.rho < 1:
            yield "linear_rate, which finds the least rho"
            return
        functions = len(claim.classes) == 1 and claim.classes[0].is_function
        bounded = any(part.solution for part in claim.classes[0].parts) or is_convex(
            claim.classes[0]
        )
        others = ["function_value"] * (functions and bounded) + ["fixed_point_residual"]
        others = [name for name in others if name != getattr(subject_of(claim), "name", "")]
        if others:
            yield f"another metric, such as metric={others[0]!r}"
        if claim.rho < 1:
            yield "sublinear_rate, for an O(1/k) rate"
