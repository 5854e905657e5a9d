"""Rational functions of some parameters, as numbers that stand for every point of a box at once.

Such a number has no pole on its box. An order comparison answers only if the answer is the same
on the whole box, and raises `Undecided` otherwise. Equality and truth are those of functions, so
"equal" and "zero" hold at every point, while "unequal" and "nonzero" promise nothing at any one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import chain, product
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpz

from .algebra import ONE, ZERO, Number
from .errors import InputError

Polynomial: TypeAlias = Any
_Intervals: TypeAlias = tuple[tuple[fmpq, fmpq], ...]
_choose = fmpz.bin_uiui
_ANY_SIGN = (-1, 0, 1)
# How often a box is halved before a sign is given up.
_HALVINGS = 100
# Points lie on a lattice of a prime order, so that they miss special values such as 0 and 1.
LATTICE, _SPREAD = 10_007, 2000


class Undecided(InputError):
    """A sign is not known to be the same on the whole box. A smaller box may do."""


@dataclass(frozen=True)
class Parameters:
    """Names with no ranges: their functions can be stated, but not compared or divided by."""

    names: tuple[str, ...]

    @property
    def ring(self) -> Any:
        return fmpq_mpoly_ctx.get(("p", len(self.names)), "lex")

    def parts(self, x: Number) -> tuple[Polynomial, Polynomial]:
        if not isinstance(x, Ratio):
            return self.ring.constant(x), self.ring.constant(1)
        if x.domain is not self and x.domain != self:
            raise Undecided("two numbers belong to different boxes")
        return x.top, x.bottom

    def cleared(self, numbers: Iterable[Number]) -> tuple[list[Polynomial], Polynomial]:
        """The numerators over the least common denominator, and that denominator."""
        pairs, common = [self.parts(x) for x in numbers], self.ring.constant(1)
        for _, bottom in pairs:
            common *= bottom / bottom.gcd(common)
        return [top * (common / bottom) for top, bottom in pairs], common

    def signs(self, polynomial: Polynomial) -> set[int]:
        """Among -1, 0 and 1, all that it takes here, and maybe more."""
        raise Undecided("a sign depends on parameters that have no range")

    def require_nonzero(self, divisor: Polynomial) -> None:
        if 0 in self.signs(divisor):
            raise Undecided("a divisor may vanish on the box")

    def take(self, x: Ratio) -> Number:
        """The same function on this domain, where it must have no pole."""
        if x.domain.names != self.names:
            raise InputError("a formula is in other parameters than its box")
        if not x.bottom.is_constant():
            self.require_nonzero(x.bottom)
        return ratio(x.top, x.bottom, self)

    def variable(self, name: str) -> Number:
        return ratio(self.ring.gen(self.names.index(name)), self.ring.constant(1), self)


class FunctionField(Parameters):
    """Any function but zero divides, so what is found here holds wherever it has no pole."""

    def require_nonzero(self, divisor: Polynomial) -> None:
        pass


class Range(NamedTuple):
    """An end is a function of earlier parameters, or None for an infinite one, which is open."""

    low: Number | None
    high: Number | None
    open_low: bool = False
    open_high: bool = False

    def at(self, share: Number) -> Number:
        """As the share runs from 0 to 1, this passes through every point between the ends."""
        if self.low is None:
            high = share / (1 - share) if self.high is None else self.high
            return high - (1 - share) / share
        if self.high is None:
            return self.low + share / (1 - share)
        return self.low + (self.high - self.low) * share


@dataclass(frozen=True)
class Box(Parameters):
    """A closed interval for each parameter.

    With a `chart`, each interval holds shares of the chart's range, and lacks its open ends.
    It has only the points `where` some polynomials are positive.
    """

    ranges: tuple[tuple[fmpq, fmpq], ...]
    chart: tuple[Range, ...] = ()
    where: tuple[Ratio, ...] = ()

    @cached_property
    def sample(self) -> list[fmpq]:
        """The parameters at one of its points."""
        if not self.chart:
            return [low for low, _ in self.ranges]
        points = chain([self.at(self._centre)], self.spread(_SPREAD))
        return next(filter(self.meets, points), self.at(self._centre))

    def meets(self, point: Sequence[fmpq]) -> bool:
        """Whether the polynomials in `where` are positive there."""
        return all(x.top(*point) * x.bottom(*point) > 0 for x in self.where)

    def spread(self, count: int) -> Iterator[list[fmpq]]:
        """Evenly over the ranges, and the same every time: multiples of roots, modulo 1."""
        steps = [(fmpz(4 * p * LATTICE**2).isqrt() + 1) // 2 for p in (2, 3, 5, 7, 11, 13)]
        for k in range(1, count + 1):
            pairs = zip(self.ranges, steps, strict=False)
            yield self.at(
                [a + (b - a) * fmpq(k * step % LATTICE, LATTICE) for (a, b), step in pairs]
            )

    @property
    def _centre(self) -> list[fmpq]:
        return [(low + high) / 2 for low, high in self.ranges]

    def at(self, shares: Sequence[fmpq]) -> list[fmpq]:
        """The parameters at a point of the intervals."""
        quotients = self.in_shares if self.chart else ()
        return [top(*shares) / bottom(*shares) for top, bottom in quotients] or list(shares)

    @cached_property
    def in_shares(self) -> list[tuple[Polynomial, Polynomial]]:
        """Each parameter as a quotient of polynomials in the shares, with a positive bottom."""
        field, found = FunctionField(self.names), list[tuple[Polynomial, Polynomial]]()

        def end(x: Number) -> Number:
            if not isinstance(x, Ratio):
                return x
            if any(degree > 0 for p in (x.top, x.bottom) for degree in p.degrees()[len(found) :]):
                raise InputError("an end of a range depends on a later parameter")
            top, bottom = substituted([x.top, x.bottom], found)
            if 0 in self._signs_in_shares(bottom):
                raise Undecided("an end of a range may have a pole")
            return ratio(top, bottom, field)

        for name, side, (low, high) in zip(self.names, self.chart, self.ranges, strict=True):
            if not 0 <= low < high <= 1:
                raise InputError("the shares of a range must lie between 0 and 1")
            own = Range(end(side.low), end(side.high)).at(field.variable(name))
            top, bottom = field.parts(own)
            sign = 1 if bottom(*self._centre) > 0 else -1
            found.append((top * sign, bottom * sign))
        return found

    def bernstein(self, polynomials: Sequence[Polynomial]) -> list[list[fmpq]]:
        """Lists of which, at each point, the polynomials' values are a positive combination."""
        own = substituted(polynomials, self.in_shares) if self.chart else polynomials
        return _bernstein(own, self.ranges)

    def signs(self, polynomial: Polynomial) -> set[int]:
        for given in self.where if not polynomial.is_zero() else ():
            while (
                given.bottom.is_one() and polynomial.gcd(given.top).degrees() == given.top.degrees()
            ):
                polynomial /= given.top
        return self._signs_in_shares(
            substituted([polynomial], self.in_shares)[0] if self.chart else polynomial
        )

    def _signs_in_shares(self, polynomial: Polynomial) -> set[int]:
        # Each side's ends, and those that it lacks.
        lacking = [
            [ZERO] * (side.open_low or side.low is None)
            + [ONE] * (side.open_high or side.high is None)
            for side in self.chart
        ] or [[]] * len(self.names)
        if len(found := _signs(polynomial, self.ranges, lacking, 0)) < len(_ANY_SIGN):
            return found
        size, factors = polynomial.factor_squarefree()
        found = {1 if size > 0 else -1}
        for factor, power in factors:
            own = _signs(factor, self.ranges, lacking, _HALVINGS)
            found = {a * b ** int(power) for a in found for b in own}
        return found


