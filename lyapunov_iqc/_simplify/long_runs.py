"""Shorter proofs for runs whose weights are too many to be chosen one by one.

Whole families of inequalities are dropped, and the remaining weights are rounded all at once.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .._cones.chain import memory
from .._cones.interior import NUMERICAL_ERRORS
from .._cones.large import exact_point, minimise_large
from .._exact import Floats
from .._formulations.horizon import HorizonFormulation, NoBoundError, Posed
from .._kernel.claims import Proof
from .._kernel.horizon import HorizonClaim
from .._kernel.run import SOLUTION, Use
from .goals import reaches
from .rounding import MOST_DIGITS, passes
from .short_numbers import exact, shortest_decimal

# The solver's relative error, which need only be small beside a usual slack.
_ACCURACY = 1e-6
# Each family that is tried takes a solve.
_FAMILIES = 12


class _Solved(NamedTuple):
    formulation: HorizonFormulation
    posed: Posed
    # Of the solver's points that are good enough, the one that is deepest inside the cone.
    point: Floats


def _solved(claim: HorizonClaim, uses: Iterable[Use], level: fmpq) -> _Solved | None:
    formulation = HorizonFormulation(claim)
    for use in uses:
        formulation.choose_use(use)
    try:
        posed = formulation.posed()
        chained = memory(posed.system) ** 3 < len(formulation.run.points)
        points = minimise_large(posed.system, _ACCURACY, chained=chained).points
    except (NoBoundError, *NUMERICAL_ERRORS):
        return None
    costs = np.array([float(column.cost) for column in posed.system.columns])
    good = [point for point in points if costs @ point <= float(level)]
    return _Solved(formulation, posed, good[-1]) if good else None


def _families(claim: HorizonClaim, proof: Proof) -> list[list[Use]]:
    """Those of one inequality and one direction in time, the lightest first."""
    weights, families = proof.multipliers["bound"], defaultdict[object, list[Use]](list)
    reach = reaches(claim, proof)
    for use in (use for use in weights if use.component):
        gap = reach.get(use)
        place = use.first == SOLUTION if gap is None else "distant" if abs(gap) > 1 else (gap,)
        families[use[:2], place].append(use)
    return sorted(families.values(), key=lambda uses: sum(abs(weights[use]) for use in uses))


def proofs_of_long_run(
    claim: HorizonClaim, proof: Proof, slack: fmpq
) -> Iterator[tuple[HorizonClaim, Proof]]:
    """A verified one, if any is found."""
    room, kept, best = claim.bound * slack, _families(claim, proof), None
    level = claim.bound + room / 2

    def without(dropped: Sequence[Use]) -> _Solved | None:
        return _solved(claim, (use for uses in kept if uses is not dropped for use in uses), level)

    for family in kept[:_FAMILIES] if room else ():
        if fewer := without(family):
            best = fewer
            kept.remove(family)
    if room and (best := best or without(())):
        yield from _roundings(best, claim.bound + room)


def _roundings(solved: _Solved, top: fmpq) -> Iterator[tuple[HorizonClaim, Proof]]:
    formulation, posed, point = solved
    costs = {v: column.cost for v, column in enumerate(posed.system.columns) if column.cost}
    share = top / sum(cost * exact(point[v]) for v, cost in costs.items())
    # More weight on an initial condition leaves more room for the rounding of the others.
    ends = {v: sorted((exact(point[v]), exact(point[v]) * share)) for v in costs if costs[v] > 0}
    fixed = {v: shortest_decimal(low, high, high) for v, (low, high) in ends.items()}
    for count in range(MOST_DIGITS):
        short = np.array([float(f"{weight:.{count}e}") for weight in point])
        if weights := exact_point(posed.system, short, fixed):
            claim, proof = formulation.proof(posed, weights)
            if claim.bound <= top and passes(claim, proof):
                yield claim, proof
                return
