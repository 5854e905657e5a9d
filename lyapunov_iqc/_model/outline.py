"""The linear members of a class: their slopes in the complex plane, and an exact membership test.

Multiplication by s is in a class of operators when c0 + c1 Re s + c2 |s|^2 >= 0 for each of its
inequalities. These are half-spaces in the Gram triple (|y|^2, <y, u>, |u|^2), so the outline is
a chain of segments there, with no special case for a line or for an infinite slope.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._kernel.algebra import ZERO
from .._kernel.classes import Inequality, Sense
from .._kernel.definition import Definition
from .._numbers import Extended, square_root, to_fraction
from .properties import is_incremental, only_slope

Complexes: TypeAlias = NDArray[np.complex128]
Triple: TypeAlias = tuple[Fraction, Fraction, Fraction]
_ZERO, _ONE = Fraction(0), Fraction(1)


class Outline(NamedTuple):
    # The real slopes at which the outline meets the axis; exact where they are rational.
    corners: tuple[Extended, ...]
    # Stretches of real slopes for a class of functions; arcs between Gram triples otherwise.
    intervals: tuple[tuple[Extended, Extended], ...]
    arcs: tuple[tuple[Triple, Triple], ...]
    # The leftmost point of any of the circles, even where another one cuts it off.
    leftmost: Extended

    @property
    def pieces(self) -> int:
        return len(self.intervals) + len(self.arcs)

    def resolvents(self, piece: int, t: Floats, unit: float) -> Complexes:
        """1 / (1 + s / unit) along a piece, for t from 0 to 1, with Im s <= 0."""
        if self.intervals:
            (y0, u0), (y1, u1) = (_direction(s, unit) for s in self.intervals[piece])
            y, u = y0 + t * (y1 - y0), u0 + t * (u1 - u0)
            return np.asarray(y / (y + u), dtype=complex)
        ends = np.array(self.arcs[piece], dtype=float) / [1, unit, unit**2]
        ends /= ends[:, :1] + ends[:, 2:]
        yy, yu, uu = ends[0][:, None] * (1 - t) + ends[1][:, None] * t
        height = np.sqrt(np.maximum(yy * uu - yu * yu, 0))
        points: Complexes = (yy + yu + 1j * height) / (yy + 2 * yu + uu)
        return points


def _direction(slope: Extended, unit: float) -> tuple[float, float]:
    if isinstance(slope, float):
        return 0.0, math.copysign(1, slope)
    length = math.hypot(1, slope / unit)
    return 1 / length, slope / unit / length


def outline(member: Definition) -> Outline:
    known: Outline | None = vars(member).get("outline")
    if known is None:
        known = vars(member)["outline"] = _traced(member)
    return known


def circles_of(inequalities: Iterable[Inequality]) -> list[Triple]:
    """(c0, c1, c2) for each one, taken between any point and the origin; two for an equality."""
    found: list[Triple] = []
    for each in inequalities:
        # For a linear map, both points are the same one.
        fold = 2 if each.sides is not None else 4
        sums = [ZERO, each.form.values.get(0, ZERO) / 2, ZERO]
        for (i, j), weight in each.form.products.items():
            if j % fold < 2:
                sums[i % fold + j % fold] += weight
        c0, c1, c2 = map(to_fraction, sums)
        if c0 or c1 or c2:
            found += [(c0, c1, c2), (-c0, -c1, -c2)] if each.sense is Sense.ZERO else [(c0, c1, c2)]
    return found


def _traced(member: Definition) -> Outline:
    if (only := only_slope(member)) is not None:
        return Outline((only,), ((only, only),), (), only)
    lines = circles_of(member.inequalities)

    if member.adjoint_sign == -1:  # the slopes of a skew map are imaginary
        lines += [(_ZERO, _ONE, _ZERO), (_ZERO, -_ONE, _ZERO)]
    allowed = partial(_allowed, lines)
    roots = sorted({s for line in lines for s in _roots(line)})
    corners, leftmost = [s for s in roots if allowed(_real(s))], min(roots, default=_ZERO)
    if member.is_function or member.adjoint_sign == 1:
        stops = [-math.inf, *(s for s in corners if s != math.inf), math.inf]
        intervals = [pair for pair in pairwise(stops) if allowed(_real(_between(*pair)))]
        ends = {abs(s) if isinstance(s, float) else s for pair in intervals for s in pair}
        alone = ((s, s) for s in corners if s not in ends)
        return Outline(tuple(corners), (*intervals, *alone), (), leftmost)
    crossings = [p for pair in combinations(lines, 2) if (p := _crossing(*pair)) and allowed(p)]
    vertices = [*map(_real, corners), *crossings]
    arcs = []
    for line in lines:
        on_line = [point for point in vertices if abs(_dot(line, point)) <= _slack(line, point)]
        arcs += list(combinations(on_line, 2)) or [(point, point) for point in on_line]
    return Outline(tuple(corners), (), tuple(arcs), leftmost)


def _allowed(lines: list[Triple], point: Triple) -> bool:
    return all((value := _dot(c, point)) >= 0 or value >= -_slack(c, point) for c in lines)


def is_empty(member: Definition) -> bool:
    """Whether no two points of a graph can meet the inequalities that hold between any two.

    If some slope is allowed, then so is 0, or a place where a circle meets the axis or another.
    """
    lines = circles_of(i for i in member.stated if is_incremental(i) and not i.anchored)
    if all(c0 >= 0 for c0, _, _ in lines):
        return False
    ends = [_real(s) for line in lines for s in _roots(line)] + [_real(math.inf)]
    crossings = filter(None, (_crossing(*pair) for pair in combinations(lines, 2)))
    return not any(
        _allowed(lines, point)
        for point in (*ends, *crossings)
        if point[0] or not member.single_valued
    )


def _dot(a: Triple, b: Triple) -> Fraction:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _slack(line: Triple, point: Triple) -> Fraction:
    """Room for the rounding of an irrational root."""
    return max(abs(a * b) for a, b in zip(line, point, strict=True)) / 10**15


def _real(slope: Extended) -> Triple:
    return (_ZERO, _ZERO, _ONE) if isinstance(slope, float) else (_ONE, slope, slope**2)


def _between(low: Extended, high: Extended) -> Fraction:
    if isinstance(low, float):
        return _ZERO if isinstance(high, float) else high - 1 - abs(high)
    return low + 1 + abs(low) if isinstance(high, float) else (low + high) / 2


def _roots(line: Triple) -> list[Extended]:
    c0, c1, c2 = line
    if not c2:
        return [math.inf, -c0 / c1] if c1 else [math.inf]
    discriminant = c1**2 - 4 * c0 * c2
    if discriminant < 0:
        return []
    root = square_root(discriminant)
    return [(-c1 - root) / (2 * c2), (-c1 + root) / (2 * c2)]


def _crossing(a: Triple, b: Triple) -> Triple | None:
    yy, yu, uu = (a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1)))
    return (_ONE, yu / yy, uu / yy) if yy * uu > yu * yu else None


def contains(member: Definition, Y: Matrix, U: Matrix) -> bool:
    """Whether the linear relation with the graph {(Y z, U z)} is in the class.

    As a function it is <y, u> / 2, which is the indicator of {0} if Y is zero.
    """
    size, pairing = Y.nrows(), Y.transpose() * U
    if (member.finite and not Y.det()) or (member.is_function and pairing != pairing.transpose()):
        return False
    if member.only_slope is not None and Y * member.only_slope != U:
        return False
    for each in member.stated:
        first, second = ex.identity(size), ex.zeros(size, size)
        if each.sides is not None or not (each.anchored or is_incremental(each)):
            first, second = ex.beside(first, second), ex.beside(second, first)
        rows = [Y * (first - second), U * (first - second), Y * second, U * second]
        if each.sides is not None:
            second = first if each.sense is Sense.SEMIDEFINITE else second
            # A linear class is single-valued. Its adjoint is the transpose, or is known.
            K = U * Y.inv()
            adjoint = K * member.adjoint_sign if member.adjoint_sign else K.transpose()
            a, b = (adjoint if side else K for side in each.sides)
            rows = [first, a * first, second, b * second]
        values = first.transpose() * pairing * first - second.transpose() * pairing * second
        form = sum(
            (rows[i].transpose() * rows[j] * w for (i, j), w in each.form.products.items()),
            values * (each.form.values.get(0, ZERO) / 2),
        )
        # A positive constant is of no help, since the points can be as far out as one likes.
        form = ex.symmetric_part(form)
        if form and (each.sense is Sense.ZERO or not ex.is_positive_semidefinite(form)):
            return False
    return True
