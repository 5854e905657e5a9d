"""Quadratic expressions and inequalities that users write as on paper.

Vectors add and scale, `v @ w` is the inner product, and `>=`, `<=` or `==` gives an inequality.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from .._kernel import algebra
from .._kernel.algebra import Form
from .._kernel.errors import InputError
from .._numbers import Number, Symbolic, rational, to_fmpq


def _coefficient(value: object) -> fmpq:
    if hasattr(value, "weights") and not isinstance(value, SymbolicVector):
        raise InputError(
            "the step is not linear: it takes an inner product, or a function's value, as a "
            "coefficient of an iterate (assume can state what such a step satisfies)"
        )
    if isinstance(value, SymbolicVector | Scalar):
        raise InputError(
            "an expression must be quadratic in the vectors and linear in the function values; "
            "write an inner product as v @ w, and multiply by plain numbers only"
        )
    return to_fmpq(rational(value, "a coefficient of the expression"))


@dataclass(frozen=True, eq=False)
class SymbolicVector:
    weights: algebra.Vector
    __array_ufunc__ = None

    def __add__(self, other: SymbolicVector) -> SymbolicVector:
        return SymbolicVector(self.weights + _vector(other).weights)

    def __sub__(self, other: SymbolicVector) -> SymbolicVector:
        return SymbolicVector(self.weights - _vector(other).weights)

    def __neg__(self) -> SymbolicVector:
        return self * -1

    def __mul__(self, factor: Number) -> SymbolicVector:
        return SymbolicVector(self.weights * _coefficient(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> SymbolicVector:
        return SymbolicVector(self.weights * (1 / _coefficient(divisor)))

    def __matmul__(self, other: SymbolicVector) -> Scalar:
        return Scalar(self.weights @ _vector(other).weights)


def _vector(value: object) -> SymbolicVector:
    if not isinstance(value, SymbolicVector):
        raise InputError(f"a vector can only be combined with another vector, got {value!r}")
    return value


@dataclass(frozen=True, eq=False)
class Scalar:
    """Inner products plus function values, and a constant."""

    form: Form
    __array_ufunc__ = None

    def __add__(self, other: Scalar | int) -> Scalar:
        return Scalar(self.form + _scalar(other).form)

    __radd__ = __add__

    def __neg__(self) -> Scalar:
        return self * -1

    def __sub__(self, other: Scalar | int) -> Scalar:
        return self + -_scalar(other)

    def __rsub__(self, other: int) -> Scalar:
        return -self + other

    def __mul__(self, factor: Number) -> Scalar:
        return Scalar(self.form * _coefficient(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Scalar:
        return Scalar(self.form * (1 / _coefficient(divisor)))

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
    if not hasattr(value, "real") and not isinstance(value, Symbolic):
        raise InputError(
            "every term of an expression must be an inner product, a function value or a number; "
            "a bare vector cannot be added"
        )
    return Scalar(algebra.value(algebra.CONSTANT) * _coefficient(value))


@dataclass(frozen=True)
class Relation:
    """`expression >= 0`, or `expression == 0`."""

    expression: Scalar
    equality: bool

    def __bool__(self) -> bool:
        raise InputError(
            "expressions cannot be ordered, chained, joined by 'and' or branched on; "
            "return a list of them"
        )


@dataclass(frozen=True)
class SymbolicPoint:
    """A position `y`, a (sub)gradient or operator value `u`, and a function value `f`."""

    y: SymbolicVector
    u: SymbolicVector
    f: Scalar
