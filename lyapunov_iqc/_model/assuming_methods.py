"""The catalogue's methods whose steps are chosen by a search, or are known only by a condition."""

from fractions import Fraction

from .._kernel.algebra import Number
from .._numbers import call_text, nonnegative, positive
from .algorithm import Algorithm
from .choices import any_number, any_vector, assume
from .oracles import TracedOracle as Oracle
from .symbols import Iterate
from .trace import trace_once


def steepest_descent() -> Algorithm:
    """Gradient descent with an exact line search."""
    return trace_once(lambda f, x: f.line_search(x, f.grad(x)), name="steepest_descent()")


def polyak_descent(mu: Number, L: Number) -> Algorithm:
    """Gradient descent with the step 2 (f(x) - f*) / |grad f(x)|^2, which lies in [1/L, 1/mu]."""
    low, high = 1 / positive(L, "L"), 1 / positive(mu, "mu")

    def step(f: Oracle, x: Iterate) -> Iterate:
        gamma: Fraction = any_number(low, high)
        g = f.grad(x)
        assume((g @ g) * gamma == 2 * f.value(x))
        return x - g * gamma

    return trace_once(step, name=call_text("polyak_descent", {"mu": 1 / high, "L": 1 / low}))


def error_feedback(gamma: Number, error: Number) -> Algorithm:
    """Gradient descent through a compressor whose relative error is at most `error`. What it drops
    is sent with the next step."""
    length, share = positive(gamma, "gamma"), nonnegative(error, "error")

    def step(f: Oracle, x: Iterate, e: Iterate) -> tuple[Iterate, Iterate]:
        wanted = e + length * f.grad(x)
        m = any_vector(near=wanted, error=share)
        return x - m, wanted - m

    return trace_once(step, name=call_text("error_feedback", {"gamma": length, "error": share}))


def mirror_descent(gamma: Number, L: Number) -> Algorithm:
    """NoLips: mirror descent on f, which is L-smooth relative to the kernel h.

    The classes are those of f and of h, such as Convex() & Differentiable() for both.
    """
    length, smoothness = positive(gamma, "gamma"), positive(L, "L")

    def step(f: Oracle, h: Oracle, x: Iterate) -> Iterate:
        y = h.mirror_step(x, length, f.grad(x))
        assume(f.divergence(y, x) <= h.divergence(y, x) * smoothness)
        return y

    return trace_once(step, 2, name=call_text("mirror_descent", {"gamma": length, "L": smoothness}))
