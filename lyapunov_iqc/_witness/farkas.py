"""Finding a Farkas certificate, as an exact point of the system that is dual to a proof's."""

import math
from collections.abc import Iterator, Sequence

from .._cones.interior import Effort, Found, Refuted, find_interior
from .._formulations.dual import Dual
from .._kernel.algebra import ONE, ZERO, Form
from .._kernel.claims import Conclusion, IterationClaim
from .._kernel.metrics import Named
from .._kernel.problem import zero_of_sum
from .._kernel.refutation import Farkas
from .._kernel.run import SymbolicRun
from .._model.properties import is_incremental
from .from_stationary_runs import from_stationary_runs

# The search has an unknown for each product of two vectors, and takes minutes past this many.
_MOST_VECTORS = 32
# Facial reduction is in exact arithmetic, and takes too long for a printed result past this many.
_MOST_FOR_FACES = 8
_INSIDE = Effort(facial_reduction=False)
_BRIEFLY = Effort(facial_reduction=False, uncertified_below=math.inf, centrings=0)


def farkas_certificates(candidates: Sequence[Farkas], solvers: Sequence[str]) -> Iterator[Farkas]:
    """Suggestions for the kernel, for the earliest of these empty certificates that has one.

    Most lie inside the cone. Only where none has such a one are faces looked for.
    At rho = 1 there is often a proof, though none below it; so if others follow, 1 gets one solve.
    """
    unsettled = []
    for empty in candidates:
        claim, run = empty.claim, empty.claim.run({})
        if len(run.coordinates) - run.parameters > _MOST_VECTORS:
            return
        if (
            claim.conclusion is Conclusion.SUMMABLE
            and isinstance(claim, IterationClaim)
            and not claim.forms["P"]
        ):
            yield from filter(None, [from_stationary_runs(empty)])
        brief = claim.level == 1 and claim.level_name == "rho" and empty is not candidates[-1]
        for skipped in _narrowings(empty, run)[: 1 if brief else None]:
            if len(run.coordinates) - skipped <= _MOST_VECTORS:
                dual, effort = Dual(empty, run, skipped), _BRIEFLY if brief else _INSIDE
                # Nothing here is discounted, so the rate only says whether faces are expected.
                outcome = find_interior(dual.frame, ZERO, solvers[:1], effort)
                if isinstance(outcome, Found):
                    yield dual.certificate(outcome.variables())
                elif not isinstance(outcome, Refuted):
                    unsettled += [dual] * (len(run.coordinates) - skipped <= _MOST_FOR_FACES)
    for dual in unsettled[:2]:
        if isinstance(outcome := find_interior(dual.frame, ONE, solvers[:1]), Found):
            yield dual.certificate(outcome.variables())


def _narrowings(empty: Farkas, run: SymbolicRun) -> list[int]:
    """How many coordinates to set to zero: those of y* and u*, then none if that can help."""
    claim, (state_only, mask, pointwise, *_) = empty.claim, empty.restriction
    blind = all(is_incremental(each) for member in claim.classes for each in member.inequalities)
    problem = run.problem
    if run.at_solution and any(problem.solution[: len(problem.channels)]):
        metrics = claim.metrics.values() if isinstance(claim, IterationClaim) else [None]
        ready = all(isinstance(each, Named) or each == Form() for each in metrics)
        whole = pointwise or not (state_only or mask)
        blind &= ready and whole and problem == zero_of_sum(len(problem.channels))
    return list(dict.fromkeys([run.parameters, *[0] * (not blind)]))
