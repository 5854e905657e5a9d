"""Steps that depend on the function: line searches and Polyak's rule.

The point that a search finds is a free start, and what is known of it is a side condition.
"""

from itertools import combinations, pairwise

import lyapunov_iqc as li

from .gradient_methods import below_a_parabola, descent
from .stating import CONDITIONS, F, Topic, distance, provided, square

searches = Topic("unconstrained_convex_minimization")
polyak = Topic("adaptive_methods")


def searched(member, n, orthogonal, initial):
    """`orthogonal` gives the pairs of vectors at right angles, from f and the points."""

    def loop(f, *xs):
        for x in xs:
            f.grad(x)
        return xs[-1]

    def metric(run):
        pairs = orthogonal(*run.oracles, run.starts)
        return provided([run.value(run.end)], zero=[v @ w for v, w in pairs])

    return li.worst_case(loop, member, metric=metric, initial=initial, starts=n + 1)


def first_value(run):
    return run.value(run.start)


def along_the_gradient(error):
    def orthogonal(f, xs):
        for x, new in pairwise(xs):
            yield f.grad(new), f.grad(x, error=error)
            yield f.grad(new), new - x

    return orthogonal


def over_the_span(f, xs):
    for earlier, x in combinations(xs, 2):
        yield f.grad(x), f.grad(earlier)
        yield f.grad(x), x - earlier


@searches.states("gradient_exact_line_search", needs=CONDITIONS, L=1, mu=0.1, n=2)
def steepest_descent(L, mu, n):
    return searched(F(mu, L), n, along_the_gradient(0), first_value)


@searches.states(
    "inexact_gradient_exact_line_search", needs=CONDITIONS, L=1, mu=0.1, epsilon=0.1, n=2
)
def inexact_steepest_descent(L, mu, epsilon, n):
    return searched(F(mu, L), n, along_the_gradient(epsilon), first_value)


@searches.states("conjugate_gradient", needs=CONDITIONS, L=1, n=2)
def conjugate_gradients(L, n):
    return searched(li.SmoothConvex(L), n, over_the_span, distance)


@searches.states("conjugate_gradient_qg_convex", needs=CONDITIONS, L=1, n=12)
def conjugate_gradients_with_bounded_growth(L, n):
    return searched(below_a_parabola(L), n, over_the_span, distance)


def polyak_step(member, gamma, ratio, quantity):
    """One step of length gamma, from a point where |grad f|^2 = ratio (f - f*)."""

    def metric(run):
        rule = square(run.gradients[0][0]) - ratio * first_value(run)
        return provided([quantity(run, run.end)], zero=[rule])

    return li.worst_case(
        descent([gamma]), member, metric=metric, initial=lambda run: quantity(run, run.start)
    )


@polyak.states("polyak_steps_in_distance_to_optimum", needs=CONDITIONS, L=1, mu=0.1, gamma=2 / 1.1)
def polyak_in_distance(L, mu, gamma):
    return polyak_step(F(mu, L), gamma, 2 / gamma, distance)


@polyak.states("polyak_steps_in_function_value", needs=CONDITIONS, L=1, mu=0.1, gamma=2 / 1.1)
def polyak_in_value(L, mu, gamma):
    return polyak_step(F(mu, L), gamma, 2 * L * (2 - L * gamma), lambda run, x: run.value(x))


EXAMPLES = searches + polyak
