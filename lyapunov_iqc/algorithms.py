"""The catalogue of methods, each written as one iteration and read by `trace`.

Components come in the order of each step's oracle arguments, which is the order of the classes.
Parameters are made exact before any arithmetic.
"""

from collections.abc import Callable as _Callable
from collections.abc import Sequence as _Sequence
from fractions import Fraction as _Fraction
from itertools import pairwise as _pairwise
from operator import mul as _mul

from . import _numbers
from ._kernel.errors import InputError as _InputError
from ._model.algorithm import Algorithm as _Algorithm
from ._model.anytime_methods import (
    anchored_extragradient,
    damped_flow,
    fast_extragradient,
    gradient_flow,
    nesterov_flow,
)
from ._model.assuming_methods import (
    error_feedback,
    mirror_descent,
    polyak_descent,
    steepest_descent,
)
from ._model.loops import (
    accelerated_gradient,
    accelerated_proximal_gradient,
    accelerated_proximal_point,
    fixed_step_method,
    gradient_schedule,
    halpern,
    item,
    ogm,
    ogm_g,
    silver_steps,
)
from ._model.loops import listed as _listed
from ._model.loops import read_numbers as _read_numbers
from ._model.many_methods import (
    coordinate_descent,
    decentralised_gradient,
    diging,
    extra,
    loopless_svrg,
    nids,
    point_saga,
    saga,
    sgd,
    svl,
)
from ._model.oracles import TracedOracle as _Oracle
from ._model.symbols import Iterate as _Iterate
from ._model.trace import trace_once as _trace
from ._numbers import Number as _Number
from ._numbers import positive as _positive
from ._numbers import rational as _rational
from ._numbers import shown as _shown

__all__ = [
    "accelerated_gradient",
    "accelerated_proximal_gradient",
    "accelerated_proximal_point",
    "admm",
    "anchored_extragradient",
    "chambolle_pock",
    "condat_vu",
    "coordinate_descent",
    "damped_flow",
    "davis_yin",
    "decentralised_gradient",
    "diging",
    "douglas_rachford",
    "error_feedback",
    "extra",
    "extragradient",
    "fast_extragradient",
    "fista",
    "fixed_step_method",
    "forward_backward",
    "forward_backward_forward",
    "forward_reflected_backward",
    "gradient_descent",
    "gradient_flow",
    "gradient_schedule",
    "halpern",
    "heavy_ball",
    "item",
    "linearised_admm",
    "loopless_svrg",
    "mirror_descent",
    "momentum",
    "multistep",
    "nesterov",
    "nesterov_flow",
    "nids",
    "ogm",
    "ogm_g",
    "optimistic_gradient",
    "pd3o",
    "pdhg",
    "peaceman_rachford",
    "periodic_gradient_descent",
    "point_saga",
    "polyak_descent",
    "proximal_gradient",
    "proximal_heavy_ball",
    "proximal_point",
    "robust_momentum",
    "saga",
    "sgd",
    "silver_steps",
    "steepest_descent",
    "svl",
    "triple_momentum",
]

_Pair = tuple[_Iterate, _Iterate]


def _named(
    name: str,
    step: _Callable[..., object],
    oracles: int,
    problem: _Callable[..., _Iterate] | None = None,
    /,
    **parameters: _Fraction,
) -> _Algorithm:
    return _trace(step, oracles, name=_numbers.call_text(name, parameters), problem=problem)


def gradient_descent(gamma: _Number) -> _Algorithm:
    """Gradient descent, or the forward step on an operator."""
    gamma = _positive(gamma, "gamma")

    def step(f: _Oracle, x: _Iterate) -> _Iterate:
        return x - gamma * f.grad(x)

    return _named("gradient_descent", step, 1, gamma=gamma)