def substituted(
    polynomials: Sequence[Polynomial], quotients: Sequence[tuple[Polynomial, Polynomial]]
) -> list[Polynomial]:
    """With these for the first variables, times one product of powers of their bottoms."""
    degrees, ring = _degrees(polynomials), polynomials[0].context()

    @cache
    def monomial(powers: tuple[int, ...]) -> Polynomial:
        total = ring.constant(1)
        for (top, bottom), power, most in zip(quotients, powers, degrees, strict=False):
            total *= top**power * bottom ** (most - power)
        return total

    return [
        sum((monomial(powers) * size for powers, size in each.terms()), ring.constant(0))
        for each in polynomials
    ]


def _degrees(polynomials: Sequence[Polynomial]) -> list[int]:
    return [int(max(0, *d)) for d in zip(*(p.degrees() for p in polynomials), strict=True)]


def _bernstein(polynomials: Sequence[Polynomial], ranges: _Intervals) -> list[list[fmpq]]:
    degrees, tables = _degrees(polynomials), [p.to_dict() for p in polynomials]
    powers = product(*(range(degree + 1) for degree in degrees))
    entries = [table.get(power, ZERO) for power in powers for table in tables]
    # Change the basis of the first index, and make it the last; once for each parameter.
    for degree, (low, high) in zip(degrees, ranges, strict=True):
        block = fmpq_mat(degree + 1, len(entries) // (degree + 1), entries)
        entries = (to_bernstein(degree, low, high) * block).transpose().entries()
    count = len(entries) // len(polynomials)
    return [entries[index::count] for index in range(count)]


def _signs(
    polynomial: Polynomial, ranges: _Intervals, lacking: Sequence[Sequence[fmpq]], halvings: int
) -> set[int]:
    """From the Bernstein coefficients, on halves where they differ in sign."""
    waiting, found, degrees = [ranges], set[int](), _degrees([polynomial])
    axes = [axis for axis, degree in enumerate(degrees) if degree]
    while waiting and not found >= {-1, 1}:
        part = waiting.pop()
        own = [(x > 0) - (x < 0) for (x,) in _bernstein([polynomial], part)]
        if {-1, 1} <= set(own):
            if (halvings := halvings - 1) < 0 or own[0] * own[-1] < 0:
                return set(_ANY_SIGN)
            axis = max(
                axes, key=lambda a: (part[a][1] - part[a][0]) / (ranges[a][1] - ranges[a][0] or 1)
            )
            low, high = part[axis]
            halves = ((low, (low + high) / 2), ((low + high) / 2, high))
            waiting += [(*part[:axis], half, *part[axis + 1 :]) for half in halves]
            continue
        # Inside a face, it is zero only if all of that face's coefficients are. The least faces
        # have one end of each side, or all of a side that lacks both.
        table = dict(zip(product(*(range(degree + 1) for degree in degrees)), own, strict=True))
        sides = [
            [[k] for k, end in zip((0, degree), ends, strict=True) if end not in lacks]
            or [list(range(degree + 1))]
            for degree, ends, lacks in zip(degrees, part, lacking, strict=True)
        ]
        vanishes = any(not any(map(table.get, product(*face))) for face in product(*sides))
        found |= set(own) - {0} | ({0} if vanishes else set())
    return set(_ANY_SIGN) if found >= {-1, 1} else found


@lru_cache(maxsize=4096)
def to_bernstein(degree: int, low: fmpq, high: fmpq) -> fmpq_mat:
    """Entry (i, j) is the mean product of j numbers among i times `high` and the rest `low`."""

    def entry(i: int, j: int) -> fmpq:
        ways = (
            _choose(i, k) * _choose(degree - i, j - k) * high**k * low ** (j - k)
            for k in range(j + 1)
        )
        return sum(ways, ZERO) / _choose(degree, j)

    return fmpq_mat([[entry(i, j) for j in range(degree + 1)] for i in range(degree + 1)])


def ratio(top: Polynomial, bottom: Polynomial, domain: Parameters) -> Number:
    """In lowest terms, and a plain rational if it is constant. `bottom` has no zero there."""
    if not bottom.is_one():
        common = top.gcd(bottom) * bottom.leading_coefficient()
        top, bottom = top / common, bottom / common
    if top.is_constant() and bottom.is_one():
        return top.leading_coefficient()
    return Ratio(top, bottom, domain)


@dataclass(frozen=True, slots=True, eq=False)
class Ratio:
    """A function that is not constant, and so is true. Only `ratio` makes one."""

    top: Polynomial
    bottom: Polynomial
    domain: Parameters

    def __add__(self, other: Number) -> Number:
        if isinstance(other, fmpq | int):
            return (
                Ratio(self.top + self.bottom * other, self.bottom, self.domain) if other else self
            )
        if not isinstance(other, Ratio):
            return NotImplemented
        top, bottom = self.domain.parts(other)
        if bottom == self.bottom:
            return ratio(self.top + top, bottom, self.domain)
        return ratio(self.top * bottom + top * self.bottom, self.bottom * bottom, self.domain)

    def __mul__(self, other: Number) -> Number:
        if isinstance(other, fmpq | int):
            return Ratio(self.top * other, self.bottom, self.domain) if other else ZERO
        if not isinstance(other, Ratio):
            return NotImplemented
        top, bottom = self.domain.parts(other)
        return ratio(self.top * top, self.bottom * bottom, self.domain)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Number:
        return Ratio(-self.top, self.bottom, self.domain)

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __rtruediv__(self, other: Number) -> Number:
        self.domain.require_nonzero(self.top)
        return ratio(self.bottom, self.top, self.domain) * other

    def __truediv__(self, other: Number) -> Number:
        return self * (fmpq(1) / other)

    def __pow__(self, power: int) -> Number:
        return ratio(self.top**power, self.bottom**power, self.domain)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and (self.top, self.bottom) == (other.top, other.bottom)

    def __hash__(self) -> int:
        return hash((str(self.top), str(self.bottom)))

    def __ge__(self, other: Number) -> bool:
        top, bottom = self.domain.parts(self - other)
        signs = self.domain.signs(top * bottom)
        if -1 in signs and len(signs) > 1:
            raise Undecided("a comparison may come out both ways on the box")
        return -1 not in signs

    def __le__(self, other: Number) -> bool:
        return bool(-self >= -other)

    def __gt__(self, other: Number) -> bool:
        return not self.__le__(other)

    def __lt__(self, other: Number) -> bool:
        return not self.__ge__(other)
