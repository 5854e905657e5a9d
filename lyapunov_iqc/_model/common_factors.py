"""Cancels the factors that a numerator and a denominator share, exactly or up to rounding.

python-control adds fractions by multiplying their denominators, in floats. What it leaves
uncancelled would become a state that the method does not have, often with a pole at 1.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpq_poly

from .. import _exact as ex
from .._exact import Matrix
from .fitting import relation
from .repair import ROUNDING_ERROR

_ONE, _Z, _INTEGRATOR = fmpq_poly([1]), fmpq_poly([0, 1]), fmpq_poly([-1, 1])


class TransferRatio(NamedTuple):
    top: fmpq_poly
    bottom: fmpq_poly


def absolute(p: fmpq_poly) -> fmpq_poly:
    return fmpq_poly([abs(c) for c in p.coeffs()])


def lowest_terms(ratio: TransferRatio) -> tuple[TransferRatio, float]:
    """The ratio with a monic denominator of least degree, and the relative size of the change.

    A pole that is at 1 up to rounding comes out exactly there.
    """
    if ratio.top.is_zero():
        return TransferRatio(ratio.top, _ONE), 0.0
    # Powers of z are exact, and a fit would blur them.
    powers = [next(k for k, c in enumerate(side.coeffs()) if c) for side in ratio]
    (top, bottom), change = _cancelled(
        ratio.top // _Z ** powers[0], ratio.bottom // _Z ** powers[1]
    )
    top, bottom = (p * _Z ** (k - min(powers)) for p, k in zip((top, bottom), powers, strict=True))
    return TransferRatio(top / bottom[bottom.degree()], bottom / bottom[bottom.degree()]), change


def _cancelled(top: fmpq_poly, bottom: fmpq_poly) -> tuple[TransferRatio, float]:
    miss = float(abs(bottom(1)) / absolute(bottom)(1))
    integrates = miss <= ROUNDING_ERROR
    for common in range(min(top.degree(), bottom.degree()), 0, -1):
        for factor in (_INTEGRATOR, _ONE) if integrates else (_ONE,):
            if found := _without(common, top, bottom, factor):
                return found
    if integrates and miss:
        # The largest coefficient takes up the error, so that the small ones stay as they are.
        largest = max(range(bottom.degree()), key=lambda k: abs(bottom[k]))
        change = float(abs(bottom(1) / bottom[largest]))
        return TransferRatio(top, bottom - bottom(1) * _Z**largest), change
    return TransferRatio(top, bottom), 0.0


def _without(
    common: int, top: fmpq_poly, bottom: fmpq_poly, factor: fmpq_poly
) -> tuple[TransferRatio, float] | None:
    """u / (factor v), of a degree lower by `common`, with top factor v = bottom u to rounding."""
    in_u, in_v = top.degree() - common + 1, bottom.degree() - common - factor.degree() + 1
    if in_v < 1:
        return None

    def shifts(first: fmpq_poly, second: fmpq_poly) -> Matrix:
        products = [p * _Z**k for p, count in ((first, in_u), (second, in_v)) for k in range(count)]
        height = bottom.degree() + in_u
        return ex.matrix(height, len(products), [p[k] for k in range(height) for p in products])

    # Floats are enough to rule out most degrees, and much quicker.
    unit = (side / absolute(side)(1) for side in (bottom, top * factor))
    if np.linalg.svd(ex.to_floats(shifts(*unit)), compute_uv=False)[-1] > 1e3 * ROUNDING_ERROR:
        return None
    sizes = shifts(absolute(bottom), absolute(top) * absolute(factor))
    found = relation(shifts(-bottom, top * factor), sizes)
    if found is None:
        return None
    weights, change = found
    return TransferRatio(fmpq_poly(weights[:in_u]), factor * fmpq_poly(weights[in_u:])), change
