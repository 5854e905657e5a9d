"""One convex function, and steps that are fixed in advance."""

import math
from itertools import pairwise

import lyapunov_iqc as li
from lyapunov_iqc import algorithms

from .stating import F, Topic, contraction, distance, rational, square

topic = Topic("unconstrained_convex_minimization")


def descent(steps, error=0):
    def loop(f, x):
        for step in steps:
            x = x - step * f.grad(x, error=error)
        return x

    return loop


def extrapolated(step, momenta, error=0):
    def loop(f, x):
        y = x
        for momentum in momenta:
            x, before = y - step * f.grad(y, error=error), x
            y = x + momentum * (x - before)
        return x

    return loop


def heavy_ball(steps_and_momenta):
    def loop(f, x):
        before = x
        for step, momentum in steps_and_momenta:
            x, before = x - step * f.grad(x) + momentum * (x - before), x
        return x

    return loop


def simple_momenta(n):
    return [k / (k + 3) for k in range(n)]


def below_a_parabola(L):
    return li.Convex() & li.QuadraticGrowth(0, L)


@topic.states("gradient_descent", L=3, gamma=1 / 3, n=4)
def gradient_descent(L, gamma, n):
    return li.worst_case(descent([gamma] * n), li.SmoothConvex(L))


@topic.states("gradient_descent_quadratics", mu=0.3, L=3, gamma=1 / 3, n=4)
def on_quadratics(mu, L, gamma, n):
    return li.worst_case(descent([gamma] * n), li.Quadratic(mu, L))


@topic.states("gradient_descent_lc", mug=0.3, Lg=3, typeM="gen", muM=0.1, LM=1, gamma=1 / 3, n=3)
def after_a_linear_map(mug, Lg, typeM, muM, LM, gamma, n):
    """For a general map, which is typeM="gen", PEPit's problem makes no use of muM."""

    def gradient(g, K, x):
        return K.T(g.grad(K(x)))

    def loop(g, K, x):
        for _ in range(n):
            x = x - gamma * gradient(g, K, x)
        return x

    return li.worst_case(loop, [F(mug, Lg), li.Linear(norm=LM)], problem=gradient)


@topic.states("gradient_descent_qg_convex", L=1, gamma=0.2, n=4)
def with_bounded_growth(L, gamma, n):
    return li.worst_case(descent([gamma] * n), below_a_parabola(L))


@topic.states("gradient_descent_qg_convex_decreasing", L=1, n=6)
def with_shrinking_steps(L, n):
    u = [1]
    for _ in range(n):
        u.append((u[-1] + math.sqrt(u[-1] ** 2 + 8)) / 2)
    return li.worst_case(descent([1 / (L * each) for each in u[1:]]), below_a_parabola(L))


@topic.states("gradient_descent_silver_stepsize_convex", again={"n": 15}, L=10, n=7)
def silver_steps(L, n):
    return li.worst_case(algorithms.silver_steps(n, L), li.SmoothConvex(L))


@topic.states(
    "gradient_descent_silver_stepsize_strongly_convex", again={"n": 4}, L=3.2, mu=0.1, n=8
)
def silver_steps_with_curvature(L, mu, n):
    """Altschuler and Parrilo's schedule, for n a power of two."""

    def step(t):
        return (1 / L + t / mu) / (1 + t)

    z, inner = mu / L, []
    while len(inner) + 1 < n:
        ratio = 1 - z + math.hypot(1, 1 - z)
        z, inner = z * ratio, [*inner, step(z / ratio), *inner]
    return li.worst_case(descent([*inner, step(z)]), F(mu, L), metric="distance")


@topic.states("inexact_gradient_descent", L=1, mu=0.1, epsilon=0.1, n=2)
def inexact_descent(L, mu, epsilon, n):
    step = 2 / (L + mu + epsilon * (L - mu))
    return li.worst_case(descent([step] * n, epsilon), F(mu, L), initial="function_value")


