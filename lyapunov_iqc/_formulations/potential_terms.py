"""The terms that the potential of a recursion may have."""

from itertools import combinations_with_replacement

from .._kernel.algebra import Form, Vector, units, value
from .._kernel.potential import PotentialClaim
from .._model.stages import free_parts


def features(claim: PotentialClaim, state_only: bool = False) -> list[Vector]:
    """The vectors that a potential reads: the state's free parts, the probes' outputs, and u*."""
    problem = claim.method.problem
    state = units(range(len(problem.solution), claim.size))
    own = [part.at(state) for part in free_parts(claim.method).values()]
    known = dict(getattr(claim, "outputs", ()) * claim.is_fresh)
    outputs = [s for s in range(claim.size - len(claim.probes), claim.size) if s not in known]
    outputs += [index for index in problem.parameters if index < len(problem.channels)]
    return own + units(outputs * (not state_only))


def potential_basis(claim: PotentialClaim, state_only: bool, values: bool) -> list[Form]:
    numbered = enumerate(claim.probes, claim.size - len(claim.probes))
    members = claim.method.problem.classes_of_channels(claim.classes)
    heights = [value(s) for s, x in numbered if members[x.channel].is_function and values]
    pairs = combinations_with_replacement(features(claim, state_only), 2)
    return [left @ right for left, right in pairs] + heights
