"""How much of the noise in the gradients ends up in the iterates."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial

from .._cones.interior import Found, Refuted, find_interior, minimise
from .._formulations.ansatz import INCREMENTAL, Ansatz
from .._formulations.noise import NoiseFormulation
from .._kernel.algebra import ONE, ZERO
from .._kernel.errors import InputError
from .._kernel.noise import NoiseClaim
from .._model.algorithm import Algorithm, method_name
from .._model.check import Classes, require_valid
from .._model.properties import is_homogeneous, is_incremental
from .._numbers import float_above, rounded_up, to_fmpq, to_fraction, whole
from .._proof.certificate import claim_of, verified
from .._proof.noise_claims import NoiseWording, like_a_rate
from .._proof.notation import PLAIN
from .._proof.wording import Line
from .._proof.workload import require_small_window
from .._solvers import solvers_for
from .digests import described, digest_of
from .result import Finding, Result, answer, optional

# How far, relatively, the gain may lie above the least one.
_ACCURACY = 1e-7


def noise_gain(
    method: Algorithm,
    classes: Classes,
    *,
    component: int = 1,
    history: int = 0,
    solver: str = "auto",
) -> Result:
    """Prove a `bound` on the long-run mean of E|y - y*|^2, over the variance of gradient noise.

    Noise is added to each forward step, other than a linear map's. Given the past, it has mean
    zero and E|noise|^2 at most the variance. The parameters are those of `linear_rate`.
    """
    system, members = require_valid(method, classes)
    if system.problem.errors:
        raise InputError(
            "noise_gain takes a method without error=, as an error may follow the noise"
        )
    number, span = whole(component, "component (counted from 1)", 1), whole(history, "history", 0)
    claim = NoiseClaim(system, members, number, ZERO, span)
    require_small_window(like_a_rate(claim))
    if not claim.run({}).noises:
        raise InputError(f"{method} takes no forward step, so there is no gradient to add noise to")
    return answer(partial(_best, claim, solvers_for(solver)), partial(NoiseFinding, claim))


def _best(claim: NoiseClaim, solvers: tuple[str, ...]) -> Finding:
    found = _search(claim, INCREMENTAL, solvers)
    stated = (each for member in claim.classes for each in member.inequalities)
    if all(is_incremental(each) or not is_homogeneous(each) for each in stated):
        return found
    wider = optional(_search)(claim, Ansatz(), solvers) or NoiseFinding(
        claim, message="the numerics failed"
    )
    return wider if found.bound is None or (wider.bound or found.bound) < found.bound else found


def _search(claim: NoiseClaim, ansatz: Ansatz, solvers: tuple[str, ...]) -> "NoiseFinding":
    formulation = NoiseFormulation(claim, ansatz)
    found = find_interior(formulation.assembly.frame(), ONE, solvers)
    if isinstance(found, Refuted):
        return NoiseFinding(
            claim, refuted=True, message="the LMIs give no finite gain", margin=found.margin
        )
    if not isinstance(found, Found):
        return NoiseFinding(claim, message=found.reason)
    least = minimise(found, ONE, formulation.gain, 0, _ACCURACY)
    point = least.found.variables()
    bound = to_fmpq(Fraction(rounded_up(to_fraction(point[formulation.gain]), 9)))
    return NoiseFinding(
        claim,
        proof=verified(*formulation.proof(point, bound)),
        message="" if least.converged else "the solver did not converge; a smaller gain may exist",
        solver=least.found.solver,
        margin=least.found.margin,
    )


@dataclass(eq=False)
class NoiseFinding(Finding):
    claim: NoiseClaim

    @property
    def wording(self) -> NoiseWording:
        claim = self.claim if self.proof is None else claim_of(self.proof)
        assert isinstance(claim, NoiseClaim)
        return NoiseWording(claim, PLAIN)

    @cached_property
    def digest(self) -> str:
        asked = {"claim": "noise", "component": self.claim.component, "history": self.claim.history}
        return digest_of(described(self.claim.system), asked, self.claim.classes)

    @property
    def bound(self) -> float | None:
        return None if self.proof is None else float_above(self.proof.bound)

    def subject(self) -> str:
        return f"a noise gain for {method_name(self.claim.system)}"

    def lines(self) -> Iterator[Line]:
        if self.proof is None:
            yield "metric", f"the long-run mean of E {self.wording.metric()}"
            yield "reason", self.message
            yield (
                "try",
                f"linear_rate, since a finite gain needs one; or history={self.claim.history + 1}",
            )
            return
        yield "claim", self.wording.conclusion()
        yield from (("where", text) for text in self.wording.definitions())
        yield from [("note", self.message)] if self.message else []