def periodic_gradient_descent(gammas: _Sequence[_Number]) -> _Algorithm:
    """Gradient descent with a repeating schedule. One iteration, and so rho, is a whole period."""
    schedule = _read_numbers(gammas, "gammas")

    def step(f: _Oracle, x: _Iterate) -> _Iterate:
        for gamma in schedule:
            x = x - gamma * f.grad(x)
        return x

    return _trace(step, name=f"periodic_gradient_descent(gammas={_listed(schedule)})")


def proximal_point(gamma: _Number) -> _Algorithm:
    """The proximal point method."""
    gamma = _positive(gamma, "gamma")

    def step(f: _Oracle, x: _Iterate) -> _Iterate:
        return f.prox(x, gamma)

    return _named("proximal_point", step, 1, gamma=gamma)


def proximal_gradient(gamma: _Number) -> _Algorithm:
    """A gradient step on component 1, then a proximal step on component 2."""
    gamma = _positive(gamma, "gamma")
    return _named("proximal_gradient", _forward_backward(gamma, _Fraction(1)), 2, gamma=gamma)


def forward_backward(gamma: _Number, lam: _Number = 1) -> _Algorithm:
    """Relaxed forward-backward splitting: forward on component 1, backward on component 2."""
    gamma, lam = _positive(gamma, "gamma"), _rational(lam, "lam")
    return _named("forward_backward", _forward_backward(gamma, lam), 2, gamma=gamma, lam=lam)


def _forward_backward(gamma: _Fraction, lam: _Fraction) -> _Callable[..., _Iterate]:
    def step(f: _Oracle, g: _Oracle, x: _Iterate) -> _Iterate:
        return x + lam * (g.prox(x - gamma * f.grad(x), gamma) - x)

    return step


def _momentum(gamma: _Fraction, delta: _Fraction, eta: _Fraction) -> _Callable[..., _Pair]:
    def step(f: _Oracle, x: _Iterate, x_prev: _Iterate) -> _Pair:
        velocity = x - x_prev
        return x + delta * velocity - gamma * f.grad(x + eta * velocity), x

    return step


def momentum(gamma: _Number, delta: _Number, eta: _Number) -> _Algorithm:
    """General momentum: x+ = x + delta v - gamma grad f(x + eta v), with v = x - x_prev."""
    gamma, delta, eta = _positive(gamma, "gamma"), _rational(delta, "delta"), _rational(eta, "eta")
    return _named("momentum", _momentum(gamma, delta, eta), 1, gamma=gamma, delta=delta, eta=eta)


def multistep(
    gamma: _Number, delta: _Sequence[_Number] = (), eta: _Sequence[_Number] = (), delay: int = 0
) -> _Algorithm:
    """Any method with n states: `momentum` from each of the last n - 1 moves.

    With a `delay`, the gradient is the one that was due so many iterations ago.
    """
    gamma, lag = _rational(gamma, "gamma"), _numbers.whole(delay, "delay", 0)
    inertia, ahead = (_read_numbers(x, name, 0) for x, name in ((delta, "delta"), (eta, "eta")))

    def step(f: _Oracle, x: _Iterate, *past: _Iterate) -> tuple[_Iterate, ...]:
        points = (x, *past)
        moves = [new - old for new, old in _pairwise(points)]
        y = points[lag] + sum(map(_mul, ahead, moves[lag:]))
        return x + sum(map(_mul, inertia, moves)) - gamma * f.grad(y), *points[:-1]

    weights = f"delta={_listed(inertia)}, eta={_listed(ahead)}"
    name = f"multistep(gamma={_shown(gamma)}, {weights}, delay={lag})"
    return _trace(step, name=name, states=1 + max(len(inertia), lag + len(ahead)))


def heavy_ball(gamma: _Number, delta: _Number) -> _Algorithm:
    """Polyak's heavy ball: `momentum` with eta = 0."""
    gamma, delta = _positive(gamma, "gamma"), _rational(delta, "delta")
    return _named("heavy_ball", _momentum(gamma, delta, _Fraction(0)), 1, gamma=gamma, delta=delta)