@topic.states("subgradient_method", M=2, n=6, gamma=1 / (2 * math.sqrt(7)))
def subgradients(M, n, gamma):
    method = algorithms.gradient_descent(gamma)
    return li.worst_case(method, li.LipschitzConvex(M), iterations=n, over="best")


@topic.states("subgradient_method_rsi_eb", mu=0.1, L=1, gamma=0.1, n=4)
def with_a_restricted_secant(mu, L, gamma, n):
    member = li.RestrictedSecant(mu) & li.ErrorBound(0, L)
    return li.worst_case(descent([gamma] * n), member, metric="distance")


@topic.states("epsilon_subgradient_method", M=2, n=6, gamma=1 / math.sqrt(7), eps=0.1, R=1)
def approximate_subgradients(M, n, gamma, eps, R):
    """An eps-subgradient at x is the slope of a tangent, taken anywhere, within eps of f at x."""

    def loop(f, x, *contacts):
        xs = [x]
        for z in contacts:
            xs.append(xs[-1] - gamma * f.grad(z))
        return xs

    def limits(run):
        (f,), contacts = run.oracles, run.starts[1:]
        gaps = [
            f.value(x) - f.value(z) - f.grad(z) @ (x - z)
            for x, z in zip(run.outputs, contacts, strict=False)
        ]
        slopes = [square(f.grad(z)) / M**2 for z in (*contacts, run.end)]
        return [distance(run) / R**2, *slopes, *(gap / eps for gap in gaps)]

    return li.worst_case(loop, li.Convex(), over="best", initial=limits, radius=1, starts=n + 1)


@topic.states("heavy_ball_momentum", mu=0.1, L=1, alpha=0.5, beta=math.sqrt(0.475), n=2)
def constant_heavy_ball(mu, L, alpha, beta, n):
    return li.worst_case(heavy_ball([(alpha, beta)] * n), F(mu, L), initial="function_value")


@topic.states("heavy_ball_momentum_qg_convex", L=1, n=5)
def heavy_ball_with_bounded_growth(L, n):
    schedule = [(1 / (L * (k + 2)), k / (k + 2)) for k in range(n)]
    return li.worst_case(heavy_ball(schedule), below_a_parabola(L))


# PEPit's own run of these two has one step, which never reaches the momentum.
LONGER = {"mu": 0.02, "n": 10}


@topic.states("accelerated_gradient_convex", again=LONGER, mu=0, L=1, n=1)
def nesterov(mu, L, n):
    return li.worst_case(algorithms.accelerated_gradient(n, L), F(mu, L))


@topic.states("accelerated_gradient_convex_simplified", again=LONGER, mu=0, L=1, n=1)
def nesterov_with_simple_momenta(mu, L, n):
    return li.worst_case(extrapolated(1 / L, simple_momenta(n)), F(mu, L))


@topic.states("inexact_accelerated_gradient", L=1, epsilon=0.1, n=5)
def inexact_nesterov(L, epsilon, n):
    return li.worst_case(extrapolated(1 / L, simple_momenta(n), epsilon), li.SmoothConvex(L))


@topic.states("accelerated_gradient_strongly_convex", mu=0.1, L=1, n=2)
def nesterov_with_curvature(mu, L, n):
    momentum = (math.sqrt(L) - math.sqrt(mu)) / (math.sqrt(L) + math.sqrt(mu))
    return li.worst_case(
        extrapolated(1 / L, [momentum] * n),
        F(mu, L),
        initial=lambda run: run.value(run.start) + mu / 2 * distance(run),
    )


@topic.states("optimized_gradient", L=3, n=4)
def ogm(L, n):
    return li.worst_case(algorithms.ogm(n, L), li.SmoothConvex(L))


@topic.states("optimized_gradient_for_gradient", L=3, n=4)
def ogm_g(L, n):
    return li.worst_case(
        algorithms.ogm_g(n, L), li.SmoothConvex(L), metric="gradient_norm", initial="function_value"
    )


