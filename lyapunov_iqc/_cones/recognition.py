"""Exact vectors for the directions that a dual solution gives in floats.

Such a direction is a run, and a run on a face obeys simple laws: a state repeats, a gradient is
zero, a slope is the steepest one. Those are imposed exactly, so the data may have any number of
digits. Only what they leave free is rounded to simple fractions.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._numbers import to_fmpq
from .._solvers.lapack import complement
from .frame import Axes
from .system import Block
from .tolerances import NEAR_ZERO

_DENOMINATORS = (1, 4, 12, 40, 120, 400, 1200, 4000, 10**4, 10**5)


def recognise(
    block: Block, axes: Axes, directions: Floats, tolerance: float, ratios: Sequence[fmpq]
) -> Matrix:
    """Rational vectors that span about the same space, modulo the hidden columns.

    A law says that one of the block's rows is zero on them, or is another times one of `ratios`.
    With no ratios, no law is looked for.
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
    laws = ex.selection(pivots, block.size)
    if ratios:
        face = np.linalg.qr(np.hstack([ex.to_floats(axes.hidden) / units[:, None], spanning]))[0]
        laws = ex.stack([laws, _laws(block, units, face, tolerance, ratios)])
    free = _best_rows(complement((ex.to_floats(laws) * units).T), block.size - laws.nrows())
    leading = _best_rows(spanning[free], spanning.shape[1])
    reduced = spanning[free] @ np.linalg.pinv(spanning[free[leading]])
    entries = [
        _simplest(value, tolerance) * exact_units[index]
        for index, line in zip(free, reduced, strict=True)
        for value in line
    ]
    count = reduced.shape[1]
    values = ex.stack([ex.zeros(laws.nrows(), count), ex.matrix(len(free), count, entries)])
    found = ex.solve(ex.stack([laws, ex.selection(free.tolist(), block.size)]), values)
    return ex.zeros(block.size, 0) if found is None else found


def _best_rows(rows: Floats, most: int, floor: float = 0.0) -> NDArray[np.intp]:
    """The places of some rows, each the farthest from the span of those before it."""
    import scipy.linalg

    if not rows.size:
        return np.zeros(0, dtype=np.intp)
    upper, order = scipy.linalg.qr(rows.T, mode="r", pivoting=True)
    return np.array(order[: min(most, np.count_nonzero(abs(np.diag(upper)) > floor))], np.intp)


def _laws(
    block: Block, units: Floats, face: Floats, tolerance: float, ratios: Sequence[fmpq]
) -> Matrix:
    """Independent laws that the orthonormal columns of `face` obey to within the tolerance."""
    rows, places = np.unique(ex.to_floats(block.rows) * units, axis=0, return_index=True)
    seen, lengths = rows @ face, np.linalg.norm(rows, axis=1)
    vanishes = np.linalg.norm(seen, axis=1) <= tolerance * lengths
    others = np.flatnonzero(~vanishes)
    found = [(i, i, ex.ZERO) for i in np.flatnonzero(vanishes)]
    for ratio in ratios:
        misses = np.linalg.norm(seen[others, None] - float(ratio) * seen[others], axis=2)
        near = misses <= tolerance * (lengths[others, None] + abs(float(ratio)) * lengths[others])
        found += [(i, j, ratio) for i, j in others[np.argwhere(near)]]
    if not found:
        return ex.zeros(0, block.size)
    first, second, factors = map(list, zip(*found, strict=True))
    laws = rows[first] - np.array(factors, dtype=float)[:, None] * rows[second]
    sizes = np.linalg.norm(laws, axis=1)
    obeyed = np.linalg.norm(laws @ face, axis=1) <= tolerance * sizes
    kept = np.flatnonzero(obeyed & (sizes > NEAR_ZERO * lengths[first]))
    most = block.size - face.shape[1]
    chosen = [found[k] for k in kept[_best_rows(laws[kept] / sizes[kept, None], most, NEAR_ZERO)]]
    weights = ex.zeros(len(chosen), block.rows.nrows())
    for k, (i, j, ratio) in enumerate(chosen):
        weights[k, int(places[i])] += 1
        weights[k, int(places[j])] -= ratio
    return weights * block.rows


def _simplest(value: float, tolerance: float) -> fmpq:
    for limit in _DENOMINATORS:
        near = Fraction(value).limit_denominator(limit)
        if abs(near - value) <= tolerance:
            break
    return to_fmpq(near)
