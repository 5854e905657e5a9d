"""Classes of operators. `u` is a value of the operator at `y`."""

import math
from fractions import Fraction

from .._errors import InputError
from .._numbers import Extended, Number, nonnegative, nonnegative_or_infinite, positive, show
from .classes import OracleClass, Statements
from .inequality import Point, Relation, norm2


def sector(a: Point, b: Point, low: Extended, high: Extended) -> Relation:
    dy, du = a.y - b.y, a.u - b.u
    if high == math.inf:
        return (du - low * dy) @ dy >= 0
    return (du - low * dy) @ (high * dy - du) >= 0


class Monotone(OracleClass):
    """Maximal monotone operators."""

    def __init__(self) -> None:
        super().__init__()

    @property
    def _slopes(self) -> tuple[Extended, Extended]:
        return Fraction(0), math.inf

    def _between(self, a: Point, b: Point) -> Statements:
        yield "monotonicity", (a.u - b.u) @ (a.y - b.y) >= 0


class StronglyMonotone(OracleClass):
    """Maximal monotone operators with <du, dy> >= mu |dy|^2."""

    def __init__(self, mu: Number) -> None:
        super().__init__(mu=nonnegative(mu, "mu"))

    @property
    def _slopes(self) -> tuple[Extended, Extended]:
        return self.mu, math.inf

    def _between(self, a: Point, b: Point) -> Statements:
        yield "strong monotonicity", (a.u - b.u) @ (a.y - b.y) >= self.mu * norm2(a.y - b.y)


class Lipschitz(OracleClass):
    """Operators with |du| <= L |dy|. They need not be monotone: use `Monotone() & Lipschitz(L)`."""

    def __init__(self, L: Number) -> None:
        super().__init__(L=nonnegative(L, "L"))

    @property
    def _slopes(self) -> tuple[Extended, Extended]:
        return -self.L, self.L

    def _between(self, a: Point, b: Point) -> Statements:
        yield "Lipschitz continuity", norm2(a.u - b.u) <= self.L**2 * norm2(a.y - b.y)


class Cocoercive(OracleClass):
    """Operators with <du, dy> >= beta |du|^2."""

    def __init__(self, beta: Number) -> None:
        super().__init__(beta=positive(beta, "beta"))

    @property
    def _slopes(self) -> tuple[Extended, Extended]:
        return Fraction(0), 1 / self.beta

    def _between(self, a: Point, b: Point) -> Statements:
        yield "cocoercivity", (a.u - b.u) @ (a.y - b.y) >= self.beta * norm2(a.u - b.u)


class Sector(OracleClass):
    """Maximal monotone operators with <du - mu dy, L dy - du> >= 0.

    The gradients of F(mu, L) are among them. L may be infinite.
    """

    def __init__(self, mu: Number, L: Number) -> None:
        low, high = nonnegative(mu, "mu"), nonnegative_or_infinite(L, "L")
        if low > high:
            raise InputError(f"mu must be at most L, got mu={show(low)} and L={show(high)}")
        super().__init__(mu=low, L=high)

    @property
    def _slopes(self) -> tuple[Extended, Extended]:
        return self.mu, self.L

    def _between(self, a: Point, b: Point) -> Statements:
        yield "sector condition", sector(a, b, self.mu, self.L)


class WeakMinty(OracleClass):
    """Operators with a zero y* for which <u, y - y*> >= -eta |u|^2 at every point.

    Results hold for each such zero. The problem must have no other component.
    """

    _interpolates = False
    _solution = "a zero at which the weak Minty inequality holds"

    def __init__(self, eta: Number) -> None:
        super().__init__(eta=nonnegative(eta, "eta"))

    def _at_solution(self, a: Point, solution: Point) -> Statements:
        yield "weak Minty", a.u @ (a.y - solution.y) >= -self.eta * norm2(a.u)
