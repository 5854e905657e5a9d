"""From a verified proof to a shorter one. Only what passes the verifier is ever returned."""

from collections.abc import Iterable, Iterator, Sequence
from typing import cast

import numpy as np
from flint import fmpq

from .._cones.interior import NUMERICAL_ERRORS
from .._kernel.algebra import ZERO
from .._kernel.claims import Claim, Proof, RunClaim
from .._kernel.horizon import HorizonClaim
from .._kernel.potential import PotentialClaim
from .._kernel.region import RegionClaim, expanded
from .._kernel.run import Use
from .._kernel.verifier import assemble
from .._proof.naming import uses_in
from .._proof.squares import digits, numbers_in, squares_of
from .choices import Choices, ShorteningSearch
from .formulas import shorter_regions
from .goals import Goal, goal_of, with_free_constant
from .long_runs import proofs_of_long_run
from .potentials import shorter_potential
from .pruning import pruned
from .rounding import Values, completions, decimals, fractions, passes, rounded
from .unknowns import Unknowns

# The work, in small solves, that pruning may take; and each way of rounding.
_PRUNING, _ROUNDING = 400, 200
# Beyond this many multipliers a single solve is slow, and no proof would be one to read.
_MOST_MULTIPLIERS = 400
# A run with more evaluations has its weights chosen all at once.
_MOST_EVALUATIONS = 44
# A digit in a square counts for less than one in a weight; past so many, it is not even read.
_SQUARE_PRICE, _SQUARE_DIGITS = 0.05, 12
# If this share of a fraction can be proved too, the fraction is not the true value.
_JUST_BELOW = 1 - fmpq(1, 10**9)
# A fraction of so few digits is worth having even then.
_PLAIN_DIGITS = 3


def shortened(claim: Claim, proof: Proof, slack: fmpq) -> Sequence[tuple[Claim, Proof]]:
    """The proof that was given, if none is found that is at least as short. A region may fall into
    a theorem for each of its boxes."""
    try:
        with np.errstate(all="ignore"):
            if isinstance(claim, RegionClaim):
                return shorter_regions(claim, proof) or [(claim, proof)]
            return [next(_shorter(cast(RunClaim, claim), proof, slack), (claim, proof))]
    except NUMERICAL_ERRORS:
        return [(claim, proof)]


def _shorter(claim: RunClaim, proof: Proof, slack: fmpq) -> Iterator[tuple[RunClaim, Proof]]:
    if isinstance(claim, PotentialClaim):
        yield from shorter_potential(claim, proof, slack)
        return
    goal = goal_of(claim, proof)
    is_long = isinstance(claim, HorizonClaim) and len(claim.run({}).points) > _MOST_EVALUATIONS
    if not is_long and _count(goal.proof) - len(goal.unlikely) <= _MOST_MULTIPLIERS:
        for shorter, found in _proofs(goal, slack):
            yield with_free_constant(claim, shorter, found), found
    if isinstance(claim, HorizonClaim):
        for shorter, found in proofs_of_long_run(claim, proof, slack):
            before, after = (_length(each.multipliers["bound"].values()) for each in (proof, found))
            if after < before and _count(found) <= _count(proof):
                yield shorter, found


def _count(proof: Proof) -> int:
    return len(uses_in(proof))


def _length(weights: Iterable[fmpq]) -> int:
    """A weight of 1 is not even written."""
    return sum(digits(weight) for weight in weights if abs(weight) not in (0, 1))


def _proofs(goal: Goal, slack: fmpq) -> Iterator[tuple[RunClaim, Proof]]:
    unknowns = Unknowns(goal.claim, goal.proof, goal.pieces)
    given = _length(each.given for each in unknowns.all)
    unlikely = {
        index: ZERO
        for index, each in enumerate(unknowns.all)
        if isinstance(each.what, Use) and each.what in goal.unlikely
    }
    starts = [unlikely] * bool(unlikely) + [{}] * (len(unknowns.all) <= _MOST_MULTIPLIERS)
    exact = goal.exact_levels()

    def proofs_at(level: fmpq, thin: bool) -> Choices | None:
        search = ShorteningSearch(unknowns, goal.at(level), _PRUNING, thin)
        return next(filter(None, map(search.choices, starts)), None)

    for tighter, level in dict.fromkeys(
        [*zip(exact, exact, strict=True), *goal.relaxed_levels(slack)]
    ):
        claim, thin = goal.at(level), goal.is_rate and level not in exact
        choices = proofs_at(tighter, thin)
        if choices is None:
            continue
        # A fraction that is just above the truth, by chance, leaves no room for short numbers.
        doubtful = level in exact and level < goal.level and digits(level) > _PLAIN_DIGITS
        if doubtful and proofs_at(level * _JUST_BELOW, thin=True):
            continue
        choices = pruned(choices)
        if tighter != level:
            choices = ShorteningSearch(unknowns, claim, _ROUNDING, thin).choices(choices.zeros)
        found = [] if choices is None else list(_roundings(claim, choices))
        for values, proof in sorted(found, key=lambda each: _effort(claim, *each)):
            if _length(values.values()) <= given and _count(proof) <= _count(goal.proof):
                yield claim, proof


def _effort(claim: RunClaim, values: Values, proof: Proof) -> float:
    """What it takes to read the proof: its own digits, and then those of its squares."""
    total = float(
        _length(values.values()) + sum(abs(value) not in (0, 1) for value in values.values())
    )
    for condition, form, _ in assemble(claim, proof):
        squares = squares_of(expanded(form, condition.run.definitions), _SQUARE_DIGITS)
        shown = _SQUARE_DIGITS**2 if squares is None else sum(map(digits, numbers_in(squares)))
        total += _SQUARE_PRICE * shown
    return total


def _roundings(claim: RunClaim, choices: Choices) -> Iterator[tuple[Values, Proof]]:
    for rule in (fractions, decimals):
        choices.search.work = _ROUNDING
        for values in completions(rounded(choices, rule)):
            proof = choices.search.unknowns.proof(values)
            if passes(claim, proof):
                yield values, proof
                break
