"""Inequalities between two points of a graph, written as on paper.

A point has a position `y`, a (sub)gradient or operator value `u`, and a function value `f`.
Vectors add and scale, `v @ w` is the inner product, and `>=`, `<=` or `==` gives the inequality.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

from flint import fmpq

from .. import _exact as ex
from .._errors import InputError
from .._exact import Matrix
from .._numbers import Number, rational, to_fmpq

_SWAP = ex.selection([2, 3, 0, 1], 4)
_BOTH_POSITIONS = ex.row([1, 0, 1, 0])
_BOTH_GRADIENTS = ex.row([0, 1, 0, 1])
_DISPLACEMENT = ex.row([1, 0, -1, 0])
_FROM_DIFFERENCES = ex.matrix(4, 4, [1, 0, 1, 0, 0, 1, 0, 1, 0, 0, 1, 0, 0, 0, 0, 1])


def _coefficient(value: object) -> fmpq:
    if isinstance(value, Vector | Scalar):
        raise InputError(
            "an inequality must be quadratic in the vectors and linear in the function values; "
            "write an inner product as v @ w, and multiply by plain numbers only"
        )
    return to_fmpq(rational(value, "a coefficient of the inequality"))


@dataclass(frozen=True, eq=False)
class Vector:
    """A combination of (a.y, a.u, b.y, b.u)."""

    weights: Matrix
    __array_ufunc__ = None

    def __add__(self, other: Vector) -> Vector:
        return Vector(self.weights + _vector(other).weights)

    def __sub__(self, other: Vector) -> Vector:
        return Vector(self.weights - _vector(other).weights)

    def __neg__(self) -> Vector:
        return Vector(-self.weights)

    def __mul__(self, factor: Number) -> Vector:
        return Vector(self.weights * _coefficient(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Vector:
        return Vector(self.weights * (1 / _coefficient(divisor)))

    def __matmul__(self, other: Vector) -> Scalar:
        product = self.weights.transpose() * _vector(other).weights
        return Scalar(ex.symmetric_part(product), ex.zeros(1, 2))


def _vector(value: object) -> Vector:
    if not isinstance(value, Vector):
        raise InputError(f"a vector can only be combined with another vector, got {value!r}")
    return value


@dataclass(frozen=True, eq=False)
class Scalar:
    """A quadratic form in the four vectors plus a combination of (a.f, b.f)."""

    gram: Matrix
    values: Matrix
    __array_ufunc__ = None

    def __add__(self, other: Scalar | int) -> Scalar:
        term = _scalar(other)
        return Scalar(self.gram + term.gram, self.values + term.values)

    __radd__ = __add__

    def __neg__(self) -> Scalar:
        return Scalar(-self.gram, -self.values)

    def __sub__(self, other: Scalar | int) -> Scalar:
        return self + -_scalar(other)

    def __mul__(self, factor: Number) -> Scalar:
        number = _coefficient(factor)
        return Scalar(self.gram * number, self.values * number)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Scalar:
        return self * rational(1 / _coefficient(divisor), "divisor")

    def __ge__(self, other: Scalar | int) -> Relation:
        return Relation(self - other, equality=False)

    def __le__(self, other: Scalar | int) -> Relation:
        return Relation(-(self - other), equality=False)

    def __eq__(self, other: Scalar | int) -> Relation:  # type: ignore[override]
        return Relation(self - other, equality=True)

    __hash__ = None  # type: ignore[assignment]


def _scalar(value: object) -> Scalar:
    if isinstance(value, Scalar):
        return value
    if isinstance(value, Vector) or rational(value, "a term of the inequality") != 0:
        raise InputError(
            "every term of an inequality must be an inner product or a function value; "
            "a bare vector, or a constant other than 0, cannot be added"
        )
    return Scalar(ex.zeros(4, 4), ex.zeros(1, 2))


@dataclass(frozen=True)
class Relation:
    """`expression >= 0`, or `expression == 0`."""

    expression: Scalar
    equality: bool

    def __bool__(self) -> bool:
        raise InputError(
            "inequalities cannot be chained, joined by 'and' or branched on; return a list of them"
        )


@dataclass(frozen=True)
class Point:
    y: Vector
    u: Vector
    f: Scalar


def _point(index: int) -> Point:
    y, u = (Vector(ex.selection([2 * index + k], 4)) for k in (0, 1))
    return Point(y, u, Scalar(ex.zeros(4, 4), ex.selection([index], 2)))


FIRST, SECOND = _point(0), _point(1)


def norm2(v: Vector) -> Scalar:
    return v @ v


@dataclass(frozen=True)
class Inequality:
    """`value (f_a - f_b) + gram(y_a, u_a, y_b, u_b) >= 0`, or `== 0`.

    It holds for every two points a and b, or, if `anchored`, whenever b is the solution.
    """

    name: str
    gram: Matrix
    value: fmpq
    equality: bool = False
    anchored: bool = False

    @classmethod
    def of(cls, name: str, relation: Relation, *, anchored: bool = False) -> Inequality:
        first, second = relation.expression.values.entries()
        if first != -second:
            raise InputError(
                f"the inequality {name!r} may use function values only as the difference a.f - b.f"
            )
        return cls(name, relation.expression.gram, first, relation.equality, anchored)

    @cached_property
    def products(self) -> list[tuple[int, int, fmpq]]:
        """The quadratic part, as weighted inner products of (a.y - b.y, a.u - b.u, b.y, b.u)."""
        gram = _FROM_DIFFERENCES.transpose() * self.gram * _FROM_DIFFERENCES
        pairs = combinations_with_replacement(range(4), 2)
        return [(i, j, gram[i, j] * (1 if i == j else 2)) for i, j in pairs if gram[i, j]]

    @cached_property
    def symmetric(self) -> bool:
        """Swapping the two points gives nothing new."""
        return not self.value and _SWAP * self.gram * _SWAP == self.gram

    @cached_property
    def ignores_origin(self) -> bool:
        """It is unchanged when all positions are moved by one vector."""
        return not _BOTH_POSITIONS * self.gram

    @cached_property
    def ignores_linear_terms(self) -> bool:
        """It is unchanged when a linear function is added."""
        return not _BOTH_GRADIENTS * self.gram * 2 + _DISPLACEMENT * self.value

    @property
    def incremental(self) -> bool:
        return self.ignores_origin and self.ignores_linear_terms
