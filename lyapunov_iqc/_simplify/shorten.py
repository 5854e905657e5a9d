"""From a verified proof to a shorter one. Only what passes the verifier is ever returned."""

from collections.abc import Iterator

import numpy as np
from flint import fmpq

from .._cones.interior import NUMERICAL_ERRORS
from .._kernel.algebra import ZERO
from .._kernel.claims import Claim
from .._kernel.errors import VerificationError
from .._kernel.run import Use
from .._kernel.verifier import Proof, assemble, verify
from .._proof.squares import digits, expanded, numbers_in, squares_of
from .choices import Choices, Search
from .goals import GOALS, Goal, with_free_constant
from .pruning import pruned
from .rounding import Values, completions, decimals, fractions, rounded
from .unknowns import Unknowns

# The work, in small solves, that pruning may take; and each way of rounding.
_PRUNING, _ROUNDING = 400, 200
# Beyond this many multipliers a single solve is slow, and no proof would be one to read.
_MOST_MULTIPLIERS = 400
# A digit in a square counts for less than one in a weight; past so many, it is not even read.
_SQUARE_PRICE, _SQUARE_DIGITS = 0.05, 12


def shortened(claim: Claim, proof: Proof, slack: fmpq) -> tuple[Claim, Proof]:
    """The proof that was given, if none is found that is at least as short."""
    goal = GOALS[type(claim)](claim, proof)
    if _count(goal.proof) - len(goal.unlikely) <= _MOST_MULTIPLIERS:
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
    """A weight of 1 is not even written."""
    return sum(map(digits, (value for value in values.values() if abs(value) not in (0, 1))))


def _proofs(goal: Goal, slack: fmpq) -> Iterator[tuple[Claim, Proof]]:
    unknowns = Unknowns(goal.claim, goal.proof, goal.pieces)
    given = _length(dict(enumerate(each.given for each in unknowns.all)))
    unlikely = {
        index: ZERO
        for index, each in enumerate(unknowns.all)
        if isinstance(each.what, Use) and each.what in goal.unlikely
    }
    starts = [unlikely] * bool(unlikely) + [{}] * (len(unknowns.all) <= _MOST_MULTIPLIERS)
    exact = goal.exact_levels()
    for tighter, level in dict.fromkeys(
        [*zip(exact, exact, strict=True), *goal.relaxed_levels(slack)]
    ):
        claim, thin = goal.at(level), goal.is_rate and level not in exact
        search = Search(unknowns, goal.at(tighter), _PRUNING, thin)
        choices = next(filter(None, map(search.choices, starts)), None)
        if choices is None:
            continue
        choices = pruned(choices)
        if tighter != level:
            choices = Search(unknowns, claim, _ROUNDING, thin).choices(choices.zeros)
        found = [] if choices is None else list(_roundings(claim, choices))
        for values, proof in sorted(found, key=lambda each: _effort(claim, *each)):
            if _length(values) <= given and _count(proof) <= _count(goal.proof):
                yield claim, proof


def _effort(claim: Claim, values: Values, proof: Proof) -> float:
    """What it takes to read the proof: its own digits, and then those of its squares."""
    run, remainders = assemble(claim, proof)
    total = float(_length(values) + sum(abs(value) not in (0, 1) for value in values.values()))
    for remainder in remainders:
        squares = squares_of(expanded(remainder.form, run), _SQUARE_DIGITS)
        shown = _SQUARE_DIGITS**2 if squares is None else sum(map(digits, numbers_in(squares)))
        total += _SQUARE_PRICE * shown
    return total


def _roundings(claim: Claim, choices: Choices) -> Iterator[tuple[Values, Proof]]:
    for rule in (fractions, decimals):
        choices.search.work = _ROUNDING
        for values in completions(rounded(choices, rule)):
            proof = choices.search.unknowns.proof(values)
            try:
                verify(claim, proof)
            except VerificationError:
                continue
            yield values, proof
            break
