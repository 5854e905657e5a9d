"""For each kind of claim: the number that it bounds, and the values worth proving instead."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from .._kernel.algebra import ONE, ZERO
from .._kernel.claims import Claim
from .._kernel.horizon import HorizonClaim
from .._kernel.noise import NoiseClaim
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.run import Use
from .._kernel.verifier import Proof
from .._proof.cast import uses_in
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
    claim: Claim
    proof: Proof
    pieces: dict[str, list[Piece]]
    # The number, of which smaller is stronger; and the claim with another one.
    level: fmpq
    at: Callable[[fmpq], Claim]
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


def _contraction(claim: ContractionClaim, proof: Proof) -> Goal:
    return Goal(claim, proof, {}, claim.rho, lambda rho: replace(claim, rho=rho), is_rate=True)


def _lyapunov(claim: LyapunovClaim, proof: Proof) -> Goal:
    # R = T loses nothing unless R must also be monotone.
    names = "VR" if claim.last_iterate or proof.multipliers.get("C3") else "V"
    pieces = {name: pieces_of(proof.forms[name], claim.system, claim.history + 1) for name in names}
    if claim.rho < 1:
        bare = replace(claim, constants=None)
        proof = Proof(proof.forms, {c: w for c, w in proof.multipliers.items() if c != "C0"})
        return Goal(bare, proof, pieces, claim.rho, lambda rho: replace(bare, rho=rho), True)
    if claim.constants is None or not claim.constants[0]:
        return Goal(claim, proof, pieces, ZERO, lambda _: claim)
    a, b = claim.constants
    # The search ties b to a by a simple factor, which the rounding of both has blurred.
    ratio = simplest_fraction(b / a * (1 - _TOLERANCES[0]), b / a * (1 + _TOLERANCES[0]))
    return Goal(claim, proof, pieces, a, lambda c: replace(claim, constants=(c, c * ratio)))


def _noise(claim: NoiseClaim, proof: Proof) -> Goal:
    pieces = {"V": pieces_of(proof.forms["V"], claim.system, claim.history + 1)}
    return Goal(claim, proof, pieces, claim.bound, lambda bound: replace(claim, bound=bound))


def reaches(claim: HorizonClaim, proof: Proof) -> dict[Use, int]:
    """For each inequality between two evaluations, how many places the second is ahead."""
    counts, places = Counter[int](), {}
    for name, point in claim.run({}).points.items():
        places[name] = counts[point.port]
        counts[point.port] += 1
    uses = (use for use in uses_in(proof) if use.first in places and use.second in places)
    return {use: places[use.second] - places[use.first] for use in uses}


def _horizon(claim: HorizonClaim, proof: Proof) -> Goal:
    """Proofs by hand compare each point with the solution, and with the next of its oracle."""
    distant = frozenset(use for use, reach in reaches(claim, proof).items() if abs(reach) > 1)
    return Goal(claim, proof, {}, claim.bound, lambda b: replace(claim, bound=b), unlikely=distant)


def with_free_constant(original: Claim, claim: Claim, proof: Proof) -> Claim:
    """A linear rate keeps a constant if V is a weighted sum of the state's squares."""
    if isinstance(claim, LyapunovClaim) and claim.rho < 1 and getattr(original, "constants", None):
        form = proof.forms["V"]
        if form and not form.values and all(i == j < claim.system.n for i, j in form.products):
            return replace(claim, constants=(max(form.products.values()), ZERO))
    return claim


GOALS: dict[type, Callable[..., Goal]] = {
    LyapunovClaim: _lyapunov,
    ContractionClaim: _contraction,
    HorizonClaim: _horizon,
    NoiseClaim: _noise,
}
