"""Linear relations that hold up to rounding, found in exact arithmetic.

An error always counts relative to the terms of its own equation. So units do not matter, and no
number is taken for zero because it is small.
"""

from decimal import Context
from fractions import Fraction

from flint import fmpq

from .. import _exact as ex
from .._exact import Matrix
from .._numbers import to_fmpq
from .repair import ROUNDING_ERROR

_REWEIGHTINGS = 3
# Longer exact answers are artefacts of floats, and would only slow down every proof.
_LONGEST_BITS = 200


def _magnitudes(m: Matrix) -> Matrix:
    return ex.matrix(m.nrows(), m.ncols(), [abs(x) for x in m.entries()])


def relation(columns: Matrix, sizes: Matrix) -> tuple[list[fmpq], float] | None:
    """Weights, the last being 1, with which the columns sum to zero; and the relative error.

    `sizes` holds what each entry's rounding error is relative to. None if that cannot explain it.
    """
    count = columns.ncols() - 1
    left = ex.top_left(columns, columns.nrows(), count)
    right = -columns * ex.selection([count], count + 1).transpose()

    def error(weights: list[fmpq]) -> float:
        x = ex.row(weights).transpose()
        pairs = zip((columns * x).entries(), (sizes * _magnitudes(x)).entries(), strict=True)
        return max((float(abs(miss) / size) for miss, size in pairs if miss), default=0.0)

    if (exact := ex.solve(left, right)) is not None:
        weights = [*exact.entries(), ex.ONE]
        if all(x.height_bits() <= _LONGEST_BITS for x in weights):
            return weights, 0.0
    # The sizes of the terms depend on the answer, so start from columns of equal size.
    weights = [1 / (max(line) or ex.ONE) for line in sizes.transpose().tolist()]
    fits = []
    for _ in range(_REWEIGHTINGS):
        scale = _equalising((sizes * _magnitudes(ex.row(weights).transpose())).entries())
        scaled = scale * left
        best = ex.solve(scaled.transpose() * scaled, scaled.transpose() * scale * right)
        assert best is not None  # normal equations always have a solution
        weights = [*(_decimal(x, 18) for x in best.entries()), ex.ONE]
        fits.append((weights, error(weights)))
    weights, least = min(fits, key=lambda fit: fit[1])
    if least > ROUNDING_ERROR:
        return None
    # Short decimals that fit about as well are most likely what the user wrote.
    short = [_decimal(x, 10) for x in weights]
    return (short, error(short)) if error(short) <= min(10 * least, 1e-15) else (weights, least)


def _equalising(sizes: list[fmpq]) -> Matrix:
    """A diagonal of powers of two that brings each size to about 1."""
    smallest = min(filter(None, sizes), default=ex.ONE)
    scale = ex.zeros(len(sizes), len(sizes))
    for index, size in enumerate(each or smallest for each in sizes):
        scale[index, index] = fmpq(2) ** (size.q.bit_length() - size.p.bit_length())
    return scale


def _decimal(x: fmpq, digits: int) -> fmpq:
    return to_fmpq(Fraction(Context(prec=digits).divide(int(x.p), int(x.q))))
