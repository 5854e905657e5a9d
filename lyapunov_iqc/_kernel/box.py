"""Rational functions of some parameters, as numbers that stand for every point of a box at once.

Such a number has no pole on its box. An order comparison answers only if the answer is the same
on the whole box, and raises `Undecided` otherwise. Equality and truth are those of functions, so
"equal" and "zero" hold at every point, while "unequal" and "nonzero" promise nothing at any one.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpz

from .algebra import ZERO, Number
from .errors import InputError

Polynomial: TypeAlias = Any
_choose = fmpz.bin_uiui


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

    def bounds(self, top: Polynomial, bottom: Polynomial) -> tuple[fmpq, fmpq]:
        """Bounds on a positive multiple of top / bottom, whose bottom has no zero here."""
        raise Undecided("a sign depends on parameters that have no range")

    def require_nonzero(self, divisor: Polynomial) -> None:
        low, high = self.bounds(divisor, self.ring.constant(1))
        if low <= 0 <= high:
            raise Undecided("a divisor may vanish on the box")


@dataclass(frozen=True)
class Box(Parameters):
    """A closed interval for each parameter."""

    ranges: tuple[tuple[fmpq, fmpq], ...]

    @cached_property
    def corner(self) -> list[fmpq]:
        return [low for low, _ in self.ranges]

    def bernstein(self, polynomials: Sequence[Polynomial]) -> list[list[fmpq]]:
        """Lists of which, at each point, the polynomials' values are a convex combination."""
        degrees = [int(max(0, *d)) for d in zip(*(p.degrees() for p in polynomials), strict=True)]
        tables = [p.to_dict() for p in polynomials]
        powers = product(*(range(degree + 1) for degree in degrees))
        entries = [table.get(power, ZERO) for power in powers for table in tables]
        # Change the basis of the first index, and make it the last; once for each parameter.
        for degree, (low, high) in zip(degrees, self.ranges, strict=True):
            block = fmpq_mat(degree + 1, len(entries) // (degree + 1), entries)
            entries = (to_bernstein(degree, low, high) * block).transpose().entries()
        count = len(entries) // len(polynomials)
        return [entries[index::count] for index in range(count)]

    def bounds(self, top: Polynomial, bottom: Polynomial) -> tuple[fmpq, fmpq]:
        values = [value for (value,) in self.bernstein([top * bottom(*self.corner)])]
        return min(values), max(values)

    def take(self, x: Ratio) -> Number:
        """The same function on this box, where it must have no pole."""
        if x.domain.names != self.names:
            raise InputError("a formula is in other parameters than its box")
        if not x.bottom.is_constant():
            self.require_nonzero(x.bottom)
        return ratio(x.top, x.bottom, self)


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
        low, high = self.domain.bounds(*self.domain.parts(self - other))
        if low < 0 <= high:
            raise Undecided("a comparison may come out both ways on the box")
        return bool(low >= 0)

    def __le__(self, other: Number) -> bool:
        return bool(-self >= -other)

    def __gt__(self, other: Number) -> bool:
        return not self.__le__(other)

    def __lt__(self, other: Number) -> bool:
        return not self.__ge__(other)
