"""An estimate of the verifier's work on a whole run, from how many vectors wait at each step."""

from collections.abc import Iterable
from itertools import accumulate, chain

from .. import _limits
from .._kernel.claims import Proof
from .._kernel.horizon import HorizonClaim
from .._kernel.steps import StepKind
from .._model.trace_run import require_few_parts
from .cost import numbers_in

# In products of numbers of a few hundred bits, each of which takes about a microsecond.
_MOST_WORK, _USUAL_BITS = 1e8, 400
_MOST_VECTORS = 700


def require_modest_run(claim: HorizonClaim, proof: Proof) -> None:
    require_few_parts(claim)
    first = len(claim.problem.solution)
    last = list(range(first + len(claim.steps)))

    def together(symbols: Iterable[int]) -> None:
        listed = list(symbols)
        latest = max(listed, default=0)
        for symbol in listed:
            last[symbol] = max(last[symbol], latest)

    made = [
        k
        for kinds in ((StepKind.QUERY, StepKind.LOCATE), (StepKind.ERROR,))
        for k, s in enumerate(claim.steps, first)
        if s.kind in kinds
    ]
    points = {
        f"y[{index}]": (symbol, *list(claim.steps[symbol - first].vector)[:2])
        for index, symbol in enumerate(made)
    }
    for symbol, step in enumerate(claim.steps, first):
        together([symbol, *step.vector])
    forms = (*claim.metrics, *claim.initials, *(form for form, _ in claim.assumed))
    if any(step.kind is StepKind.NOISE for step in claim.steps) or claim.assumed:
        vectors = sum(step.kind is not StepKind.LET for step in claim.steps)
        _limits.at_most(
            vectors, _MOST_VECTORS, "the number of vectors in a run with noise or side conditions"
        )
    for key in chain.from_iterable(form.products for form in forms):
        together(key)
    uses = [each for weights in proof.multipliers.values() for each in weights.items()]
    # A subgradient that only tangents read has no square, so it is cancelled and never completed.
    read = {s for step in claim.steps for s in step.vector}
    read.update(s for form in claim.metrics + claim.initials for key in form.products for s in key)
    for use, _ in uses:
        names = use[2:3] if use.inequality == "tangent" else use[2:]
        read.update(points[name][0] for name in names if name in points)
    for use, _ in uses:
        if use.second not in points or points[use.second][0] in read:
            together(symbol for name in use[2:] for symbol in points.get(name, ()))
    changes = [1] * len(last)
    for end in last:
        changes[end] -= 1
    waiting = (count + first for count in accumulate(changes))
    steps = [None] * first + list(claim.steps)
    work = sum(
        count * (len(step.vector) + (0 if step.kind is StepKind.LET else count))
        for count, step in zip(waiting, steps, strict=True)
        if step is not None
    )
    given = chain(
        (x for step in claim.steps for x in (step.length, *step.vector.values())),
        numbers_in(forms),
        numbers_in(each.form for member in claim.classes for each in member.provided.values()),
        (weight for _, weight in uses),
    )
    words = max([1, *(x.height_bits() / _USUAL_BITS for x in given)])
    if claim.anchors > 1 or (work + 100 * len(uses)) * words**1.6 > _MOST_WORK:
        _limits.refuse(
            f"checking it would take too long: it has {len(claim.steps):,} steps and "
            f"{len(uses):,} multipliers, which reach too far back or have too many digits"
        )
