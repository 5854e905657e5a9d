"""Projections, and the problems that PEPit solves again for a worst case of low dimension."""

import lyapunov_iqc as li

from . import composite, gradient_methods, nonconvex, operators
from .stating import Topic, distance, square

topic = Topic("low_dimensional_worst_cases_scenarios")
topic.states("frank_wolfe", L=1, D=1, n=10)(composite.frank_wolfe)
topic.states("gradient_descent", restated=nonconvex.STATIONARY, L=1, gamma=1, n=5)(
    nonconvex.gradient_descent
)
topic.states("halpern_iteration", n=10)(operators.halpern)
topic.states("inexact_gradient", L=1, mu=0.1, epsilon=0.1, n=6)(gradient_methods.inexact_descent)
topic.states("optimized_gradient", L=3, n=4)(gradient_methods.ogm)
topic.states("proximal_point", alpha=2.2, n=11)(operators.proximal_point)


def gap_between_sets(loop):
    """The loop returns a point of each set."""
    return li.worst_case(
        loop,
        [li.Indicator(), li.Indicator()],
        problem=lambda P, Q, x: (P.grad(x), Q.grad(x)),
        metric=lambda run: square(run.outputs[-1][0] - run.outputs[-1][1]),
        initial=distance,
    )


@topic.states("alternate_projections", n=10)
def alternating_projections(n):
    def loop(P, Q, x):
        for _ in range(n):
            x = Q.prox(P.prox(x, 1), 1)
        return P.prox(x, 1), x

    return gap_between_sets(loop)


@topic.states("averaged_projections", n=10)
def averaged_projections(n):
    def loop(P, Q, x):
        for _ in range(n):
            x = (P.prox(x, 1) + Q.prox(x, 1)) / 2
        return P.prox(x, 1), Q.prox(x, 1)

    return gap_between_sets(loop)


@topic.states("dykstra", n=10)
def dykstra(n):
    def loop(P, Q, x):
        normals = {P: 0 * x, Q: 0 * x}
        for C in (P, Q) * n:
            outside = x + normals[C]
            x = C.prox(outside, 1)
            normals[C] = outside - x
        return P.prox(x, 1), x

    return gap_between_sets(loop)


EXAMPLES = topic
