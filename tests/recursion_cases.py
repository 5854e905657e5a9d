"""Methods with a counter, choices or side conditions, and one result of each kind about them."""

from fractions import Fraction

from shorthand import CONVEX, F, al

import lyapunov_iqc as li

SMOOTH, STRONG = li.SmoothConvex(1), F(1, 10)
DIFFERENTIABLE = CONVEX & li.Differentiable()


def with_momentum(shift):
    def step(f, x, x_prev, k):
        y = x + k / (k + shift) * (x - x_prev)
        return y - f.grad(y), x

    return li.trace(step, counter="k", start=lambda f, x: (x, x))


def random_steps(f, x):
    return x - li.random_choice([0.05, 0.25], [0.75, 0.25]) * f.grad(x)


def lost_gradients(f, x, x_prev):
    arrives = li.random_choice([1, 0], [0.8, 0.2])
    return x + 0.3 * (x - x_prev) - 0.12 * arrives * f.grad(x), x


def markov_link(f, x, link):
    link = li.random_choice(["up", "down"], [0.9, 0.1] if link == "up" else [0.5, 0.5])
    return x - 0.15 * f.grad(x) if link == "up" else x, link


def relative_noise(f, x):
    return x - 0.1 * (f.grad(x) + li.noise(like=f.grad(x), variance=0.5))


def drifting(f, x):
    return x - 0.1 * f.grad(x) + li.disturbance()


def repeated(step, count):
    def loop(f, x):
        for _ in range(count):
            x = step(f, x)
        return x

    return loop


def bregman_proximal_point(f, h, x):
    for _ in range(3):
        x = h.mirror_step(x, 2, f)
    return x


def noisy(f, x):
    return x - 0.1 * (f.grad(x) + li.noise())


def either_step(f, x):
    return x - li.any_choice([0.5, 1.5]) * f.grad(x)


def proximal_saga(n):
    """With the table's mean kept up to date in m."""

    def step(f, g, x, y, m):
        i = li.random_term()
        change = f[i].grad(x) - y[i]
        y[i] += change
        return g.prox(x - (change + m) / 40, Fraction(1, 40)), y, m + change / n

    def start(f, g, x):
        return x, f[:].grad(x), li.mean(f[:].grad(x))

    return li.trace(step, 2, terms=n, tables=["y"], start=start)


RESULTS = {
    "terms": lambda: li.linear_rate(proximal_saga(10), [STRONG, CONVEX]),
    "last_term": lambda: li.worst_case(al.saga(Fraction(1, 30), 20), STRONG, iterations=1),
    "agents": lambda: li.linear_rate(al.diging(0.03), [STRONG, li.Mixing(0.2, varying=True)]),
    "run_of_agents": lambda: li.worst_case(
        al.decentralised_gradient(0.05), [STRONG, li.Mixing(0.5, varying=True)], iterations=1
    ),
    "blocks": lambda: li.linear_rate(
        al.coordinate_descent([1, 0.25]), li.BlockSmooth(1, 4) & li.StronglyConvex(0.1)
    ),
    "anytime": lambda: li.anytime_rate(with_momentum(3), SMOOTH),
    "from_the_first_step": lambda: li.anytime_rate(al.proximal_gradient(1), [SMOOTH, CONVEX]),
    "anytime_flow": lambda: li.anytime_rate(al.nesterov_flow(), CONVEX),
    "flow": lambda: li.linear_rate(al.gradient_flow(), STRONG),
    "draws": lambda: li.linear_rate(li.trace(lost_gradients), STRONG),
    "modes": lambda: li.linear_rate(li.trace(markov_link, modes=["up", "down"]), STRONG),
    "interval": lambda: li.linear_rate(
        li.trace(lambda f, x: x - li.any_number(0.1, 0.19) * f.grad(x)), STRONG
    ),
    "side_condition": lambda: li.linear_rate(al.error_feedback(Fraction(2, 33), 0.5), STRONG),
    "peak": lambda: li.disturbance_gain(li.trace(drifting), STRONG),
    "mean": lambda: li.noise_gain(li.trace(noisy), STRONG),
    "noisy_run": lambda: li.worst_case(repeated(noisy, 2), STRONG, metric="distance"),
    "equations": lambda: li.worst_case(
        bregman_proximal_point, [CONVEX, CONVEX], initial="bregman_distance"
    ),
    "cases": lambda: li.worst_case(repeated(either_step, 1), SMOOTH),
    "ranges": lambda: li.prove_region(
        al.gradient_descent,
        lambda L: F(1, L),
        {"L": "(1, inf)", "gamma": "(0, 2/(L + 1)]"},
        rho=lambda gamma: (1 - gamma) ** 2,
    ),
    "pieces": lambda: li.find_formula(
        al.douglas_rachford,
        [F(1, 2), CONVEX],
        {"gamma": "(0, inf)"},
        analysis=li.contraction_factor,
    ),
}
