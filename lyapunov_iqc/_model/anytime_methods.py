"""The catalogue's methods whose coefficients are rational in a counter, and its flows."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .._numbers import Number, call_text, positive, rational
from .algorithm import Algorithm
from .oracles import TracedOracle as Oracle
from .symbols import Iterate
from .trace import trace_once

_Pair = tuple[Iterate, Iterate]


def _counted(
    name: str,
    step: Callable[..., Any],
    oracles: int = 1,
    parts: int = 2,
    problem: Any = None,
    /,
    **parameters: Fraction,
) -> Algorithm:
    """Every part of its first state is the one starting point."""
    start = (lambda f, x: (x,) * parts) if oracles == 1 else lambda f, g, x: (x,) * parts
    return trace_once(
        step, oracles, name=call_text(name, parameters), problem=problem, start=start, counter="k"
    )


def nesterov_method(L: Fraction) -> Algorithm:
    def step(f: Oracle, x: Iterate, x_prev: Iterate, k: Any) -> _Pair:
        y = x + k / (k + 3) * (x - x_prev)
        return y - f.grad(y) / L, x

    return _counted("accelerated_gradient", step, L=L)


def fista_method(L: Fraction) -> Algorithm:
    def step(f: Oracle, g: Oracle, x: Iterate, x_prev: Iterate, k: Any) -> _Pair:
        y = x + (k - 1) / (k + 2) * (x - x_prev)
        return g.prox(y - f.grad(y) / L, 1 / L), x

    return _counted("accelerated_proximal_gradient", step, 2, L=L)


def halpern_method() -> Algorithm:
    def step(T: Oracle, x: Iterate, anchor: Iterate, k: Any) -> _Pair:
        return (anchor + (k + 1) * T(x)) / (k + 2), anchor

    return _counted("halpern", step, 1, 2, lambda T, x: T(x) - x)


def accelerated_proximal_point_method(gamma: Fraction) -> Algorithm:
    def step(A: Oracle, x: Iterate, y: Iterate, y_prev: Iterate, k: Any) -> tuple[Iterate, ...]:
        x_next = A.resolvent(y, gamma)
        return x_next, x_next + k / (k + 2) * (x_next - 2 * x + y_prev), y

    return _counted("accelerated_proximal_point", step, 1, 3, gamma=gamma)


def anchored_extragradient(gamma: Number) -> Algorithm:
    """Yoon and Ryu's extra anchored gradient (2021), with a constant step and weights 1 / (k +
    2)."""
    length = positive(gamma, "gamma")

    def step(A: Oracle, x: Iterate, anchor: Iterate, k: Any) -> _Pair:
        pulled = x + (anchor - x) / (k + 2)
        return pulled - length * A(pulled - length * A(x)), anchor

    return _counted("anchored_extragradient", step, gamma=length)


def fast_extragradient(L: Number = 1) -> Algorithm:
    """Lee and Kim's fast extragradient method (2021), for a monotone and L-Lipschitz operator."""
    length = 1 / positive(L, "L")

    def step(A: Oracle, x: Iterate, anchor: Iterate, k: Any) -> _Pair:
        pulled = x + (anchor - x) / (k + 1)
        return pulled - length * A(pulled - k / (k + 1) * length * A(x)), anchor

    return _counted("fast_extragradient", step, L=1 / length)


def gradient_flow() -> Algorithm:
    """The flow x' = -grad f(x)."""
    return trace_once(lambda f, x: -f.grad(x), name="gradient_flow()", continuous=True)


def damped_flow(damping: Number) -> Algorithm:
    """The flow x'' + damping x' + grad f(x) = 0, with v for x'."""
    friction = rational(damping, "damping")
    name = call_text("damped_flow", {"damping": friction})
    return trace_once(lambda f, x, v: (v, -friction * v - f.grad(x)), name=name, continuous=True)


def nesterov_flow(r: Number = 3) -> Algorithm:
    """Su, Boyd and Candes's x'' + (r / t) x' + grad f(x) = 0, from rest."""
    friction = positive(r, "r")
    return trace_once(
        lambda f, x, v, t: (v, -friction / t * v - f.grad(x)),
        name=call_text("nesterov_flow", {"r": friction}),
        start=lambda f, x: (x, 0),
        counter="t",
        continuous=True,
    )