def nesterov(gamma: _Number, delta: _Number) -> _Algorithm:
    """Nesterov's method with constant momentum: `momentum` with eta = delta."""
    gamma, delta = _positive(gamma, "gamma"), _rational(delta, "delta")
    return _named("nesterov", _momentum(gamma, delta, delta), 1, gamma=gamma, delta=delta)


def _condition(mu: _Number, L: _Number) -> tuple[_Fraction, _Fraction]:
    low, high = _positive(mu, "mu"), _positive(L, "L")
    if not _numbers.in_order(low, high):
        raise _InputError(f"mu must be at most L, got mu={mu} and L={L}")
    return low, high


def triple_momentum(mu: _Number, L: _Number) -> _Algorithm:
    """The triple momentum method of Van Scoy, Freeman and Lynch, tuned for F(mu, L)."""
    mu, L = _condition(mu, L)
    r = 1 - _numbers.square_root(mu / L)
    step = _momentum((1 + r) / L, r**2 / (2 - r), r**2 / ((1 + r) * (2 - r)))
    return _named("triple_momentum", step, 1, mu=mu, L=L)


def robust_momentum(mu: _Number, L: _Number, factor: _Number) -> _Algorithm:
    """The robust momentum method of Cyrus, Hu, Van Scoy and Lessard, with rho = factor^2.

    The factor runs from 1 - sqrt(mu/L), the fastest, to 1 - mu/L, the most robust to noise.
    """
    (mu, L), r = _condition(mu, L), _positive(factor, "factor")
    kappa = L / mu
    slack = _Fraction(1, 10**12)  # the ends of the range are usually computed in floats
    ends = (1 - slack, (1 - r) * kappa), ((1 - r) ** 2 * kappa, 1 + slack)
    if not (_numbers.in_order(mu, L, strictly=True) and all(_numbers.in_order(*e) for e in ends)):
        raise _InputError(
            f"factor must lie between 1 - sqrt(mu/L) = {1 - float(kappa) ** -0.5:.6g} "
            f"and 1 - mu/L = {float(1 - 1 / kappa):.6g}, with mu < L; got {factor}"
        )
    gain = kappa * (1 - r) ** 2 * (1 + r)
    delta = kappa * r**3 / (kappa - 1)
    step = _momentum(gain / L, delta, delta / gain)
    return _named("robust_momentum", step, 1, mu=mu, L=L, factor=r)


def proximal_heavy_ball(gamma: _Number, delta1: _Number, delta2: _Number) -> _Algorithm:
    """Proximal gradient with momentum delta1 inside the prox and delta2 outside it."""
    gamma = _positive(gamma, "gamma")
    delta1, delta2 = _rational(delta1, "delta1"), _rational(delta2, "delta2")

    def step(f: _Oracle, g: _Oracle, x: _Iterate, x_prev: _Iterate) -> _Pair:
        velocity = x - x_prev
        return g.prox(x - gamma * f.grad(x) + delta1 * velocity, gamma) + delta2 * velocity, x

    return _named("proximal_heavy_ball", step, 2, gamma=gamma, delta1=delta1, delta2=delta2)


def fista(gamma: _Number, delta: _Number) -> _Algorithm:
    """FISTA with constant momentum: a gradient of component 1, a prox of component 2."""
    gamma, delta = _positive(gamma, "gamma"), _rational(delta, "delta")

    def step(f: _Oracle, g: _Oracle, x: _Iterate, x_prev: _Iterate) -> _Pair:
        y = x + delta * (x - x_prev)
        return g.prox(y - gamma * f.grad(y), gamma), x

    return _named("fista", step, 2, gamma=gamma, delta=delta)


def _douglas_rachford(gamma: _Fraction, lam: _Fraction) -> _Callable[..., _Iterate]:
    def step(f: _Oracle, g: _Oracle, x: _Iterate) -> _Iterate:
        y = f.prox(x, gamma)
        return x + lam * (g.prox(2 * y - x, gamma) - y)

    return step


