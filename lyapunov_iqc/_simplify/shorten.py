"""From a verified proof to a shorter one. Only what passes the verifier is ever returned."""

from collections.abc import Iterator

import numpy as np
from flint import fmpq

from .._cones.interior import NUMERICAL_ERRORS
from .._kernel.claims import Claim
from .._kernel.errors import VerificationError
from .._kernel.verifier import Proof, verify
from .._proof.squares import digits
from .choices import Choices, Search
from .goals import GOALS, Goal, with_free_constant
from .pruning import pruned
from .rounding import Values, completions, decimals, fractions, rounded
from .unknowns import Unknowns

# The work, in small solves, that pruning may take; and each way of rounding.
_PRUNING, _ROUNDING = 400, 200
# Beyond this many multipliers a single solve is slow, and no proof would be one to read.
_MOST_MULTIPLIERS = 400


def shortened(claim: Claim, proof: Proof, slack: fmpq) -> tuple[Claim, Proof]:
    """The proof that was given, if none is found that is at least as short."""
    goal = GOALS[type(claim)](claim, proof)
    if _count(goal.proof) <= _MOST_MULTIPLIERS:
        try:
            with np.errstate(all="ignore"):
                for shorter, found in _proofs(goal, slack):
                    return with_free_constant(claim, shorter, found), found
        except NUMERICAL_ERRORS:
            pass
    return claim, proof


def _count(proof: Proof) -> int:
    return sum(map(len, proof.multipliers.values()))


def _length(values: Values) -> int:
    return sum(digits(value) for value in values.values() if value)


def _proofs(goal: Goal, slack: fmpq) -> Iterator[tuple[Claim, Proof]]:
    unknowns = Unknowns(goal.claim, goal.proof, goal.pieces)
    given = _length(dict(enumerate(each.given for each in unknowns.all)))
    levels = [*((level, level) for level in goal.exact_levels()), *goal.relaxed_levels(slack)]
    for tighter, level in dict.fromkeys(levels):
        claim, choices = goal.at(level), Search(unknowns, goal.at(tighter), _PRUNING).choices({})
        if choices is None:
            continue
        choices = pruned(choices)
        if tighter != level:
            choices = Search(unknowns, claim, _ROUNDING).choices(choices.zeros)
        best = min(_roundings(claim, choices), key=_length, default=None) if choices else None
        if best is not None and _length(best) <= given:
            proof = unknowns.proof(best)
            if _count(proof) <= _count(goal.proof):
                yield claim, proof


def _roundings(claim: Claim, choices: Choices) -> Iterator[Values]:
    for rule in (fractions, decimals):
        choices.search.work = _ROUNDING
        for values in completions(rounded(choices, rule)):
            try:
                verify(claim, choices.search.unknowns.proof(values))
            except VerificationError:
                continue
            yield values
            break
