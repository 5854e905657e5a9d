"""Setting as many unknowns to zero as can be: reweighted l1 first, then one at a time."""

from collections.abc import Sequence

import numpy as np

from .._cones.interior import NUMERICAL_ERRORS
from .._kernel.algebra import ZERO, Form
from .._kernel.run import Use
from .choices import Choices

_REWEIGHTINGS, _STARTS = 4, 6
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
    best, random, seen = choices, np.random.default_rng(0), set()
    for start in range(_STARTS if choices.open else 0):
        bias = np.exp(random.normal(size=len(choices.open)) * bool(start)).tolist()
        try:
            shares = _sparse_point(choices, dict(zip(choices.open, bias, strict=True)))
        except NUMERICAL_ERRORS:
            continue
        order = sorted(shares, key=lambda index: (shares[index], index))
        idle = [index for index in order if shares[index] < _NEGLIGIBLE]
        if frozenset(idle) not in seen:
            seen.add(frozenset(idle))
            found = _without(choices, idle)
            for index in sorted(order[len(idle) :], key=lambda index: -_price(choices, index)):
                found = _without(found, [index]) if choices.search.work > 0 else found
            best = min(best, found, key=_total)
        if choices.search.work <= 0:
            break
    return best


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
