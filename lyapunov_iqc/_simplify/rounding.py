"""Giving each unknown in turn a short value that leaves room for the others."""

import math
from collections.abc import Callable, Iterator

from flint import fmpq

from .._cones.interior import NUMERICAL_ERRORS
from .._kernel.claims import Proof, RunClaim
from .._kernel.errors import VerificationError
from .._kernel.verifier import verify
from .choices import Choices
from .short_numbers import exact, shortest_decimal, simplest_fraction

Values = dict[int, fmpq]
Rule = Callable[[fmpq, fmpq], Iterator[fmpq]]
# How far, relatively, a solver may misplace the end of a range.
_END_ERROR = fmpq(1, 10**7)
# The share of a range, at each end, that is left as room for the later unknowns.
_ROOM = fmpq(1, 6)
# Floats find nothing with more digits than this.
MOST_DIGITS = 15


def passes(claim: RunClaim, proof: Proof) -> bool:
    try:
        verify(claim, proof)
    except VerificationError:
        return False
    return True


def decimals(low: fmpq, high: fmpq) -> Iterator[fmpq]:
    """Sums of decimals stay short, which suits a proof that has room to spare."""
    if low > 0:
        high = min(high, 10 * low)
    if high < 0:
        low = max(low, 10 * high)
    room = (high - low) * _ROOM
    yield shortest_decimal(low + room, high - room, (low + high) / 2)


def fractions(low: fmpq, high: fmpq) -> Iterator[fmpq]:
    """A tight proof is often at the end of a range, where a square drops out."""
    yield simplest_fraction(low - abs(low) * _END_ERROR, high + abs(high) * _END_ERROR)
    room = (high - low) * _ROOM
    yield simplest_fraction(low + room, high - room)


def rounded(choices: Choices, rule: Rule) -> Choices:
    """Unknowns stay open only if the work runs out or the solver fails."""
    for index in list(choices.open):
        if index in choices.open and choices.search.work > 0:
            try:
                low, high = sorted(map(exact, choices.extent(index)))
            except NUMERICAL_ERRORS:
                continue
            options = (choices.fixing({index: value}) for value in dict.fromkeys(rule(low, high)))
            choices = next(filter(None, options), choices)
    return choices


def completions(choices: Choices) -> Iterator[Values]:
    """The open unknowns rounded all at once, to more and more digits. The last is a proof."""
    centre = [choices.centre[index] for index in choices.independent]
    for count in range(1, MOST_DIGITS) if centre else ():
        yield choices.completed([_to_digits(value, count) for value in centre])
    yield choices.centre


def _to_digits(value: fmpq, count: int) -> fmpq:
    if not value:
        return value
    step = fmpq(10) ** (math.floor(math.log10(abs(float(value)))) + 1 - count)
    return (value / step + fmpq(1, 2)).floor() * step
