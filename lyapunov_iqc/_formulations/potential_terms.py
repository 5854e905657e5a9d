"""The terms that the potential of a recursion may have."""

from itertools import combinations_with_replacement

from .._kernel.algebra import Form, Vector, unit, units, value
from .._kernel.claims import Conclusion
from .._kernel.potential import PotentialClaim
from .._kernel.steps import StepKind
from .._model.invariants import independent
from .._model.stages import free_parts


def features(claim: PotentialClaim, state_only: bool = False) -> list[list[Vector]]:
    """The vectors that a potential reads: the state's free parts, the probes' outputs, and u*.

    They come in groups, each of which is orthogonal to the others.
    """
    problem = claim.method.problem
    state = units(range(len(problem.solution), claim.size))
    known = dict(getattr(claim, "outputs", ()) * claim.is_fresh)
    outputs = [s for s in claim.queries if s not in known]
    outputs += [index for index in problem.parameters if index < len(problem.channels)]
    if problem.parts:
        return _by_parts(
            claim, state[: len(claim.method.limits)] + units(outputs * (not state_only))
        )
    own = [part.at(state) for part in free_parts(claim.method).values()]
    return [own + units(outputs * (not state_only))]


def _by_parts(claim: PotentialClaim, wholes: list[Vector]) -> list[list[Vector]]:
    problem, run, pieces = claim.method.problem, claim.transition(), list[Vector]()
    numbered = enumerate(claim.probes, claim.size - len(claim.probes))
    taken = [(s, probe.vector) for s, probe in numbered if probe.kind is StepKind.PART]
    first = len(problem.solution)
    for whole in wholes:
        own = [
            unit(s) for s, x in taken if Vector({k: w for k, w in x.items() if k >= first}) == whole
        ]
        own += [problem.mean(whole)] * (min(whole) in problem.means)
        pieces += [*own, whole - sum(own, Vector())]
    vectors = [run.expand(x.at(run.now.vectors)) for x in pieces]
    pairs = list(zip(pieces, vectors, strict=True))
    return [
        independent([x for x, own in pairs if run.expand(run.part(own, part)) == own], run)
        for part in range(problem.parts)
    ]


def feature_pairs(claim: PotentialClaim, state_only: bool) -> list[tuple[Vector, Vector]]:
    first, problem = len(claim.method.problem.solution), claim.method.problem
    # A potential that shrinks by a factor is zero at the fixed point.
    vanishes = claim.conclusion is Conclusion.GEOMETRIC and problem.parts
    groups = features(claim, state_only)
    pairs = (pair for group in groups for pair in combinations_with_replacement(group, 2))
    return [(a, b) for a, b in pairs if not (vanishes and max(*a, *b) < first)]


def potential_basis(claim: PotentialClaim, state_only: bool, values: bool) -> list[Form]:
    products = [left @ right for left, right in feature_pairs(claim, state_only)]
    return products + [value(symbol) for symbol in claim.valued * values]
