"""Classes of functions, as users name them. Their inequalities are in the kernel."""

import math
from typing import cast

from .._kernel.errors import InputError
from .._numbers import (
    Extended,
    Number,
    in_order,
    nonnegative,
    nonnegative_or_infinite,
    positive,
    show,
)
from .classes import OracleClass


def read_interval(mu: Number, L: Number) -> dict[str, Extended]:
    low, high = nonnegative(mu, "mu"), nonnegative_or_infinite(L, "L")
    if not in_order(low, high):
        raise InputError(f"mu must be at most L, got mu={show(low)} and L={show(high)}")
    return {"mu": low, "L": high}


class SmoothStronglyConvex(OracleClass):
    """F(mu, L): mu-strongly convex and L-smooth. mu may be 0 or L, and L may be infinite."""

    def __init__(self, mu: Number, L: Number) -> None:
        super().__init__(**read_interval(mu, L))


class Convex(OracleClass):
    """F(0, inf): proper, closed and convex."""

    def __init__(self) -> None:
        super().__init__()


class StronglyConvex(OracleClass):
    """F(mu, inf): proper, closed and mu-strongly convex."""

    def __init__(self, mu: Number) -> None:
        super().__init__(mu=nonnegative(mu, "mu"))


class SmoothConvex(OracleClass):
    """F(0, L): convex, with an L-Lipschitz gradient."""

    def __init__(self, L: Number) -> None:
        super().__init__(L=nonnegative_or_infinite(L, "L"))


class Smooth(OracleClass):
    """An L-Lipschitz gradient, and no convexity. A solution is any stationary point."""

    def __init__(self, L: Number) -> None:
        super().__init__(L=nonnegative(L, "L"))


class WeaklyConvex(OracleClass):
    """f + mu/2 |y|^2 is proper, closed and convex. A proximal step must be shorter than 1/mu."""

    def __init__(self, mu: Number) -> None:
        super().__init__(mu=nonnegative(mu, "mu"))


class Differentiable(OracleClass):
    """Functions with one gradient at each point, as for the kernel of a `mirror_step`."""

    def __init__(self) -> None:
        super().__init__()


class AttainsMinimum(OracleClass):
    """Functions with a global minimiser; results hold for each one as the solution y*.

    It bounds a nonconvex function below, as in `Smooth(L) & AttainsMinimum()`.
    The problem must have no other component.
    """

    def __init__(self) -> None:
        super().__init__()


class GradientDominated(AttainsMinimum):
    """Differentiable, with |grad f|^2 >= 2 mu (f - min f): the Polyak-Lojasiewicz inequality.

    It is a statement about the minimum of this function alone, so the problem must have no
    other component. Intersect it with `Smooth`.
    """

    def __init__(self, mu: Number) -> None:
        OracleClass.__init__(self, mu=positive(mu, "mu"))


class Indicator(Convex):
    """The indicator function of a nonempty closed convex set. Its prox is the projection."""


class Support(Convex):
    """The support function of a nonempty closed convex set; every norm is one."""


class LipschitzConvex(OracleClass):
    """Convex, with every subgradient at most M long: the function itself is M-Lipschitz."""

    def __init__(self, M: Number) -> None:
        super().__init__(M=positive(M, "M"))


class BoundedDomain(OracleClass):
    """Any two points of the domain are at most `diameter` apart, as in `Indicator() & ...`."""

    def __init__(self, diameter: Number) -> None:
        super().__init__(diameter=positive(diameter, "diameter"))


class QuadraticGrowth(OracleClass):
    """Functions with mu/2 |y - y*|^2 <= f(y) - f(y*) <= L/2 |y - y*|^2, about a minimiser y*.

    With mu > 0 that minimiser is the only one. The problem must have no other component.
    """

    def __init__(self, mu: Number, L: Number = math.inf) -> None:
        super().__init__(**read_interval(mu, L))


class BlockSmooth(OracleClass):
    """Convex functions for which block i of the gradient is Li-Lipschitz in block i of the point.

    It is for a step that calls `blocks`, as in ``BlockSmooth(1, 4, 9) & StronglyConvex(0.1)``.
    """

    def __init__(
        self,
        L1: Number,
        L2: Number,
        L3: Number | None = None,
        L4: Number | None = None,
        L5: Number | None = None,
        L6: Number | None = None,
        L7: Number | None = None,
        L8: Number | None = None,
    ) -> None:
        given = [L1, L2, L3, L4, L5, L6, L7, L8]
        while given[-1] is None and given[2:]:
            given.pop()
        super().__init__(
            **{f"L{i}": positive(cast(Number, x), f"L{i}") for i, x in enumerate(given, 1)}
        )
