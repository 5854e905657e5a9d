"""One step of a potential function, and its derivative along a flow."""

import math

import lyapunov_iqc as li

from .gradient_methods import descent
from .stating import Shifted, Topic, distance, rational, square

steps = Topic("potential_functions")
flows = Topic("continuous_time_models")
SHIFTED = "our bounds are not negative, and V' <= rate V is V' + V <= (1 + rate) V"
# A longer or shorter step makes these potentials grow without bound.
MATCHED = {"L": 4, "gamma": 0.25}


def largest(change, loop, member):
    """With no initial condition, the worst case is 0 or infinite."""
    return li.worst_case(loop, member, metric=change, initial=None)


def along_a_gradient_step(potential, L, gamma, n):
    def change(run):
        return potential(run, n + 1, run.end) - potential(run, n, run.start)

    return largest(change, descent([gamma]), li.SmoothConvex(L))


@steps.states("gradient_descent_lyapunov_1", again=MATCHED, L=1, gamma=1, n=10)
def value_and_distance(L, gamma, n):
    def potential(run, k, x):
        return k * run.value(x) + L / 2 * distance(run, x)

    return along_a_gradient_step(potential, L, gamma, n)


@steps.states("gradient_descent_lyapunov_2", again=MATCHED, L=1, gamma=1, n=10)
def with_the_gradient_too(L, gamma, n):
    def potential(run, k, x):
        gradient = k * (k + 2) * run.residual(x)
        return (2 * k + 1) * L * run.value(x) + gradient + L**2 * distance(run, x)

    return along_a_gradient_step(potential, L, gamma, n)


@steps.states("accelerated_gradient_method", again=MATCHED, L=1, gamma=1, lam=10)
def nesterov(L, gamma, lam):
    # The next weight solves new^2 - new = lam^2. The old is derived from it, to keep that exact.
    new = rational(0.5 + math.sqrt(0.25 + lam**2))

    def loop(f, x, z):
        y = x + (z - x) / new
        return y - gamma * f.grad(y), z - new / L * f.grad(y)

    def change(run):
        def potential(weight, x, z):
            return weight * run.value(x) + L / 2 * distance(run, z)

        return potential(new**2, *run.outputs[-1]) - potential(new**2 - new, *run.starts)

    return largest(change, loop, li.SmoothConvex(L))


def first_order(f, x):
    """A point, and its velocity along the gradient flow."""
    return x, -f.grad(x)


def second_order(friction):
    def flow(f, x, velocity):
        return x, velocity, -friction * velocity - f.grad(x)

    return flow


def decay_rate(flow, member, energy, derivative):
    result = li.worst_case(
        flow, member, metric=lambda run: derivative(run) + energy(run), initial=energy
    )
    return Shifted(result, -1)


@flows.states("gradient_flow_convex", t=2.5)
def gradient_flow(t):
    def derivative(run):
        """Of t (f - f*) + |x - x*|^2 / 2."""
        x, velocity = run.outputs[-1]
        return run.value(x) + (t * run.gradients[0][0] + x - run.solution) @ velocity

    return largest(derivative, first_order, li.Convex())


@flows.states("gradient_flow_strongly_convex", restated=SHIFTED, mu=0.1)
def gradient_flow_with_curvature(mu):
    return decay_rate(
        first_order,
        li.StronglyConvex(mu),
        lambda run: run.value(run.start),
        lambda run: run.gradients[0][0] @ run.outputs[-1][1],
    )


@flows.states("accelerated_gradient_flow_convex", t=3.4)
def su_boyd_candes(t):
    t = rational(t)

    def derivative(run):
        """Of t^2 (f - f*) + |2 (x - x*) + t x'|^2 / 2."""
        x, velocity, acceleration = run.outputs[-1]
        values = 2 * t * run.value(x) + t**2 * (run.gradients[0][0] @ velocity)
        return values + (2 * (x - run.solution) + t * velocity) @ (3 * velocity + t * acceleration)

    return largest(derivative, second_order(3 / t), li.Convex())


@flows.states("accelerated_gradient_flow_strongly_convex", restated=SHIFTED, mu=0.1)
def damped_oscillator(mu):
    root = math.sqrt(mu)

    def ahead(run):
        return root * (run.start - run.solution) + run.starts[1]

    def derivative(run):
        _, velocity, acceleration = run.outputs[-1]
        return run.gradients[0][0] @ velocity + ahead(run) @ (root * velocity + acceleration)

    return decay_rate(
        second_order(2 * root),
        li.StronglyConvex(mu),
        lambda run: run.value(run.start) + square(ahead(run)) / 2,
        derivative,
    )


EXAMPLES = steps + flows