@topic.states("information_theoretic_exact_method", mu=0.001, L=1, n=15)
def item(mu, L, n):
    return li.worst_case(algorithms.item(n, mu, L), F(mu, L), metric="distance")


def momentum_step(f, x, move, step, momentum, lead):
    move = momentum * move - step * f.grad(x + lead * move)
    return x + move, move


@topic.states("triple_momentum", mu=0.1, L=1, n=4)
def triple_momentum(mu, L, n):
    r = 1 - math.sqrt(mu / L)
    momentum = r**2 / (2 - r)

    def loop(f, x):
        move = 0 * x
        for _ in range(n):
            x, move = momentum_step(f, x, move, (1 + r) / L, momentum, momentum / (1 + r))
        return x + r**2 / (1 - r**2) * move

    return li.worst_case(loop, F(mu, L))


@topic.states("robust_momentum", mu=0.1, L=1, lam=0.2)
def robust_momentum(mu, L, lam):
    """One step of the Lyapunov function of Cyrus, Hu, Van Scoy and Lessard."""
    # The function is only semidefinite, so rounded coefficients would leave no finite bound.
    mu, L = rational(mu), rational(L)
    r = rational(1 - lam * mu / L - (1 - lam) * math.sqrt(mu / L))
    step, momentum = (1 - r) ** 2 * (1 + r) / mu, L * r**3 / (L - mu)
    lead = momentum / (L * step)
    weight = mu * (L * (1 - r**2) - mu) / (2 * r * (1 - r))

    def loop(f, x, before):
        states = [(x, x - before)]
        for _ in range(2):
            states.append(momentum_step(f, *states[-1], step, momentum, lead))
        return states

    def energy(run, k):
        (f,), ((x, move), (new, new_move)) = run.oracles, list(pairwise(run.outputs))[k]
        y = x + lead * move
        excess = f.value(y) - mu / 2 * distance(run, y)
        slack = (L - mu) * excess - square(f.grad(y) - mu * (y - run.solution)) / 2
        return weight * distance(run, new + r**2 / (1 - r**2) * new_move) + slack

    return li.worst_case(
        loop, F(mu, L), metric=lambda run: energy(run, 1), initial=lambda run: energy(run, 0)
    )


@topic.states("proximal_point", gamma=3, n=4)
def proximal_point(gamma, n):
    return li.worst_case(algorithms.proximal_point(gamma), li.Convex(), iterations=n)


@topic.states(
    "accelerated_proximal_point", again={"n": 2}, A0=5, gammas=[k / 1.1 for k in (1, 2, 3)], n=3
)
def guler(A0, gammas, n):
    def loop(f, x):
        anchor, curvature = x, A0
        for gamma in gammas[:n]:
            # The positive root of share^2 = (1 - share) curvature gamma.
            share = 2 / (1 + math.sqrt(1 + 4 / (curvature * gamma)))
            y = x + share * (anchor - x)
            x = f.prox(y, gamma)
            anchor, curvature = anchor + (x - y) / share, (1 - share) * curvature
        return x

    return li.worst_case(
        loop, li.Convex(), initial=lambda run: run.value(run.start) + A0 / 2 * distance(run)
    )


@topic.states("cyclic_coordinate_descent", L=[1, 2, 10], n=9)
def cyclic_blocks(L, n):
    def loop(f, x):
        for k in range(n):
            x = x - li.blocks(f.grad(x), len(L))[k % len(L)] / L[k % len(L)]
        return x

    return li.worst_case(loop, li.BlockSmooth(*L))


tutorials = Topic("tutorials")


@tutorials.states("gradient_descent_contraction", L=1, mu=0.1, gamma=1, n=1)
def two_descents(L, mu, gamma, n):
    def loop(f, first, second):
        return [descent([gamma] * n)(f, x) for x in (first, second)]

    return contraction(loop, F(mu, L))


EXAMPLES = topic + tutorials
