"""How often "no certificate" stays numerical, on seeded random methods, classes and options."""

import time
from collections import Counter, defaultdict

import numpy as np

import lyapunov_iqc as li
from lyapunov_iqc import algorithms as a

REFUSALS = 3000
F = li.SmoothStronglyConvex


def tracking(step):
    """Gradient tracking on two nodes."""

    def iteration(f, g, x, y, s, t):
        gap, drift = (y - x) / 4, (t + g.grad(y) - s - f.grad(x)) / 4
        return (
            x + gap - step * (s + f.grad(x)),
            y - gap - step * (t + g.grad(y)),
            s + drift,
            t - drift,
        )

    return li.trace(iteration, 2, start=lambda f, g, x, y: (x, y, 0 * x, 0 * y))


def averaging(step, delta):
    """Krasnoselskii-Mann iteration with momentum, for a fixed point."""
    return li.trace(
        lambda T, x, before: (x + step * (T(x) - x) + delta * (x - before), x),
        problem=lambda T, x: T(x) - x,
    )


def random_problem(random):
    def between(low, high):
        return round(float(random.uniform(low, high)), 3)

    def one_of(*options):
        return options[random.integers(len(options))]

    mu = one_of(0, 0.001, 0.01, 0.04, 0.1, 0.3)
    smooth, convex = F(mu, 1), one_of(li.Convex(), li.Convex(), li.Indicator(), F(0.1, 5))
    operator = (li.StronglyMonotone(mu) if mu else li.Monotone()) & li.Lipschitz(1)
    nonconvex = li.Smooth(1) & li.GradientDominated(mu or 0.2)
    step, delta, eta = between(0.05, 2.5), between(-0.3, 0.98), between(0, 1)
    error = between(0.05, 0.6)
    quadratic, inexact = (
        li.Quadratic(mu, 1),
        li.trace(lambda f, x: x - step * f.grad(x, error=error)),
    )
    return one_of(
        lambda: (a.heavy_ball(step * (1 + delta) * 0.8, delta), smooth),
        lambda: (a.momentum(step * 0.6, delta, eta), one_of(smooth, nonconvex, li.Sector(mu, 1))),
        lambda: (a.proximal_heavy_ball(step, delta * eta, delta * (1 - eta)), [smooth, convex]),
        lambda: (a.fista(step * 0.6, delta), [smooth, convex]),
        lambda: (a.douglas_rachford(step, between(0.5, 2.5)), [smooth, convex]),
        lambda: (a.davis_yin(step, between(0.5, 2)), [li.Monotone(), operator, li.Cocoercive(1)]),
        lambda: (a.chambolle_pock(step * 0.7, step * 0.7, eta), [convex, F(mu, np.inf)]),
        lambda: (a.pdhg(step * 0.7, 1, eta), [F(mu, np.inf), convex, li.Linear(1)]),
        lambda: (one_of(a.extragradient, a.optimistic_gradient)(step / 2), operator),
        lambda: (inexact, one_of(smooth, smooth, quadratic)),
        lambda: (a.proximal_heavy_ball(step, delta, 0), [quadratic, convex]),
        lambda: (tracking(step / 2), [smooth, one_of(smooth, quadratic)]),
        lambda: (averaging(step / 2, delta), li.Lipschitz(1 - mu)),
    )()


def random_question(random):
    method, classes = random_problem(random)
    options = [{}, {}, {}, {"history": 1}, {"steps": 2}, {"ansatz": "state"}]
    options = [*options, {"ansatz": "pointwise"}][random.integers(7)]
    rho, last = round(float(random.uniform(0.7, 1)), 3), bool(random.random() < 0.25)
    return [
        ("linear_rate", lambda: li.linear_rate(method, classes, **options)),
        (
            "sublinear_rate",
            lambda: li.sublinear_rate(method, classes, last_iterate=last, **options),
        ),
        ("find_certificate", lambda: li.find_certificate(method, classes, rho, **options)),
        ("contraction_factor", lambda: li.contraction_factor(method, classes)),
    ][random.choice(4, p=[0.3, 0.4, 0.2, 0.1])]


def refusals(count, seed=0):
    """Each with the name of its analysis. Questions that are not valid are passed over."""
    random = np.random.default_rng(seed)
    while count:
        try:
            name, ask = random_question(random)
            result = ask()
        except li.InputError:
            continue
        if result.status == "no_certificate":
            count -= 1
            yield name, result


def rows():
    kinds, seconds = defaultdict(Counter), defaultdict(list)
    for name, result in refusals(REFUSALS):
        start = time.process_time()
        kind = result.refutation.kind if result.refutation else "numerical"
        for group in (name, "all"):
            kinds[group][kind] += 1
            seconds[group].append(time.process_time() - start)
    yield "analysis", "refusals", "linear problem", "Farkas", "numerical", "median", "slowest"
    for name in sorted(kinds, key=lambda name: (name == "all", name)):
        found, total = kinds[name], kinds[name].total()
        numerical = f"{found['numerical']} ({found['numerical'] / total:.2%})"
        times = (f"{np.median(seconds[name]):.3f} s", f"{max(seconds[name]):.1f} s")
        yield (
            name,
            str(total),
            str(found["linear_problem"]),
            str(found["farkas"]),
            numerical,
            *times,
        )
