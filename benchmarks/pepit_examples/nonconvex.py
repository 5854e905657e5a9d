"""Functions that are not convex."""

from itertools import permutations

import lyapunov_iqc as li
from lyapunov_iqc import algorithms

from .gradient_methods import descent
from .stating import F, Topic, square

topic = Topic("nonconvex_optimization")


STATIONARY = "we assume a stationary point, and a smooth function through given points can have one"


@topic.states("gradient_descent", restated=STATIONARY, L=1, gamma=1, n=5)
def gradient_descent(L, gamma, n):
    return li.worst_case(
        algorithms.gradient_descent(gamma),
        li.Smooth(L),
        iterations=n,
        over="best",
        initial=lambda run: run.value(run.start) - run.value(run.end),
    )


def dominated(mu, L):
    """A gradient step cannot go below the minimum, which bounds the gradient from above too."""
    floor = li.custom_class(
        "above the minimum", lambda a, b: a.f - b.f >= square(a.u) / (2 * L), at_solution=True
    )
    return li.Smooth(L) & li.GradientDominated(mu) & floor


LOJASIEWICZ = {"L": 1, "mu": 0.2, "gamma": 1, "n": 1}
SHARPER = "matrix inequalities for the class, between two points and the solution"


@topic.states("gradient_descent_quadratic_lojasiewicz_naive", **LOJASIEWICZ)
@topic.states("gradient_descent_quadratic_lojasiewicz_expensive", needs=SHARPER, **LOJASIEWICZ)
@topic.states(
    "gradient_descent_quadratic_lojasiewicz_intermediate",
    again={"alpha": 0.1},
    alpha=2 / 11,
    **LOJASIEWICZ,
)
def with_a_dominated_gradient(L, mu, gamma, n, alpha=None):
    """One problem three times. `alpha` picks one of a family of further inequalities."""

    def metric(run):
        (f,), points = run.oracles, [*run.points[0], run.end, run.solution]
        for a, b in permutations(points if alpha else (), 2):
            lower = f.divergence(a, b) + L / 2 * square(a - b)
            lower -= square(f.grad(a) - f.grad(b) + L * (a - b)) / (4 * L)
            below, above = (
                f.value(x) + sign * square(f.grad(x)) / (2 * L) for x, sign in ((a, -1), (b, 1))
            )
            more = (1 - alpha) ** 2 * (L + mu) * below - (L - mu) * above
            li.assume((1 - alpha) * (2 * mu - (L + mu) * alpha) * lower >= alpha * more)
        return f.value(run.end)

    return li.worst_case(
        descent([gamma] * n), dominated(mu, L), metric=metric, initial="function_value"
    )


@topic.states("difference_of_convex_algorithm", mu1=0.15, mu2=0.1, L1=2, L2=5, n=5)
def difference_of_convex(mu1, mu2, L1, L2, n):
    def loop(f, g, x):
        xs = [x]
        for _ in range(n):
            xs.append(f.grad_conjugate(g.grad(xs[-1])))
        return xs

    def value(run, x):
        f, g = run.oracles
        return f.value(x) - g.value(x)

    def metric(run):
        # The solution is a global minimiser, so no gradient step goes below it.
        li.assume(*(value(run, x) >= run.residual(x) / (2 * (L1 - mu2)) for x in run.outputs))
        return [run.residual(x) for x in run.outputs]

    return li.worst_case(
        loop,
        [F(mu1, L1), F(mu2, L2)],
        problem=lambda f, g, x: f.grad(x) - g.grad(x),
        metric=metric,
        initial=lambda run: value(run, run.start),
    )


EXAMPLES = topic
