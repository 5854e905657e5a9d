"""What a search for a Lyapunov function found: its constant, and what to try next."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from .._formulations.assembly import terms_of
from .._formulations.geometry import Scales
from .._kernel.claims import Conclusion
from .._model.properties import is_convex
from .._model.reports import Line
from .._numbers import exactly, float_above, round_up, rounded_up, to_fraction
from .._proof.certificate import Certificate, claim_of
from .._proof.statement import Statement, stated_claim
from .._proof.text import at_a_glance
from .rate_finding import RateFinding
from .rate_question import LyapunovQuestion
from .result import optional

# A given rho this near to a witness's was meant to be the same.
_ROUNDING = 1e-12
# A constant this many times its natural size is worth trading for this share of 1 - rho, if
# that makes it so many times smaller.
_HUGE, _SHARE, _GAIN = 1000, Fraction(1, 128), 10


@dataclass(eq=False)
class LyapunovFinding(RateFinding):
    question: LyapunovQuestion
    # The question as it was when the proof was found, if the search had narrowed or widened it.
    answered: LyapunovQuestion | None = None

    @cached_property
    def certificate(self) -> Certificate | None:
        return self.proof and (self._with_constant(self.proof.rho) or self.proof)

    def _with_constant(self, rho: Fraction) -> Certificate | None:
        return optional((self.answered or self.question).with_least_constant)(rho)

    @property
    def constant(self) -> float | None:
        return _constant_of(self.certificate)

    def statement(self) -> Statement:
        return at_a_glance(
            self.question.claim if self.certificate is None else claim_of(self.certificate)
        )

    def subject(self) -> str:
        claim = self.question.claim
        if claim.conclusion is Conclusion.SUMMABLE:
            return "an O(1/k) rate"
        return "a linear rate" if claim.rho < 1 else "boundedness, and no rate,"

    def _proved(self, statement: Statement) -> Iterator[Line]:
        yield from super()._proved(statement)
        claim, constant = self.question.claim, self.constant
        if self.proof is None or self.proof.rho == 1 or constant is None:
            return
        window = claim.window(1)
        sizes = [
            Scales(window).size(terms_of(claim.forms[x], window.lift(0)))
            for x in (claim.subject, "D")
        ]
        values = Scales(window).value_units
        sizes[0] += sum(
            abs(float(w)) * values[k]
            for k, w in claim.forms[claim.subject].at(window.lift(0)).values.items()
        )
        if constant * sizes[1] > _HUGE * sizes[0]:
            room = (1 - self.proof.rho) * _SHARE
            rho = round_up(self.proof.rho + room, float(room) / 2)
            if (smaller := _constant_of(self._with_constant(rho))) and smaller * _GAIN < constant:
                yield (
                    "try",
                    (
                        f"find_certificate at rho = {exactly(rho)}, where the constant is only "
                        f"{rounded_up(smaller, 3)}"
                    ),
                )

    def _scope_of_exact_classes(self) -> str:
        if self.slater:
            return "the Slater condition (43) holds, so no Lyapunov function of this form exists"
        verdict = "could not be decided" if self.slater is None else "fails"
        return f"the Slater condition (43) {verdict}, so the LMIs may miss a Lyapunov function"

    def _hints(self, false: bool) -> Iterator[str]:
        claim, ansatz = self.question.claim, self.question.ansatz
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
                    "a step that also calls an oracle at the iterate and drops the result, so "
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
        others = [
            name for name in others if name != getattr(claim.metrics[claim.subject], "name", "")
        ]
        if others:
            yield f"another metric, such as metric={others[0]!r}"
        if claim.rho < 1:
            yield "sublinear_rate, for an O(1/k) rate"


def _constant_of(certificate: Certificate | None) -> float | None:
    constants = certificate and stated_claim(claim_of(certificate)).constants
    return None if not constants or constants[1] else float_above(to_fraction(constants[0]))
