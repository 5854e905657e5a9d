"""The catalogue's methods for finite sums, for networks, and for blocks of coordinates."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from .._names import match
from .._numbers import Number, call_text, positive, rational
from .algorithm import Algorithm
from .choices import random_choice
from .loops import listed, read_numbers
from .parts import blocks, mean, random_term
from .trace import trace


def sgd(gamma: Number, n: Number) -> Algorithm:
    """Stochastic gradient descent on the mean of n terms. It settles in a ball; see
    `noise_gain`."""
    gamma, n = positive(gamma, "gamma"), positive(n, "n")

    def step(f: Any, x: Any) -> Any:
        return x - gamma * f[random_term()].grad(x)

    return trace(step, terms=n, name=call_text("sgd", {"gamma": gamma, "n": n}))


def saga(gamma: Number, n: Number) -> Algorithm:
    """SAGA (Defazio, Bach and Lacoste-Julien), with a table of the first point's gradients."""
    gamma, n = positive(gamma, "gamma"), positive(n, "n")

    def step(f: Any, x: Any, y: Any) -> Any:
        i = random_term()
        estimate = f[i].grad(x) - y[i] + mean(y)
        y[i] = f[i].grad(x)
        return x - gamma * estimate, y

    name = call_text("saga", {"gamma": gamma, "n": n})
    return trace(step, terms=n, tables=["y"], start=lambda f, x: (x, f[:].grad(x)), name=name)


def point_saga(gamma: Number, n: Number) -> Algorithm:
    """Defazio's proximal SAGA, with a table of zeros."""
    gamma, n = positive(gamma, "gamma"), positive(n, "n")

    def step(f: Any, x: Any, y: Any) -> Any:
        i = random_term()
        z = x + gamma * (y[i] - mean(y))
        x = f[i].prox(z, gamma)
        y[i] = (z - x) / gamma
        return x, y

    name = call_text("point_saga", {"gamma": gamma, "n": n})
    return trace(step, terms=n, tables=["y"], start=lambda f, x: (x, 0), name=name)


def loopless_svrg(gamma: Number, p: Number, n: Number) -> Algorithm:
    """SVRG whose snapshot w is renewed with probability p (Kovalev, Horváth and Richtárik)."""
    gamma, p, n = positive(gamma, "gamma"), positive(p, "p"), positive(n, "n")

    def step(f: Any, x: Any, w: Any) -> Any:
        i = random_term()
        estimate = f[i].grad(x) - f[i].grad(w) + f.grad(w)
        return x - gamma * estimate, random_choice([x, w], [p, 1 - p])

    name = call_text("loopless_svrg", {"gamma": gamma, "p": p, "n": n})
    return trace(step, terms=n, start=lambda f, x: (x, x), name=name)


def decentralised_gradient(alpha: Number) -> Algorithm:
    """Plain decentralised gradient descent. It is not exact, so it goes to `worst_case`."""
    alpha = positive(alpha, "alpha")
    name = call_text("decentralised_gradient", {"alpha": alpha})
    return trace(lambda f, W, x: W @ x - alpha * f.grad(x), 2, network="W", name=name)


def diging(alpha: Number) -> Algorithm:
    """Gradient tracking (Nedić, Olshevsky and Shi). The classes are those of f and of W."""
    alpha = positive(alpha, "alpha")

    def step(f: Any, W: Any, x: Any, s: Any) -> Any:
        x_next = W @ x - alpha * s
        return x_next, W @ s + f.grad(x_next) - f.grad(x)

    name = call_text("diging", {"alpha": alpha})
    return trace(step, 2, network="W", start=lambda f, W, x: (x, f.grad(x)), name=name)


def _from_zero(step: Any, name: str, **parameters: Fraction) -> Algorithm:
    text = call_text(name, parameters)
    return trace(step, 2, network="W", start=lambda f, W, x: (x, 0), name=text)


def extra(alpha: Number) -> Algorithm:
    """EXTRA (Shi, Ling, Wu and Yin) with the second matrix (I + W) / 2, in its summed form."""
    alpha = positive(alpha, "alpha")

    def step(f: Any, W: Any, x: Any, w: Any) -> Any:
        return W @ x - alpha * f.grad(x) + w, w + (W @ x - x) / 2

    return _from_zero(step, "extra", alpha=alpha)


def nids(alpha: Number) -> Algorithm:
    """NIDS (Li, Shi and Yan) with the matrix (I + W) / 2, in its primal-dual form."""
    alpha = positive(alpha, "alpha")

    def step(f: Any, W: Any, x: Any, w: Any) -> Any:
        z = x - alpha * f.grad(x) - w
        v = (z - W @ z) / 2
        return z - v, w + v

    return _from_zero(step, "nids", alpha=alpha)


def svl(alpha: Number, beta: Number, gamma: Number, delta: Number) -> Algorithm:
    """The four-parameter family of Sundararajan, Van Scoy and Lessard."""
    alpha, beta = positive(alpha, "alpha"), positive(beta, "beta")
    gamma, delta = rational(gamma, "gamma"), rational(delta, "delta")

    def step(f: Any, W: Any, x: Any, w: Any) -> Any:
        v = x - W @ x
        return x + beta * w - alpha * f.grad(x - delta * v) - gamma * v, w - v

    return _from_zero(step, "svl", alpha=alpha, beta=beta, gamma=gamma, delta=delta)


def coordinate_descent(gammas: Sequence[Number], order: str = "random") -> Algorithm:
    """With a step size for each block. An iteration takes one block, uniformly at "random", or all
    of them in "cyclic" order."""
    steps, order = read_numbers(gammas, "gammas"), match(order, ("random", "cyclic"), "order")

    def step(f: Any, x: Any) -> Any:
        every = range(len(steps))
        for i in every if order == "cyclic" else [None]:
            g = blocks(f.grad(x), len(steps))
            i = random_choice(every) if i is None else i
            x = x - steps[i] * g[i]
        return x

    return trace(step, name=f"coordinate_descent(gammas={listed(steps)}, order={order!r})")
