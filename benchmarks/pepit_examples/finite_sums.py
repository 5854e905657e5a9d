"""Random choices among finitely many: the run makes each, and the metric takes their mean."""

import math

import lyapunov_iqc as li

from .stating import F, Topic, distance, square

topic = Topic("stochastic_and_randomized_convex_minimization")


def mean(terms):
    first, *others = terms
    return sum(others, first) / (1 + len(others))


def replaced(table, index, entry):
    return [*table[:index], entry, *table[index + 1 :]]


def mean_distance(run):
    return mean(distance(run, x) for x in run.outputs)


def stochastic_step(gamma):
    def loop(*arguments):
        *fs, x = arguments
        return [x - gamma * f.grad(x) for f in fs]

    return loop


@topic.states("sgd", L=1, mu=0.1, gamma=0.7, v=1, R=2, n=5)
def with_bounded_variance(L, mu, gamma, v, R, n):
    def limits(run):
        variance = mean(square(f.grad(run.solution)) for f in run.oracles)
        return [distance(run) / R**2, variance / v**2]

    return li.worst_case(
        stochastic_step(gamma), [F(mu, L)] * n, metric=mean_distance, initial=limits, radius=1
    )


@topic.states("sgd_overparametrized", L=1, mu=0.1, gamma=2.3, n=5)
def with_a_common_minimiser(L, mu, gamma, n):
    def common_zero(*arguments):
        *fs, x = arguments
        return tuple(f.grad(x) for f in fs)

    return li.worst_case(
        stochastic_step(gamma), [F(mu, L)] * n, metric=mean_distance, problem=common_zero
    )


def in_expectation(loop, classes, n, energy, problem=None):
    """The loop returns the next state for each choice: a point, and a table of n entries."""
    return li.worst_case(
        loop,
        classes,
        metric=lambda run: mean(energy(run, *state) for state in run.outputs),
        initial=lambda run: energy(run, *run.starts),
        problem=problem,
        starts=n + 1,
    )


@topic.states("saga", L=1, mu=0.1, n=5)
def saga(L, mu, n):
    """The Lyapunov function of Defazio, Bach and Lacoste-Julien."""
    gamma = 1 / (2 * (mu * n + L))

    def problem(g, *arguments):
        *fs, x = arguments
        return g.grad(x) + mean(f.grad(x) for f in fs)

    def loop(g, *arguments):
        fs, (x, *table) = arguments[:n], arguments[n:]
        stored = [f.grad(z) for f, z in zip(fs, table, strict=True)]
        directions = [f.grad(x) - u + mean(stored) for f, u in zip(fs, stored, strict=True)]
        return [
            (g.prox(x - gamma * d, gamma), *replaced(table, i, x)) for i, d in enumerate(directions)
        ]

    def energy(run, x, *table):
        divergence = mean(
            f.value(z) - f.grad(run.solution) @ (z - run.solution)
            for f, z in zip(run.oracles[1:], table, strict=True)
        )
        return divergence + distance(run, x) / (2 * gamma * (1 - gamma * mu) * n)

    return in_expectation(loop, [li.Convex(), *[F(mu, L)] * n], n, energy, problem)


@topic.states("point_saga", L=1, mu=0.01, n=10)
def point_saga(L, mu, n):
    """Defazio's method and Lyapunov function. The table holds gradients."""
    gamma = (math.sqrt((n - 1) ** 2 + 4 * n * L / mu) - (n - 1)) / (2 * L * n)

    def loop(*arguments):
        fs, (x, *table) = arguments[:n], arguments[n:]
        news = [
            f.prox(x + gamma * (u - mean(table)), gamma) for f, u in zip(fs, table, strict=True)
        ]
        return [(new, *replaced(table, i, fs[i].grad(new))) for i, new in enumerate(news)]

    def energy(run, x, *table):
        pairs = zip(run.oracles, table, strict=True)
        return distance(run, x) + mean(square(u - f.grad(run.solution)) for f, u in pairs) / (
            mu * L
        )

    return in_expectation(loop, [F(mu, L)] * n, n, energy)


PROJECTION = "the two blocks are the range and the kernel of an orthogonal projection"


def block_step(member, gamma, d, metric, initial):
    if d != 2:
        raise ValueError("one projection makes two blocks")
    projection = li.custom_class(
        "orthogonal projection",
        lambda a, b: (a.u - b.u) @ (a.y - b.y) == square(a.u - b.u),
        single_valued=True,
    )

    def loop(f, P, x):
        block = P(f.grad(x))
        return [x - gamma * block, x - gamma * (f.grad(x) - block)]

    return li.worst_case(
        loop,
        [member, projection],
        problem=lambda f, P, x: (f.grad(x), P(f.grad(x))),
        metric=metric,
        initial=initial,
    )


@topic.states(
    "randomized_coordinate_descent_smooth_strongly_convex",
    restated=PROJECTION,
    again={"d": 2},
    L=1,
    mu=0.1,
    gamma=2 / 1.1,
    d=2,
)
def random_blocks_with_curvature(L, mu, gamma, d):
    return block_step(F(mu, L), gamma, d, mean_distance, distance)


@topic.states(
    "randomized_coordinate_descent_smooth_convex",
    restated=PROJECTION,
    again={"d": 2, "t": 3},
    L=1,
    gamma=1,
    d=2,
    t=4,
)
def random_blocks(L, gamma, d, t):
    def potential(run, k, x):
        return (1 + k * gamma * L / d) * run.oracles[0].value(x) + L / 2 * distance(run, x)

    return block_step(
        li.SmoothConvex(L),
        gamma,
        d,
        lambda run: mean(potential(run, t, x) for x in run.outputs),
        lambda run: potential(run, t - 1, run.start),
    )


EXAMPLES = topic
