"""Steps in the geometry of a kernel h."""

import math
from itertools import pairwise, permutations

import lyapunov_iqc as li

from .stating import Topic, rational, square

convex = Topic("composite_convex_minimization")
nonconvex = Topic("nonconvex_optimization")
CONVEX, INDICATOR = li.Convex(), li.Indicator()


@convex.states("bregman_proximal_point", gamma=3, n=5)
def proximal_point(gamma, n):
    def loop(f, h, x):
        for _ in range(n):
            x = h.mirror_step(x, gamma, f)
        return x

    return li.worst_case(loop, [CONVEX, CONVEX], initial="bregman_distance")


def no_lips(gamma, n):
    def loop(f, C, h, x):
        xs = [x]
        for _ in range(n):
            xs.append(h.mirror_step(xs[-1], gamma, f.grad(xs[-1]), C))
        return xs

    return loop


def convex_no_lips(L, gamma, n, metrics):
    """That L h - f is convex is assumed of all pairs of points."""

    def metric(run):
        f, _, h = run.oracles
        for a, b in permutations([*run.outputs, run.solution], 2):
            li.assume(f.divergence(a, b) <= L * h.divergence(a, b))
        return metrics(f, h, run.outputs)

    classes = [CONVEX, INDICATOR, CONVEX]
    return li.worst_case(no_lips(gamma, n), classes, metric=metric, initial="bregman_distance")


@convex.states("no_lips_in_function_value", L=1, gamma=0.5, n=3)
def no_lips_in_value(L, gamma, n):
    return convex_no_lips(L, gamma, n, lambda f, h, xs: f.value(xs[-1]))


@convex.states("no_lips_in_bregman_divergence", L=1, gamma=1, n=10)
def no_lips_in_divergence(L, gamma, n):
    return convex_no_lips(L, gamma, n, lambda f, h, xs: [h.divergence(*x) for x in pairwise(xs)])


def nonconvex_no_lips(L, gamma, n, move):
    """That L h - f and L h + f are convex is assumed of all pairs of points."""

    def metric(run):
        f, _, h = run.oracles
        for a, b in permutations(run.outputs, 2):
            li.assume(*(sign * f.divergence(a, b) <= L * h.divergence(a, b) for sign in (1, -1)))
        return [move(h, x, new) for x, new in pairwise(run.outputs)]

    classes = [li.Differentiable(), INDICATOR, CONVEX]
    return li.worst_case(
        no_lips(gamma, n),
        classes,
        metric=metric,
        initial=lambda run: run.value(run.start) - run.value(run.end),
    )


@nonconvex.states("no_lips_1", L=1, gamma=0.5, n=5)
def no_lips_from_the_old_point(L, gamma, n):
    return nonconvex_no_lips(L, gamma, n, lambda h, x, new: h.divergence(new, x))


@nonconvex.states("no_lips_2", L=1, gamma=1, n=3)
def no_lips_from_the_new_point(L, gamma, n):
    return nonconvex_no_lips(L, gamma, n, lambda h, x, new: h.divergence(x, new))


@convex.states(
    "improved_interior_algorithm",
    within=10**7,
    again={"L": 2, "mu": 2, "lam": 1, "c": 1},
    L=1,
    mu=1,
    c=1,
    lam=1,
    n=5,
)
def auslender_teboulle(L, mu, c, lam, n, size=None):
    """Only ever larger instances approach the worst case, so PEPit's solver stops short of it."""

    def loop(f, C, h, x):
        z, weight = x, c
        for _ in range(n):
            share = rational(2 / (1 + math.sqrt(1 + 4 / (weight * lam))))
            weight *= 1 - share
            z = h.mirror_step(z, share / weight, f.grad(x + share * (z - x)), C)
            x = x + share * (z - x)
        return x

    def initial(run):
        f, _, h = run.oracles
        li.assume(*[square(f.grad(run.solution)) <= size] if size else ())
        return f.value(run.start) + c * h.divergence(run.solution, run.start)

    classes = [li.SmoothConvex(L), INDICATOR, li.StronglyConvex(mu)]
    return li.worst_case(loop, classes, metric="function_value", initial=initial)


EXAMPLES = convex + nonconvex