def douglas_rachford(gamma: _Number, lam: _Number = 1) -> _Algorithm:
    """Douglas-Rachford splitting with step gamma and relaxation lam; component 1 goes first."""
    gamma, lam = _positive(gamma, "gamma"), _rational(lam, "lam")
    return _named("douglas_rachford", _douglas_rachford(gamma, lam), 2, gamma=gamma, lam=lam)


def peaceman_rachford(gamma: _Number) -> _Algorithm:
    """Peaceman-Rachford splitting: `douglas_rachford` with lam = 2."""
    gamma = _positive(gamma, "gamma")
    return _named("peaceman_rachford", _douglas_rachford(gamma, _Fraction(2)), 2, gamma=gamma)


def admm(gamma: _Number, lam: _Number = 1) -> _Algorithm:
    """ADMM for f(x) + g(z) with x = z, in scaled form, with penalty 1/gamma and relaxation lam."""
    gamma, lam = _positive(gamma, "gamma"), _rational(lam, "lam")

    def step(f: _Oracle, g: _Oracle, z: _Iterate, w: _Iterate) -> _Pair:
        x = lam * f.prox(z - w, gamma) + (1 - lam) * z
        z_next = g.prox(x + w, gamma)
        return z_next, w + x - z_next

    return _named("admm", step, 2, gamma=gamma, lam=lam)


def davis_yin(gamma: _Number, lam: _Number = 1) -> _Algorithm:
    """Davis-Yin splitting: a prox of component 1, a gradient of 2, then a prox of 3."""
    gamma, lam = _positive(gamma, "gamma"), _rational(lam, "lam")

    def step(f: _Oracle, h: _Oracle, g: _Oracle, z: _Iterate) -> _Iterate:
        x = f.prox(z, gamma)
        return z + lam * (g.prox(2 * x - z - gamma * h.grad(x), gamma) - x)

    return _named("davis_yin", step, 3, gamma=gamma, lam=lam)


def chambolle_pock(tau: _Number, sigma: _Number, theta: _Number = 1) -> _Algorithm:
    """The Chambolle-Pock method with the identity as its linear operator; w is the dual iterate."""
    tau, sigma, theta = _positive(tau, "tau"), _positive(sigma, "sigma"), _rational(theta, "theta")

    def step(f: _Oracle, g: _Oracle, x: _Iterate, w: _Iterate) -> _Pair:
        x_next = f.prox(x - tau * w, tau)
        return x_next, g.prox_conjugate(w + sigma * (x_next + theta * (x_next - x)), sigma)

    return _named("chambolle_pock", step, 2, tau=tau, sigma=sigma, theta=theta)


def _composite(f: _Oracle, g: _Oracle, K: _Oracle, x: _Iterate) -> _Iterate:
    return f.grad(x) + K.T(g.grad(K(x)))


def _three_terms(f: _Oracle, g: _Oracle, h: _Oracle, K: _Oracle, x: _Iterate) -> _Iterate:
    return _composite(f, g, K, x) + h.grad(x)


def pdhg(tau: _Number, sigma: _Number, theta: _Number = 1) -> _Algorithm:
    """Chambolle and Pock's method for f(x) + g(K x); the components are f, g and K."""
    tau, sigma, theta = _positive(tau, "tau"), _positive(sigma, "sigma"), _rational(theta, "theta")

    def step(f: _Oracle, g: _Oracle, K: _Oracle, x: _Iterate, w: _Iterate) -> _Pair:
        x_next = f.prox(x - tau * K.T(w), tau)
        return x_next, g.prox_conjugate(w + sigma * K(x_next + theta * (x_next - x)), sigma)

    return _named("pdhg", step, 3, _composite, tau=tau, sigma=sigma, theta=theta)


