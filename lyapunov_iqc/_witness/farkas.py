"""Finding a Farkas certificate, as an exact point of the system that is dual to a proof's."""

from collections.abc import Sequence

from .. import _exact as ex
from .._cones.interior import Effort, Found, find_interior
from .._formulations.samples import Sample, SampleSystem
from .._kernel.algebra import ONE, Form, Vector
from .._kernel.claims import ContractionClaim, LyapunovClaim
from .._kernel.refutation import Farkas, Restriction
from .._kernel.window import Window

# The search has an unknown for each product of two vectors, and takes minutes past this many.
MOST_VECTORS = 32


def find_farkas(
    claim: LyapunovClaim | ContractionClaim,
    restriction: Restriction,
    solvers: Sequence[str],
    effort: Effort,
) -> Farkas | None:
    """Not yet verified. Runs about the solution y* = u* = 0 are tried first, and usually do."""
    empty, window = Farkas(claim, restriction, {}), claim.run({})
    if len(window.coordinates) - window.parameters > MOST_VECTORS:
        return None
    attempts = (_attempt(empty, window, skip, solvers, effort) for skip in (window.parameters, 0))
    return next(filter(None, attempts), None)


def _attempt(
    empty: Farkas, window: Window, skipped: int, solvers: Sequence[str], effort: Effort
) -> Farkas | None:
    """With the first `skipped` coordinates zero."""
    system = SampleSystem(window, empty.restriction.pointwise)
    conditions = [c for c in empty.claim.conditions(window) if c.name not in ("P", "T")]
    for condition in conditions:
        size = window.sizes[condition.iterations]
        system.sample(condition.iterations, ex.selection(range(skipped, size), size).transpose())

    def sides(forms: dict[str, Form]) -> list[tuple[Sample, Form]]:
        pairs = zip(conditions, system.samples, strict=True)
        return [(run, run.restricted(empty.side(each, forms))) for each, run in pairs]

    for choice in empty.choices():
        system.zero(sum((run.linear(form) for run, form in sides(choice)), Vector()))
    fixed = sides(empty.claim.forms)
    total = sum((run.linear(form) for run, form in fixed), Vector())
    frame = system.frame(total * -ONE, sum(run.size(form) for run, form in fixed))
    found = find_interior(frame, ONE, solvers, effort)
    if not isinstance(found, Found):
        return None
    samples = zip(conditions, system.solution(found.variables()), strict=True)
    return empty._replace(samples={condition.name: sample for condition, sample in samples})
