"""Time against the peers. Each repeat has new parameters, and our time includes the exact proof."""

import math
import statistics
import subprocess
import sys
import time

import numpy as np
import peers

import lyapunov_iqc as li

INF = math.inf
TWO_CONVEX = [(0, INF), (0, INF)]
# Each method's box of parameters, and its classes as (mu, L).
RATES = {
    "gradient_descent": ([(0.02, 0.19)], [(1, 10)]),
    "heavy_ball": ([(0.05, 0.15), (0, 0.7)], [(1, 10)]),
    "douglas_rachford": ([(0.2, 3), (0.5, 1.5)], [(1, 2), (0, INF)]),
    "davis_yin": ([(0.2, 0.6), (0.8, 1.2)], [(0, 10), (1, 2), (0, INF)]),
    "chambolle_pock": ([(0.8, 1.4), (0.8, 1.4), (0.25, 0.5)], [(0.05, 50), (0.05, 50)]),
}
MAP = {"tau": np.arange(50, 176) / 100, "theta": np.arange(0, 801) / 100}


def our_problem(name, parameters, curvatures):
    classes = [li.SmoothStronglyConvex(*pair) for pair in curvatures]
    return getattr(li.algorithms, name)(*parameters), classes


def our_rate(*problem, tol=1e-6):
    return li.linear_rate(*our_problem(*problem), tol=tol).rho


def our_region_point(*problem):
    return bool(li.sublinear_rate(*our_problem(*problem)))


def our_contraction(gamma, lam, beta, mu):
    classes = [li.Cocoercive(beta), li.StronglyMonotone(mu)]
    return li.contraction_factor(li.algorithms.douglas_rachford(gamma, lam), classes).rho


def draws(box, count):
    low, high = np.transpose(box)
    return np.random.default_rng(0).uniform(low, high, (count, len(box))).round(4).tolist()


def race(ours, theirs, problems):
    """The mean seconds of each after one warm-up, and how often they agree.

    They take turns in blocks of ten, so that a slow spell of the machine hits both.
    """
    warm_up, *timed = problems
    ours(*warm_up), theirs(*warm_up)
    seconds, answers = np.zeros(2), ([], [])
    for first in range(0, len(timed), 10):
        for side, solve in enumerate((ours, theirs)):
            start = time.perf_counter()
            answers[side].extend(solve(*problem) or 0 for problem in timed[first : first + 10])
            seconds[side] += time.perf_counter() - start
    agreed = sum(abs(one - other) < 1e-3 for one, other in zip(*answers, strict=True))
    return *(seconds / len(timed)), f"{agreed} of {len(timed)}"


def row(work, ours, theirs, agreed=""):
    def shown(seconds):
        return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:,.1f} s"

    return work, shown(ours), shown(theirs), f"{theirs / ours:.1f}", agreed


def region_points(pairs):
    return [("chambolle_pock", (tau, tau, theta), TWO_CONVEX) for tau, theta in pairs]


def start_up(*commands):
    seconds = [[] for _ in commands]
    for _ in range(9):
        for times, command in zip(seconds, commands, strict=True):
            start = time.perf_counter()
            subprocess.run([sys.executable, *command], check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    return map(statistics.median, seconds)


def rows():
    yield "work", "ours", "peer", "peer / ours", "answers within 1e-3"
    times = []
    for name, (box, curvatures) in RATES.items():
        raced = race(our_rate, peers.autolyap_rate, [(name, p, curvatures) for p in draws(box, 41)])
        times.append(raced[:2])
        yield row(f"rate to 1e-6: {name}", *raced)
    yield row("**rate to 1e-6, geometric mean**", *np.exp(np.log(times).mean(axis=0)))

    anywhere = region_points(draws([(0.5, 1.75), (0, 8)], 301))
    raced = race(our_region_point, peers.autolyap_region_point, anywhere)
    yield row("**O(1/k) point, anywhere on the Chambolle-Pock map**", *raced)
    inside = region_points(draws([(0.5, 1.1), (0.5, 1)], 101))
    yield row(
        "O(1/k) point, inside the region",
        *race(our_region_point, peers.autolyap_region_point, inside),
    )

    def converges(tau, theta):
        method = li.algorithms.chambolle_pock(tau, tau, theta)
        return li.sublinear_rate(method, [li.Convex(), li.Convex()])

    start = time.perf_counter()
    grid = li.sweep(converges, MAP, refine=8, workers=2, progress=False)
    yield row(
        "**the whole map, refined, two cores**",
        time.perf_counter() - start,
        raced[1] * grid.status.size,
    )

    problems = draws([(0.3, 3), (0.5, 1.8), (0.2, 2), (0.2, 2)], 101)
    yield row(
        "**contraction factor, against PEPit**",
        *race(our_contraction, peers.pepit_contraction, problems),
    )

    imported, helped, baseline = start_up(
        ["-c", "import lyapunov_iqc"],
        ["-m", "lyapunov_iqc", "--help"],
        ["-c", "import numpy, scipy.linalg"],
    )
    yield row("`import lyapunov_iqc`, against `import numpy, scipy.linalg`", imported, baseline)
    yield row("`lyapunov-iqc --help`, against the same", helped, baseline)
