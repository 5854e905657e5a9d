"""The number that a claim bounds, and the values worth proving instead."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from flint import fmpq

from .._formulations.formulation import lower_bounds
from .._kernel.algebra import ONE, ZERO
from .._kernel.claims import Conclusion, IterationClaim, Proof, RunClaim
from .._kernel.run import Use
from .._proof.naming import uses_in
from .._proof.pieces import Piece, pieces_of
from .._proof.squares import digits
from .short_numbers import exact, shortest_decimal, simplest_fraction

# How far above the least value a search may have stopped: by default, and with a loose `tol`.
_TOLERANCES = (fmpq(2, 10**6), fmpq(1, 10**4), fmpq(1, 10**3))
# The chance that a fraction this simple lies that near by accident must be below this.
_COINCIDENCE = fmpq(1, 4)
# Close to 1, a rate gives up at most this share of 1 - rho.
_GAP_SHARE = fmpq(1, 20)


class Goal(NamedTuple):
    # The claim and its proof, less any part that a short proof leaves out.
    claim: RunClaim
    proof: Proof
    pieces: dict[str, list[Piece]]
    # The number, of which smaller is stronger; and the claim with another one.
    level: fmpq
    at: Callable[[fmpq], RunClaim]
    # A rate has absolute tolerances, and a bound relative ones.
    is_rate: bool = False
    # Inequalities that the search first tries to do without.
    unlikely: frozenset[Use] = frozenset()

    def exact_levels(self) -> list[fmpq]:
        """Simple fractions, and squares of them, just below the level; the least first."""
        found = set()
        for tolerance in _TOLERANCES if self.level else ():
            low = max(ZERO, self.level - tolerance * (ONE if self.is_rate else self.level))
            roots = (exact(math.sqrt(float(end))) for end in (low, self.level))
            for power, (start, end) in ((1, (low, self.level)), (2, tuple(roots))):
                simplest = simplest_fraction(start, end)
                if simplest.q**2 * (end - start) < _COINCIDENCE and simplest**power <= self.level:
                    found.add(simplest**power)
                # A step of a few digits gives a factor of a few digits.
                decimal = shortest_decimal(start, end, start)
                if decimal.q * (end - start) < _COINCIDENCE**3 and decimal**power <= self.level:
                    found.add(decimal**power)
        return sorted(found)

    def relaxed_levels(self, slack: fmpq) -> Iterator[tuple[fmpq, fmpq]]:
        """Pairs of levels: one to prune at, and one that leaves room for rounding."""
        room = min(slack, (1 - self.level) * _GAP_SHARE) if self.is_rate else slack * self.level
        top = self.level + room
        relaxed = shortest_decimal(self.level + room / 3, top, top)
        if digits(self.level) > digits(relaxed):
            yield relaxed - (relaxed - self.level) / 4, relaxed
        yield self.level, self.level


def reaches(claim: RunClaim, proof: Proof) -> dict[Use, int]:
    """For each inequality between two evaluations, how many places the second is ahead."""
    counts, places = Counter[int](), {}
    for name, point in claim.run({}).points.items():
        places[name] = counts[point.channel]
        counts[point.channel] += 1
    uses = (use for use in uses_in(proof) if use.first in places and use.second in places)
    return {use: places[use.second] - places[use.first] for use in uses}


def goal_of(claim: RunClaim, proof: Proof) -> Goal:
    if not isinstance(claim, IterationClaim):
        # Proofs by hand compare each point with the solution, and with the next of its oracle.
        distant = frozenset(use for use, reach in reaches(claim, proof).items() if abs(reach) > 1)
        return Goal(claim, proof, {}, claim.level, claim.at, unlikely=distant)
    settled = lower_bounds(claim, claim.conditions(claim.run({})))
    pieces = {
        name: pieces_of(proof.forms[name], claim.system, claim.history + 1)
        for name in claim.unknowns
        if name not in settled or proof.multipliers.get(settled[name].name)
    }
    is_rate, constants = claim.conclusion is Conclusion.GEOMETRIC, claim.constants
    if is_rate and claim.level < 1:
        bare = claim.with_constants(None)
        proof = Proof(proof.forms, {c: w for c, w in proof.multipliers.items() if c != "C0"})
        return Goal(bare, proof, pieces, claim.level, bare.at, is_rate)
    if claim.conclusion is Conclusion.AVERAGE:
        return Goal(claim, proof, pieces, claim.level, claim.at)
    if constants is None or not constants[0]:
        return Goal(claim, proof, pieces, ZERO, lambda _: claim)
    a, b = constants
    # The search ties b to a by a simple factor, which the rounding of both has blurred.
    ratio = simplest_fraction(b / a * (1 - _TOLERANCES[0]), b / a * (1 + _TOLERANCES[0]))
    return Goal(claim, proof, pieces, a, lambda c: claim.with_constants((c, c * ratio)))


def with_free_constant(original: RunClaim, claim: RunClaim, proof: Proof) -> RunClaim:
    """A linear rate keeps a constant if V is a weighted sum of the state's squares."""
    if isinstance(claim, IterationClaim) and original.constants and not claim.constants:
        form = proof.forms["V"]
        if form and not form.values and all(i == j < claim.system.n for i, j in form.products):
            return claim.with_constants((max(form.products.values()), ZERO))
    return claim