def condat_vu(tau: _Number, sigma: _Number) -> _Algorithm:
    """Condat and Vu's method for f(x) + g(K x) + h(x); the components are f, g, h (smooth), K."""
    tau, sigma = _positive(tau, "tau"), _positive(sigma, "sigma")

    def step(f: _Oracle, g: _Oracle, h: _Oracle, K: _Oracle, x: _Iterate, w: _Iterate) -> _Pair:
        x_next = f.prox(x - tau * (h.grad(x) + K.T(w)), tau)
        return x_next, g.prox_conjugate(w + sigma * K(2 * x_next - x), sigma)

    return _named("condat_vu", step, 4, _three_terms, tau=tau, sigma=sigma)


def pd3o(tau: _Number, sigma: _Number) -> _Algorithm:
    """Yan's PD3O for f(x) + g(K x) + h(x); the components are f, g, h (smooth) and K."""
    tau, sigma = _positive(tau, "tau"), _positive(sigma, "sigma")

    def step(f: _Oracle, g: _Oracle, h: _Oracle, K: _Oracle, z: _Iterate, w: _Iterate) -> _Pair:
        x = f.prox(z, tau)
        forward = x - tau * h.grad(x)
        w_next = g.prox_conjugate(w + sigma * K(forward + x - z - tau * K.T(w)), sigma)
        return forward - tau * K.T(w_next), w_next

    return _named("pd3o", step, 4, _three_terms, tau=tau, sigma=sigma)


def linearised_admm(tau: _Number, gamma: _Number) -> _Algorithm:
    """ADMM for f(x) + g(K x) with penalty 1/gamma, whose step on f is a prox of length tau."""
    tau, gamma = _positive(tau, "tau"), _positive(gamma, "gamma")

    def step(
        f: _Oracle, g: _Oracle, K: _Oracle, x: _Iterate, z: _Iterate, w: _Iterate
    ) -> tuple[_Iterate, ...]:
        x_next = f.prox(x - tau / gamma * K.T(K(x) - z + w), tau)
        z_next = g.prox(K(x_next) + w, gamma)
        return x_next, z_next, w + K(x_next) - z_next

    return _named("linearised_admm", step, 3, _composite, tau=tau, gamma=gamma)


def extragradient(gamma: _Number, delta: _Number | None = None) -> _Algorithm:
    """The extragradient method: look ahead by gamma, then step by delta (gamma by default)."""
    gamma = _positive(gamma, "gamma")
    update = gamma if delta is None else _positive(delta, "delta")

    def step(F: _Oracle, x: _Iterate) -> _Iterate:
        return x - update * F.forward(x - gamma * F.forward(x))

    return _named("extragradient", step, 1, gamma=gamma, delta=update)


def optimistic_gradient(gamma: _Number) -> _Algorithm:
    """The optimistic gradient method: x+ = x - 2 gamma F(x) + gamma F(x_prev)."""
    gamma = _positive(gamma, "gamma")

    def step(F: _Oracle, x: _Iterate, x_prev: _Iterate) -> _Pair:
        return x - 2 * gamma * F.forward(x) + gamma * F.forward(x_prev), x

    return _named("optimistic_gradient", step, 1, gamma=gamma)


def forward_backward_forward(gamma: _Number) -> _Algorithm:
    """Tseng's method: two forward steps on component 1 around a resolvent of component 2."""
    gamma = _positive(gamma, "gamma")

    def step(F: _Oracle, G: _Oracle, x: _Iterate) -> _Iterate:
        y = G.resolvent(x - gamma * F.forward(x), gamma)
        return y - gamma * (F.forward(y) - F.forward(x))

    return _named("forward_backward_forward", step, 2, gamma=gamma)


def forward_reflected_backward(gamma: _Number) -> _Algorithm:
    """Malitsky and Tam's method: a reflected forward step on 1, a resolvent of component 2."""
    gamma = _positive(gamma, "gamma")

    def step(F: _Oracle, G: _Oracle, x: _Iterate, x_prev: _Iterate) -> _Pair:
        return G.resolvent(x - 2 * gamma * F.forward(x) + gamma * F.forward(x_prev), gamma), x

    return _named("forward_reflected_backward", step, 2, gamma=gamma)
