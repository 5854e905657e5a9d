"""Designs from gradient descent, on one core, against the best known values and a peer's time."""

import math
import time
from functools import partial

import horizon
import numpy as np

import lyapunov_iqc as li

al, F = li.algorithms, li.SmoothStronglyConvex
# The least known f(x_N) - f* for a schedule of N steps (arXiv 2410.12395), and our restarts.
SCHEDULES = {
    3: (0.042893, 12),
    5: (0.024071, 12),
    7: (0.016331, 24),
    8: (0.013934, 36),
    10: (0.010622, 48),
    25: (0.0034361, 8),
}


def descent(gamma):
    return {"gamma": gamma, "delta": 0, "eta": 0}


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def row(name, work, known, unit, peer):
    best, seconds = timed(work)
    value = best.result.bound or best.result.rho
    assert best
    return (
        name,
        f"{value:.7g}",
        f"{value / known - 1:+.0e}",
        f"{seconds:.2f} s",
        f"{seconds / unit:.3g} {peer}",
    )


def rows():
    yield "design", "proved", "against the known value", "processor time", "in units of"
    design = partial(li.design, workers=1, progress=False)
    design(al.momentum, F(1, 4), descent(0.25))

    def rate(**params):
        return li.linear_rate(al.momentum(**params), F(1, 100))

    box = {"gamma": (0.001, 0.04), "delta": (0, 1), "eta": (0, 1)}
    _, tuned = timed(lambda: li.tune(rate, box, progress=False))
    work = partial(design, al.momentum, F(1, 100), descent(0.01))
    yield row("`momentum` on F(1, 100)", work, 0.81, tuned, f"`tune`, {tuned:.1f} s")
    horizon.pepit(horizon.OGM, 3)
    _, unit = timed(lambda: horizon.pepit(horizon.OGM, 40))
    peer = (unit, f"PEPit's OGM 40, {unit:.1f} s")
    steps = partial(design, classes=F(0, 1), analysis=li.worst_case)
    work = partial(steps, al.fixed_step_method, start={"h": np.eye(10)})
    yield row("any method of 10 steps", work, horizon.closed_form(horizon.OGM, 10), *peer)
    peer = (unit, "the same")
    start = {"gamma": 0.05, "delta": [0, 0], "eta": [0, 0]}
    work = partial(design, partial(al.multistep, delay=1), F(1, 10), start)
    yield row("three states behind a delay, F(1, 10)", work, 1 - math.sqrt(0.1), *peer)
    whole = [(li.linear_rate, F(1, 100), 1)]
    work = partial(design, al.momentum, li.Quadratic(1, 100), descent(0.01), subject_to=whole)
    yield row("best on quadratics, converging on F(1, 100)", work, 0.849**2, *peer)
    options = {"analysis": li.noise_gain, "subject_to": [(li.linear_rate, F(1, 10), 0.64)]}
    robust = li.noise_gain(al.robust_momentum(1, 10, 0.8), F(1, 10)).bound
    work = partial(design, al.momentum, F(1, 10), descent(0.1), **options)
    yield row("least noise at rho 0.64, against robust momentum", work, robust, *peer)
    for count, (known, restarts) in SCHEDULES.items():
        work = partial(steps, al.gradient_schedule, start={"h": np.ones(count)}, restarts=restarts)
        yield row(f"a schedule of {count} steps, {restarts} restarts", work, known, *peer)
