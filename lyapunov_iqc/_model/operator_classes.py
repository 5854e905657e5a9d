"""Classes of operators, as users name them. Their inequalities are in the kernel."""

import math

from .._numbers import Number, nonnegative, positive
from .classes import OracleClass
from .function_classes import read_interval


class Monotone(OracleClass):
    """Maximal monotone operators."""

    def __init__(self) -> None:
        super().__init__()


class StronglyMonotone(OracleClass):
    """Maximal monotone operators with <du, dy> >= mu |dy|^2."""

    def __init__(self, mu: Number) -> None:
        super().__init__(mu=nonnegative(mu, "mu"))


class Lipschitz(OracleClass):
    """Operators with |du| <= L |dy|. They need not be monotone: use `Monotone() & Lipschitz(L)`.

    With a class of functions, it is the gradient that is Lipschitz.
    """

    def __init__(self, L: Number) -> None:
        super().__init__(L=nonnegative(L, "L"))


class Cocoercive(OracleClass):
    """Operators with <du, dy> >= beta |du|^2."""

    def __init__(self, beta: Number) -> None:
        super().__init__(beta=positive(beta, "beta"))


class Sector(OracleClass):
    """Maximal monotone operators with <du - mu dy, L dy - du> >= 0.

    The gradients of F(mu, L) are among them. L may be infinite.
    """

    def __init__(self, mu: Number, L: Number) -> None:
        super().__init__(**read_interval(mu, L))


class WeakMinty(OracleClass):
    """Operators with a zero y* for which <u, y - y*> >= -eta |u|^2 at every point.

    Results hold for each such zero. The problem must have no other component.
    """

    def __init__(self, eta: Number) -> None:
        super().__init__(eta=nonnegative(eta, "eta"))


class RestrictedSecant(OracleClass):
    """Gradients or operators with <u, y - y*> >= mu |y - y*|^2, about their zero y*.

    The problem must have no other component.
    """

    def __init__(self, mu: Number) -> None:
        super().__init__(mu=nonnegative(mu, "mu"))


class ErrorBound(OracleClass):
    """Gradients or operators with mu |y - y*| <= |u| <= L |y - y*|, about their zero y*.

    The problem must have no other component.
    """

    def __init__(self, mu: Number, L: Number = math.inf) -> None:
        super().__init__(**read_interval(mu, L))
