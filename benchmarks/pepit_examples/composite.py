"""Sums of convex functions, with exact and inexact proximal steps."""

import math

import lyapunov_iqc as li
from lyapunov_iqc import algorithms

from .gradient_methods import simple_momenta
from .stating import F, Topic, contraction, distance, rational, square

exact = Topic("composite_convex_minimization")
inexact = Topic("inexact_proximal_methods")


def forward_backward(smooth, gamma, n):
    method = algorithms.proximal_gradient(gamma)
    return li.worst_case(method, [smooth, li.Convex()], iterations=n, metric="distance")


@exact.states("proximal_gradient", L=1, mu=0.1, gamma=1, n=2)
def proximal_gradient(L, mu, gamma, n):
    return forward_backward(F(mu, L), gamma, n)


@exact.states("proximal_gradient_quadratics", L=1, mu=0.1, gamma=1, n=2)
def proximal_gradient_on_quadratics(L, mu, gamma, n):
    return forward_backward(li.Quadratic(mu, L), gamma, n)


@exact.states("accelerated_proximal_gradient", L=1, mu=0, n=4)
def fista(L, mu, n):
    return li.worst_case(algorithms.accelerated_proximal_gradient(n, L), [F(mu, L), li.Convex()])


@exact.states("accelerated_proximal_gradient_simplified", L=1, mu=0, n=4)
def fista_with_simple_momenta(L, mu, n):
    def loop(f, g, x):
        y = x
        for momentum in simple_momenta(n):
            x, before = g.prox(y - f.grad(y) / L, 1 / L), x
            y = x + momentum * (x - before)
        return x

    return li.worst_case(loop, [F(mu, L), li.Convex()])


def douglas_rachford(gamma, relaxation, momenta):
    def loop(f, g, z):
        ahead = z
        for momentum in momenta:
            near = f.prox(ahead, gamma)
            far = g.prox(2 * near - ahead, gamma)
            z, before = ahead + relaxation * (far - near), z
            ahead = z + momentum * (z - before)
        return far

    return loop


@exact.states("douglas_rachford_splitting", L=1, alpha=1, theta=1, n=9)
def douglas_rachford_in_value(L, alpha, theta, n):
    return li.worst_case(
        douglas_rachford(alpha, theta, [0] * n),
        [li.SmoothConvex(L), li.Convex()],
        initial=lambda run: distance(run, run.points[0][0]),
    )


# PEPit's own run has two steps, which never reach the momentum.
@exact.states("accelerated_douglas_rachford_splitting", again={"n": 6}, mu=0.1, L=1, alpha=0.9, n=2)
def fast_douglas_rachford(mu, L, alpha, n):
    relaxation = (1 - alpha * L) / (1 + alpha * L)
    loop = douglas_rachford(alpha, relaxation, [0, *simple_momenta(n - 1)])
    return li.worst_case(loop, [F(mu, L), li.Convex()])


def iterated(step, n, starts):
    for _ in range(n):
        starts = [step(z) for z in starts]
    return starts


@exact.states("douglas_rachford_splitting_contraction", mu=0.1, L=1, alpha=3, theta=1, n=2)
def douglas_rachford_twice(mu, L, alpha, theta, n):
    def loop(f, g, first, second):
        def step(z):
            near = f.prox(z, alpha)
            return z + theta * (g.prox(2 * near - z, alpha) - near)

        return iterated(step, n, [first, second])

    return contraction(loop, [li.Convex(), F(mu, L)])


@exact.states("three_operator_splitting", mu1=0.1, L1=10, L3=1, alpha=1, theta=1, n=4)
def davis_yin_twice(mu1, L1, L3, alpha, theta, n):
    def loop(f, h, g, first, second):
        def step(z):
            near = f.prox(z, alpha)
            return z + theta * (g.prox(2 * near - z - alpha * h.grad(near), alpha) - near)

        return iterated(step, n, [first, second])

    return contraction(loop, [li.Convex(), li.SmoothConvex(L3), F(mu1, L1)])


def bounded_set(diameter):
    return li.Indicator() & li.BoundedDomain(diameter)


@exact.states("frank_wolfe", L=1, D=1, R=math.inf, center=None, n=10)
def frank_wolfe(L, D, n, R=math.inf, center=None):
    """With R infinite, PEPit's problem has no ball about `center`."""

    def loop(f, g, x):
        g.value(x)  # the start is in the set
        for k in range(n):
            x = x + 2 / (k + 2) * (g.grad_conjugate(-f.grad(x)) - x)
        return x

    return li.worst_case(loop, [li.SmoothConvex(L), bounded_set(D)], initial=None)


@inexact.states("relatively_inexact_proximal_point_algorithm", n=8, gamma=10, sigma=0.65)
def inexact_proximal_point(n, gamma, sigma):
    def loop(f, x):
        for _ in range(n):
            x = f.prox(x, gamma, error=sigma)
        return x

    return li.worst_case(loop, li.Convex())


@inexact.states(
    "partially_inexact_douglas_rachford_splitting",
    mu=0.1,
    L=5,
    n=5,
    gamma=1.4,
    sigma=0.2,
)
def inexact_douglas_rachford(mu, L, n, gamma, sigma):
    """Eckstein and Yao's method. An inexact prox of f is any point that passes a test."""

    def loop(f, g, z):
        for _ in range(n):
            near = li.any_vector()
            target = z - gamma * f.grad(near)
            far = g.prox(near - gamma * f.grad(near), gamma)
            li.assume(square(near - target) <= sigma**2 * square(far - target))
            z = z + far - near
        return z

    def from_rest(run, z):
        return distance(run, z - gamma * run.oracles[0].grad(run.solution))

    return li.worst_case(
        loop,
        [F(mu, L), li.Convex()],
        metric=lambda run: from_rest(run, run.end),
        initial=lambda run: from_rest(run, run.start),
    )


@inexact.states("accelerated_inexact_forward_backward", L=1.3, zeta=0.45, n=11)
def inexact_fista(L, zeta, n):
    """Barré, Taylor and Bach's method. A prox is any primal and dual pair with a small gap."""
    L, zeta = rational(L), rational(zeta)

    def loop(f, g, x):
        z, total, step = x, 0, (1 - zeta**2) / L
        for _ in range(n):
            weight = rational(step / 2 + math.sqrt(step**2 / 4 + step * total))
            total += weight
            y = x + weight / total * (z - x)
            contact = g.prox(y - f.grad(y) / L + li.any_vector(), 1 / L)
            direction = f.grad(y) + g.grad(contact)
            new = y - direction / L + li.any_vector()
            gap = g.divergence(new, contact) + L / 2 * square(new - y + direction / L)
            li.assume(gap <= zeta**2 / (2 * L) * square(direction))
            x, z = new, z - weight * direction
        return x

    return li.worst_case(loop, [li.SmoothConvex(L), li.Convex()])


EXAMPLES = exact + inexact
