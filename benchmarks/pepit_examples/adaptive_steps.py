"""Steps that depend on the function: line searches and Polyak's rule."""

import lyapunov_iqc as li

from .gradient_methods import below_a_parabola
from .stating import F, Topic, square

searches = Topic("unconstrained_convex_minimization")
polyak = Topic("adaptive_methods")


def along_the_gradient(member, n, error):
    def loop(f, x):
        for _ in range(n):
            x = f.line_search(x, f.grad(x, error=error))
        return x

    return li.worst_case(loop, member, initial="function_value")


def over_the_span(member, n):
    def loop(f, x):
        gradients = []
        for _ in range(n):
            gradients.append(f.grad(x))
            x = f.line_search(x, *gradients)
        return x

    return li.worst_case(loop, member, metric="function_value")


@searches.states("gradient_exact_line_search", L=1, mu=0.1, n=2)
def steepest_descent(L, mu, n):
    return along_the_gradient(F(mu, L), n, 0)


@searches.states("inexact_gradient_exact_line_search", L=1, mu=0.1, epsilon=0.1, n=2)
def inexact_steepest_descent(L, mu, epsilon, n):
    return along_the_gradient(F(mu, L), n, epsilon)


@searches.states("conjugate_gradient", L=1, n=2)
def conjugate_gradients(L, n):
    return over_the_span(li.SmoothConvex(L), n)


@searches.states("conjugate_gradient_qg_convex", L=1, n=12)
def conjugate_gradients_with_bounded_growth(L, n):
    return over_the_span(below_a_parabola(L), n)


def polyak_step(member, gamma, ratio, quantity):
    """One step of length gamma, from a point where |grad f|^2 = ratio (f - f*)."""

    def loop(f, x):
        li.assume(square(f.grad(x)) == ratio * f.value(x))
        return x - gamma * f.grad(x)

    return li.worst_case(loop, member, metric=quantity, initial=quantity)


@polyak.states("polyak_steps_in_distance_to_optimum", L=1, mu=0.1, gamma=2 / 1.1)
def polyak_in_distance(L, mu, gamma):
    return polyak_step(F(mu, L), gamma, 2 / gamma, "distance")


@polyak.states("polyak_steps_in_function_value", L=1, mu=0.1, gamma=2 / 1.1)
def polyak_in_value(L, mu, gamma):
    return polyak_step(F(mu, L), gamma, 2 * L * (2 - L * gamma), "function_value")


EXAMPLES = searches + polyak
