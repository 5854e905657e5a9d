"""Parts of a box on which some polynomials are positive: as ranges, and how much they cover."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, count
from math import prod
from typing import Any, cast

from flint import fmpq, fmpq_poly

from .._kernel.box import Box, FunctionField, Parameters, Polynomial, Range, Ratio, Undecided, ratio
from .._kernel.region import carried
from .._numbers import to_fmpq, to_fraction
from .parameters import sides_of
from .ranges import charted

# How many cells are looked at to measure what some pieces cover.
_CELLS = 600


def polynomial_of(x: Polynomial, names: tuple[str, ...]) -> Ratio:
    return cast(Ratio, ratio(x, x.context().constant(1), Parameters(names)))


def changing(
    polynomials: Iterable[Polynomial], box: Box, point: Sequence[fmpq]
) -> list[Polynomial]:
    """Their irreducible factors that may change sign on the box, made positive at the point."""
    found: list[Polynomial] = []
    for factor in (factor for each in polynomials for factor, _ in each.factor()[1]):
        own = factor if factor(*point) > 0 else -factor
        found += [own] * (own not in found and {-1, 1} <= box.signs(own))
    return found


def _between_roots(factors: Sequence[Polynomial], side: Range, x: fmpq) -> Range:
    """With one parameter, a range with rational ends that holds the nearest irrational roots, and
    no others."""
    roots: list[tuple[float, bool]] = []
    for each in factors:
        terms = each.to_dict()
        own: Any = fmpq_poly(
            [terms.get((k,), 0) for k in range(each.total_degree() + 1)]
        ).complex_roots()
        roots += [(float(z.real), each.total_degree() > 1) for z, _ in own if z.imag == 0]
    ends: list[Any] = list(side)
    for index, sign in ((0, -1), (1, 1)):
        beyond = sorted((sign * root, odd) for root, odd in roots if sign * (root - float(x)) > 0)
        if (
            len(beyond) > 1
            and beyond[0][1]
            and (ends[index] is None or beyond[1][0] <= sign * float(ends[index]))
        ):
            near, far = beyond[0][0], beyond[1][0]
            between = Fraction((near + far) / 2)
            short = (between.limit_denominator(2**k) for k in count())
            ends[index], ends[index + 2] = (
                sign * to_fmpq(next(y for y in short if near < y < far)),
                False,
            )
    return Range(*ends)


def pieces_where(
    whole: Box, polynomials: Sequence[Polynomial], point: Sequence[fmpq]
) -> Iterator[Box]:
    """The part of the box about the point where none changes sign. A bound on one parameter
    becomes an end of its range: first a closed one, and then for fewer and fewer."""
    names, sides, new = whole.names, sides_of(whole), list[tuple[int, int]]()
    factors = changing(polynomials, whole, point)
    if len(names) == 1:
        sides = [_between_roots(factors, sides[0], point[0])]

    def last(x: Polynomial) -> tuple[int, int]:
        return max(a for a, degree in enumerate(x.degrees()) if degree), len(x)

    for factor in sorted(factors, key=last):
        box, (axis, _) = charted(names, sides), last(factor)
        if factor.degrees()[axis] == 1 and changing([factor], box, point):
            slope, side = factor.derivative(axis), sides[axis]
            end = ratio(-factor.subs({axis: 0}), slope, Parameters(names))
            with suppress(Undecided):
                own, low, high = carried((end, side.low, side.high), box.take)
                if (low is None or own >= low) and (high is None or own <= high):
                    index = int(slope(*point) < 0)
                    sides[axis] = side._replace(
                        **{Range._fields[index]: end, Range._fields[index + 2]: True}
                    )
                    new += [(axis, index + 2)] * ((axis, index + 2) not in new)
    where = [polynomial_of(x, names) for x in changing(factors, charted(names, sides), point)]
    for size in reversed(range(len(new) + 1)):
        for closed in combinations(new, size):
            own_sides = [
                side._replace(**{Range._fields[k]: False for a, k in closed if a == axis})
                for axis, side in enumerate(sides)
            ]
            yield charted(names, own_sides, where)


def _conditions(piece: Box, whole: Box) -> list[Polynomial]:
    """Inside the whole, the piece is where these are positive, apart from its edge."""
    field, found = FunctionField(piece.names), [x.top for x in piece.where]
    for name, side, outer in zip(piece.names, sides_of(piece), sides_of(whole), strict=True):
        for end, other, sign in zip(side[:2], outer[:2], (1, -1), strict=True):
            if end is not None and end != other:
                top, bottom = field.parts((field.variable(name) - carried(end, field.take)) * sign)
                found.append(top if bottom(*piece.sample) > 0 else -top)
    return [x / abs(x.leading_coefficient()) for x in found]


def cover(pieces: Sequence[Box], whole: Box) -> tuple[Fraction, list[Box]]:
    """A lower bound on the share of the box that they cover; and cells that may hold the rest."""
    conditions = [_conditions(piece, whole) for piece in pieces]
    waiting, left, covered = deque([(whole, conditions)]), list[Box](), Fraction(0)
    for _ in range(_CELLS):
        if not waiting:
            break
        cell, near = waiting.popleft()
        signs = {str(x): cell.signs(x) for each in near for x in each}
        near = [
            [x for x in each if -1 in signs[str(x)]]
            for each in near
            if all(1 in signs[str(x)] for x in each)
        ]
        if _exhaust(near):
            covered += volume(cell)
        elif not near:
            left.append(cell)
        else:
            shares = [
                (b - a) / (d - c) for (a, b), (c, d) in zip(cell.ranges, whole.ranges, strict=True)
            ]
            waiting += ((half, near) for half in halves(cell, shares.index(max(shares))))
    return covered / volume(whole), left + [cell for cell, _ in waiting]


def _exhaust(options: Sequence[Sequence[Polynomial]]) -> bool:
    """Whether, whatever signs the polynomials have, all those of some option are positive."""
    if not options or not all(options):
        return bool(options)
    return all(
        _exhaust([[x for x in each if x != own] for each in options if -own not in each])
        for own in (options[0][0], -options[0][0])
    )


def halves(box: Box, axis: int) -> list[Box]:
    low, high = box.ranges[axis]
    parts = ((low, (low + high) / 2), ((low + high) / 2, high))
    return [replace(box, ranges=(*box.ranges[:axis], x, *box.ranges[axis + 1 :])) for x in parts]


def volume(box: Box) -> Fraction:
    return prod((to_fraction(high - low) for low, high in box.ranges), start=Fraction(1))
