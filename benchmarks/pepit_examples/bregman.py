"""Steps in the geometry of a kernel h. Each new point is a free start, with side conditions."""

import math
from itertools import pairwise

import lyapunov_iqc as li

from .stating import CONDITIONS, Topic, provided, rational

convex = Topic("composite_convex_minimization")
nonconvex = Topic("nonconvex_optimization")


class Mixture:
    """A linear combination of two functions."""

    def __init__(self, f, a, g, b):
        self.grad = lambda x: a * f.grad(x) + b * g.grad(x)
        self.value = lambda x: a * f.value(x) + b * g.value(x)


def divergence(h, x, origin):
    return h.value(x) - h.value(origin) - h.grad(origin) @ (x - origin)


def asked_everywhere(f, g, *xs):
    for x in xs:
        f.grad(x), g.grad(x)
    return xs[-1]


def minimal_over_a_set(steps, others=()):
    """Each step is a point, and a slope that it minimises over a convex set with all the points."""
    points = [*(x for x, _ in steps), *others]
    return [slope @ (y - x) for x, slope in steps for y in points if y is not x]


def mirror_steps(f, h, xs, gamma):
    return [(new, gamma * f.grad(x) + h.grad(new) - h.grad(x)) for x, new in pairwise(xs)]


@convex.states("bregman_proximal_point", needs=CONDITIONS, gamma=3, n=5)
def proximal_point(gamma, n):
    def metric(run):
        (f, h), xs = run.oracles, run.starts
        misses = [gamma * f.grad(new) + h.grad(new) - h.grad(x) for x, new in pairwise(xs)]
        # A vector of the run is zero if it is at right angles to all the others.
        others = [*(x - run.solution for x in xs), *run.gradients[0], *run.gradients[1]]
        return provided([f.value(run.end)], zero=[v @ w for v in misses for w in others])

    return li.worst_case(
        asked_everywhere,
        [li.Convex(), li.Convex()],
        problem=lambda f, h, x: f.grad(x) + 0 * h.grad(x),
        starts=n + 1,
        metric=metric,
        initial=lambda run: divergence(run.oracles[1], run.solution, run.start),
    )


def no_lips(L, gamma, n, metrics):
    """For convex f and L h - f. The indicator lets the gradient of f at y* be any normal."""

    def kernel(run):
        return Mixture(run.oracles[0], 1 / L, run.oracles[1], 1 / L)

    def metric(run):
        f, h = run.oracles[0], kernel(run)
        steps = [*mirror_steps(f, h, run.starts, gamma), (run.solution, f.grad(run.solution))]
        return provided(metrics(f, h, run.starts), nonnegative=minimal_over_a_set(steps))

    def loop(f, rest, C, *xs):
        C.grad(xs[-1])
        return asked_everywhere(f, rest, *xs)

    return li.worst_case(
        loop,
        [li.Convex(), li.Convex(), li.Indicator()],
        problem=lambda f, rest, C, x: f.grad(x) + 0 * rest.grad(x) + C.grad(x),
        starts=n + 1,
        metric=metric,
        initial=lambda run: divergence(kernel(run), run.solution, run.start),
    )


@convex.states("no_lips_in_function_value", needs=CONDITIONS, L=1, gamma=0.5, n=3)
def no_lips_in_value(L, gamma, n):
    return no_lips(L, gamma, n, lambda f, h, xs: [f.value(xs[-1])])


@convex.states("no_lips_in_bregman_divergence", needs=CONDITIONS, L=1, gamma=1, n=10)
def no_lips_in_divergence(L, gamma, n):
    return no_lips(L, gamma, n, lambda f, h, xs: [divergence(h, *pair) for pair in pairwise(xs)])


def nonconvex_no_lips(L, gamma, n, move):
    """The components are L h - f and L h + f, which are convex."""

    def objective(run):
        return Mixture(run.oracles[0], -0.5, run.oracles[1], 0.5)

    def metric(run):
        h, xs = Mixture(run.oracles[0], 0.5 / L, run.oracles[1], 0.5 / L), run.starts
        steps = mirror_steps(objective(run), h, xs, gamma)
        moves = [move(h, x, new) for x, new in pairwise(xs)]
        return provided(moves, nonnegative=minimal_over_a_set(steps, [run.start]))

    return li.worst_case(
        asked_everywhere,
        [li.Convex(), li.Convex()],
        starts=n + 1,
        metric=metric,
        initial=lambda run: objective(run).value(run.start) - objective(run).value(run.end),
    )


@nonconvex.states("no_lips_1", needs=CONDITIONS, L=1, gamma=0.5, n=5)
def no_lips_from_the_old_point(L, gamma, n):
    return nonconvex_no_lips(L, gamma, n, lambda h, x, new: divergence(h, new, x))


@nonconvex.states("no_lips_2", needs=CONDITIONS, L=1, gamma=1, n=3)
def no_lips_from_the_new_point(L, gamma, n):
    return nonconvex_no_lips(L, gamma, n, divergence)


@convex.states("improved_interior_algorithm", needs=CONDITIONS, L=1, mu=1, c=1, lam=1, n=5)
def auslender_teboulle(L, mu, c, lam, n):
    """Only ever larger instances approach the worst case, so PEPit's solver stops short of it."""
    steps = []

    def loop(f, h, C, *zs):
        x, weight = zs[0], c
        for z, new in pairwise(zs):
            share = rational(2 / (1 + math.sqrt(1 + 4 / (weight * lam))))
            weight *= 1 - share
            slope = share / weight * f.grad(x + share * (z - x))
            steps.append((new, slope + h.grad(new) - h.grad(z)))
            x = x + share * (new - x)
        C.grad(x)
        return x

    def metric(run):
        f, x = run.oracles[0], run.end
        minima = [*steps, (run.solution, f.grad(run.solution))]
        return provided([f.value(x)], nonnegative=minimal_over_a_set(minima, [x]))

    def initial(run):
        f, h, _ = run.oracles
        return f.value(run.start) + c * divergence(h, run.solution, run.start)

    return li.worst_case(
        loop,
        [li.SmoothConvex(L), li.StronglyConvex(mu), li.Indicator()],
        problem=lambda f, h, C, x: f.grad(x) + 0 * h.grad(x) + C.grad(x),
        starts=n + 1,
        metric=metric,
        initial=initial,
    )


EXAMPLES = convex + nonconvex
