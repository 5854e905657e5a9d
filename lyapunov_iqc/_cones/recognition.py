"""Exact vectors for the directions that a dual solution gives in floats.

Such a direction is a run, and a run on a face obeys simple relations: a state repeats, a gradient
is zero, a slope is the steepest one. Those are imposed exactly, so the data may have any number of
digits. Only what they leave free is rounded to simple fractions.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._interrupts import whole_imports
from .._kernel.algebra import unit
from .._numbers import to_fmpq
from .._solvers.lapack import complement
from .frame import Axes
from .system import Block
from .tolerances import FINE, NEAR_ZERO

_DENOMINATORS = (1, 4, 12, 40, 120, 400, 1200, 4000, 10**4, 10**5)
# All pairs of rows are compared, so no more than this many are added.
_MOST_DERIVED = 150


def tight_factors(rate: fmpq) -> list[fmpq]:
    """By how much a run shrinks that is tight at this rate, if that is rational."""
    root = fmpq(rate.p.isqrt(), rate.q.isqrt())
    return [root] if root and root**2 == rate else []


def recognise(
    block: Block,
    axes: Axes,
    directions: Floats,
    tolerance: float,
    ratios: Sequence[fmpq],
    depth: int,
) -> Matrix:
    """Rational vectors that span about the same space, modulo the hidden columns.

    At `depth` 0 all is rounded. At 1, a relation says that one of the block's rows is zero on them,
    or is another times one of `ratios`. At 2, the relations of the hidden columns count as rows
    too. That finds the runs k r^k beside a hidden r^k.
    """
    if not directions.shape[1]:
        return ex.zeros(block.size, 0)
    exact_units = block.geometry.units
    units = np.array(list(map(float, exact_units)))
    # Working modulo the hidden columns means clearing their pivot coordinates.
    known, pivots = ex.echelon(axes.hidden.transpose())
    vectors = ex.to_floats(axes.visible) @ directions
    for line, pivot in zip(known, pivots, strict=True):
        vectors -= np.outer([float(x) for x in line], vectors[pivot])
    spanning = np.linalg.qr(vectors / units[:, None])[0]
    relations = ex.selection(pivots, block.size)
    if depth:
        face = np.linalg.qr(np.hstack([ex.to_floats(axes.hidden) / units[:, None], spanning]))[0]
        rows = block.rows
        if depth > 1 and pivots:
            obeyed, exactly = _relations(rows, units, face[:, : len(pivots)], FINE, ratios)
            rows = ex.stack([rows, exactly(range(min(len(obeyed), _MOST_DERIVED)))])
        obeyed, exactly = _relations(rows, units, face, tolerance, ratios)
        relations = ex.stack(
            [relations, exactly(_best_rows(obeyed, block.size - face.shape[1], NEAR_ZERO))]
        )
    free = _best_rows(
        complement((ex.to_floats(relations) * units).T), block.size - relations.nrows()
    )
    leading = _best_rows(spanning[free], spanning.shape[1])
    reduced = spanning[free] @ np.linalg.pinv(spanning[free[leading]])
    entries = [
        _simplest(value, tolerance) * exact_units[index]
        for index, line in zip(free, reduced, strict=True)
        for value in line
    ]
    count = reduced.shape[1]
    values = ex.stack([ex.zeros(relations.nrows(), count), ex.matrix(len(free), count, entries)])
    found = ex.solve(ex.stack([relations, ex.selection(free.tolist(), block.size)]), values)
    return ex.zeros(block.size, 0) if found is None else found


def _best_rows(rows: Floats, most: int, floor: float = 0.0) -> NDArray[np.intp]:
    """The places of some rows, each the farthest from the span of those before it."""
    with whole_imports():
        import scipy.linalg

    if not rows.size:
        return np.zeros(0, dtype=np.intp)
    upper, order = scipy.linalg.qr(rows.T, mode="r", pivoting=True)
    return np.array(order[: min(most, np.count_nonzero(abs(np.diag(upper)) > floor))], np.intp)


def _distinct(rows: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Sorted, with their first places. `np.unique(axis=0)` can turn Ctrl-C into a TypeError."""
    first: dict[tuple[float, ...], int] = {}
    for place, row in enumerate(rows.tolist()):
        first.setdefault(tuple(row), place)
    places = np.array([first[row] for row in sorted(first)], np.intp)
    return rows[places], places


def _relations(
    exact: Matrix, units: Floats, face: Floats, tolerance: float, ratios: Sequence[fmpq]
) -> tuple[Floats, Callable[[Iterable[int]], Matrix]]:
    """The relations among these rows that the orthonormal columns of `face` obey to within the
    tolerance, as rows of length 1; and a way to get some of them exactly."""
    rows, places = _distinct(ex.to_floats(exact) * units)
    seen, lengths = rows @ face, np.linalg.norm(rows, axis=1)
    vanishes = np.linalg.norm(seen, axis=1) <= tolerance * lengths
    others = np.flatnonzero(~vanishes)
    # Each is two rows, and the place of a ratio.
    found = [np.flatnonzero(vanishes)[:, None] * [1, 1, 0]]
    gram = seen[others] @ seen[others].T
    for k, ratio in enumerate(map(float, ratios), 1):
        # Squares lose half the digits, so this is only a first sieve.
        misses = np.diag(gram)[:, None] - 2 * ratio * gram + ratio**2 * np.diag(gram)
        room = max(tolerance, NEAR_ZERO) * (lengths[others, None] + abs(ratio) * lengths[others])
        near = misses <= room**2
        found.append(np.insert(others[np.argwhere(near)], 2, k, axis=1))
    table, factors = np.concatenate(found), [ex.ZERO, *ratios]
    first, second, which = table.T
    relations = rows[first] - np.array(factors, dtype=float)[which, None] * rows[second]
    sizes = np.linalg.norm(relations, axis=1)
    kept = np.linalg.norm(relations @ face, axis=1) <= tolerance * sizes
    kept &= sizes > NEAR_ZERO * lengths[first]

    def exactly(chosen: Iterable[int]) -> Matrix:
        lines = table[kept][list(chosen)].tolist()
        weights = [unit(int(places[i])) - unit(int(places[j])) * factors[k] for i, j, k in lines]
        return ex.dense(weights, exact.nrows()) * exact

    return relations[kept] / sizes[kept, None], exactly


def _simplest(value: float, tolerance: float) -> fmpq:
    for limit in _DENOMINATORS:
        near = Fraction(value).limit_denominator(limit)
        if abs(near - value) <= tolerance:
            break
    return to_fmpq(near)
