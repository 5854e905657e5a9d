"""Finding a Farkas certificate, as an exact point of the system that is dual to a proof's."""

import math
from collections.abc import Iterator, Sequence

from .. import _exact as ex
from .._cones.frame import Frame
from .._cones.interior import Effort, Found, Refuted, find_interior
from .._formulations.samples import Sample, SampleSystem
from .._kernel.algebra import ONE, ZERO, Form, Vector
from .._kernel.claims import Condition
from .._kernel.metrics import Named
from .._kernel.problem import zero_of_sum
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.refutation import Farkas, Restriction
from .._kernel.window import Window
from .._model.properties import is_incremental
from .from_rest import from_rest

# The search has an unknown for each product of two vectors, and takes minutes past this many.
_MOST_VECTORS = 32
# Facial reduction is in exact arithmetic, and takes too long for a printed result past this many.
_MOST_FOR_FACES = 8
_INSIDE = Effort(facial_reduction=False)
_BRIEFLY = Effort(facial_reduction=False, uncertified_below=math.inf, centrings=0)


def farkas_certificates(
    claims: Sequence[LyapunovClaim | ContractionClaim],
    restriction: Restriction,
    solvers: Sequence[str],
) -> Iterator[Farkas]:
    """Suggestions for the kernel, for the earliest of the claims that has one.

    Most lie inside the cone. Only where no claim has such a one are faces looked for.
    At rho = 1 there is often a proof, though none below it; so if others follow, 1 gets one solve.
    """
    unsettled = []
    for claim in claims:
        window = claim.run({})
        small = len(window.coordinates) - window.parameters <= _MOST_VECTORS
        if small and isinstance(claim, LyapunovClaim) and claim.rho == 1 and not claim.forms["P"]:
            yield from filter(None, [from_rest(claim, restriction)])
        brief = claim.rho == 1 and claim is not claims[-1]
        for skipped in _narrowings(claim, restriction, window)[: 1 if brief else None]:
            if len(window.coordinates) - skipped <= _MOST_VECTORS:
                dual = _Dual(Farkas(claim, restriction, {}, {}), window, skipped)
                # Nothing here is discounted, so the rate only says whether faces are expected.
                outcome = find_interior(
                    dual.frame, ZERO, solvers[:1], _BRIEFLY if brief else _INSIDE
                )
                if isinstance(outcome, Found):
                    yield dual.certificate(outcome)
                elif not isinstance(outcome, Refuted):
                    unsettled += [dual] * (len(window.coordinates) - skipped <= _MOST_FOR_FACES)
    for dual in unsettled[:2]:
        if isinstance(outcome := find_interior(dual.frame, ONE, solvers[:1]), Found):
            yield dual.certificate(outcome)


def _narrowings(
    claim: LyapunovClaim | ContractionClaim, restriction: Restriction, window: Window
) -> list[int]:
    """How many coordinates to set to zero: those of y* and u*, then none if that can help."""
    s = claim.system
    blind = all(is_incremental(each) for member in claim.classes for each in member.inequalities)
    if isinstance(claim, LyapunovClaim) and any(s.problem.solution[: s.m]):
        ready = all(isinstance(each, Named) or not each for each in (claim.P, claim.T))
        whole = restriction.pointwise or restriction == Restriction()
        blind &= ready and whole and s.problem == zero_of_sum(s.m)
    return [window.parameters] if blind else [window.parameters, 0]


class _Dual:
    """A run for each condition, on which their sum is negative whatever a proof chooses."""

    def __init__(self, empty: Farkas, window: Window, skipped: int) -> None:
        self._empty, self._system = empty, SampleSystem(window, empty.restriction.pointwise)
        self._runs: list[tuple[Condition, Sample]] = []
        for condition in empty.claim.conditions(window):
            if condition.name not in ("P", "T"):
                size = window.sizes[condition.iterations]
                basis = ex.selection(range(skipped, size), size).transpose()
                self._runs.append((condition, self._system.sample(condition.iterations, basis)))
        for choice in empty.choices():
            self._system.zero(sum((run.linear(f) for run, f in self._sides(choice)), Vector()))
        fixed = self._sides(empty.claim.forms)
        total = sum((run.linear(form) for run, form in fixed), Vector())
        self.frame: Frame = self._system.frame(total * -ONE, sum(run.size(f) for run, f in fixed))

    def _sides(self, forms: dict[str, Form]) -> list[tuple[Sample, Form]]:
        return [(run, run.restricted(self._empty.side(each, forms))) for each, run in self._runs]

    def certificate(self, found: Found) -> Farkas:
        names = (condition.name for condition, _ in self._runs)
        samples = self._system.solution(found.variables())
        return self._empty._replace(samples=dict(zip(names, samples, strict=True)))
