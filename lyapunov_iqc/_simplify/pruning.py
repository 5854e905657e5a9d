"""Setting as many unknowns to zero as can be: reweighted l1 first, then one at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._cones.interior import NUMERICAL_ERRORS
from .._exact import Floats
from .._kernel.algebra import ZERO, Form
from .._kernel.run import Use
from .choices import Choices

_REWEIGHTINGS, _RANDOM_STARTS = 4, 4
# Shares of the largest unknown: what keeps a reweighting finite, and what counts as zero.
_FLOOR, _NEGLIGIBLE = 1e-3, 1e-6
# A term of V costs a reader less than an inequality does, and a leftover constant nothing.
_PRICES = {Use: 1.0, Form: 0.4}


def _price(choices: Choices, index: int) -> float:
    return _PRICES.get(type(choices.search.unknowns.all[index].what), _NEGLIGIBLE)


def _total(choices: Choices) -> float:
    count, zeros = len(choices.search.unknowns.all), choices.zeros
    return sum(_price(choices, index) for index in range(count) if index not in zeros)


def pruned(choices: Choices) -> Choices:
    """The sparsest of a few local searches, as many as the work allows."""
    best = choices
    for found in _local_searches(choices):
        best = min(best, found, key=_total)
        if choices.search.work <= 0:
            break
    return best


def _local_searches(choices: Choices) -> Iterator[Choices]:
    seen: set[frozenset[int]] = set()
    yield _descended(choices, np.zeros(len(choices.open)), seen)
    # A textbook's V often reads the state alone, whose terms come first.
    terms = [i for i in choices.open if isinstance(choices.search.unknowns.all[i].what, Form)]
    bare = _without(choices, terms[::-1])
    yield _descended(bare, np.zeros(len(bare.open)), seen)
    random = np.random.default_rng(0)
    for _ in range(_RANDOM_STARTS):
        yield _descended(choices, random.normal(size=len(choices.open)), seen)


def _descended(choices: Choices, bias: Floats, seen: set[frozenset[int]]) -> Choices:
    """`bias` has the logarithms of factors on the first weights; `seen`, the supports tried."""
    if not choices.open:
        return choices
    try:
        shares = _sparse_point(choices, dict(zip(choices.open, np.exp(bias).tolist(), strict=True)))
    except NUMERICAL_ERRORS:
        shares = dict.fromkeys(choices.open, 1.0)
    order = sorted(shares, key=lambda index: (shares[index], index))
    idle = [index for index in order if shares[index] < _NEGLIGIBLE]
    if (zeros := frozenset([*idle, *choices.zeros])) in seen:
        return choices
    seen.add(zeros)
    choices = _without(choices, idle)
    for index in sorted(order[len(idle) :], key=lambda index: -_price(choices, index)):
        choices = _without(choices, [index]) if choices.search.work > 0 else choices
    return choices


def _sparse_point(choices: Choices, bias: dict[int, float]) -> dict[int, float]:
    """Each open unknown's share of the largest."""
    weights = {index: _price(choices, index) * bias[index] for index in choices.open}
    for _ in range(_REWEIGHTINGS):
        sizes = choices.lightest(weights)
        largest = max(*sizes.values(), _FLOOR)
        shares = {index: size / largest for index, size in sizes.items()}
        weights = {i: _price(choices, i) / (share + _FLOOR) for i, share in shares.items()}
    return shares


def _without(choices: Choices, group: Sequence[int]) -> Choices:
    """With all of the group at zero; failing that, with as much of each half as can be."""
    group = [index for index in group if index in choices.open]
    if not group:
        return choices
    if fewer := choices.fixing(dict.fromkeys(group, ZERO)):
        return fewer
    if len(group) == 1 or choices.search.work <= 0:
        return choices
    half = len(group) // 2
    return _without(_without(choices, group[:half]), group[half:])
