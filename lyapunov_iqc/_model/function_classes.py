"""Classes of functions. `u` is a subgradient at `y`, and `f` the value there."""

import math
from fractions import Fraction

from .._errors import InputError
from .._numbers import Extended, Number, nonnegative, nonnegative_or_infinite, positive, show
from .classes import OracleClass, Statements
from .inequality import Point, Relation, norm2
from .operator_classes import sector


def _above_tangent(a: Point, b: Point, low: Extended = 0, high: Extended = math.inf) -> Relation:
    """Curvature between `low` and `high` (Taylor, Hendrickx and Glineur, 2017)."""
    dy, du = a.y - b.y, a.u - b.u
    bound = b.f + b.u @ dy + Fraction(low) / 2 * norm2(dy)
    if low < high < math.inf:
        bound += norm2(du - low * dy) / (2 * (high - low))
    return a.f >= bound


class _BoundedCurvature(OracleClass):
    _is_function = True

    def __init__(self, low: Extended, high: Extended, /, **parameters: Extended) -> None:
        super().__init__(**parameters)
        self._curvature = low, high

    @property
    def _slopes(self) -> tuple[Extended, Extended]:
        return self._curvature

    def _between(self, a: Point, b: Point) -> Statements:
        yield "interpolation", _above_tangent(a, b, *self._curvature)

    def _consequences(self, a: Point, b: Point) -> Statements:
        low, high = self._curvature
        yield "sector", sector(a, b, low, high)
        if low >= 0:
            yield "tangent", _above_tangent(a, b)
        if high < math.inf:
            yield "descent", a.f <= b.f + b.u @ (a.y - b.y) + high / 2 * norm2(a.y - b.y)


class SmoothStronglyConvex(_BoundedCurvature):
    """F(mu, L): mu-strongly convex and L-smooth. mu may be 0 or L, and L may be infinite."""

    def __init__(self, mu: Number, L: Number) -> None:
        low, high = nonnegative(mu, "mu"), nonnegative_or_infinite(L, "L")
        if low > high:
            raise InputError(f"mu must be at most L, got mu={show(low)} and L={show(high)}")
        super().__init__(low, high, mu=low, L=high)


class Convex(_BoundedCurvature):
    """F(0, inf): proper, closed and convex."""

    def __init__(self) -> None:
        super().__init__(Fraction(0), math.inf)


class StronglyConvex(_BoundedCurvature):
    """F(mu, inf): proper, closed and mu-strongly convex."""

    def __init__(self, mu: Number) -> None:
        low = nonnegative(mu, "mu")
        super().__init__(low, math.inf, mu=low)


class SmoothConvex(_BoundedCurvature):
    """F(0, L): convex, with an L-Lipschitz gradient."""

    def __init__(self, L: Number) -> None:
        high = nonnegative_or_infinite(L, "L")
        super().__init__(Fraction(0), high, L=high)


class Smooth(_BoundedCurvature):
    """An L-Lipschitz gradient, and no convexity. A solution is any stationary point."""

    def __init__(self, L: Number) -> None:
        high = nonnegative(L, "L")
        super().__init__(-high, high, L=high)


class WeaklyConvex(_BoundedCurvature):
    """f + mu/2 |y|^2 is proper, closed and convex. A proximal step must be shorter than 1/mu."""

    def __init__(self, mu: Number) -> None:
        modulus = nonnegative(mu, "mu")
        super().__init__(-modulus, math.inf, mu=modulus)


class AttainsMinimum(OracleClass):
    """Functions with a global minimiser; results hold for each one as the solution y*.

    It bounds a nonconvex function below, as in `Smooth(L) & AttainsMinimum()`.
    The problem must have no other component.
    """

    _is_function = True
    _interpolates = False
    _solution = "a global minimiser"

    def __init__(self) -> None:
        super().__init__()

    def _at_solution(self, a: Point, solution: Point) -> Statements:
        yield "minimum", a.f >= solution.f


class GradientDominated(AttainsMinimum):
    """Differentiable, with |grad f|^2 >= 2 mu (f - min f): the Polyak-Lojasiewicz inequality.

    It is a statement about the minimum of this function alone, so the problem must have no
    other component. Intersect it with `Smooth`.
    """

    _differentiable = True

    def __init__(self, mu: Number) -> None:
        super().__init__()
        self._parameters = {"mu": positive(mu, "mu")}

    @property
    def _needed_slope(self) -> Extended:
        return self.mu

    def _at_solution(self, a: Point, solution: Point) -> Statements:
        yield from super()._at_solution(a, solution)
        yield "gradient domination", norm2(a.u) >= 2 * self.mu * (a.f - solution.f)


class Indicator(Convex):
    """The indicator function of a nonempty closed convex set. Its prox is the projection."""

    _needed_slope = math.inf

    def _at_solution(self, a: Point, solution: Point) -> Statements:
        yield "zero on the set", a.f == solution.f


class Support(Convex):
    """The support function of a nonempty closed convex set; every norm is one."""

    _needed_slope = math.inf

    def _at_solution(self, a: Point, solution: Point) -> Statements:
        yield "homogeneity", a.f - solution.f == a.u @ a.y - solution.u @ solution.y
