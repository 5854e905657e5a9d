"""Time against the peers. Each repeat has new parameters, and our time includes the exact proof."""

import compileall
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
# Rates that no linear problem attains, so that the least rho has to be searched for.
HARD = {
    "heavy ball (0.1, 0.45) on F(1, 10)": ("heavy_ball", (0.1, 0.45), [(1, 10)]),
    "Davis-Yin (0.5, 1) on F(0, 15), F(1, 2), convex": (
        "davis_yin",
        (0.5, 1),
        [(0, 15), (1, 2), (0, INF)],
    ),
}
SILVER_CLASS = (0.1, 3.2)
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


def silver_schedule(mu, L, count=16):
    """Altschuler and Parrilo's steps, for a count that is a power of two."""

    def step(t):
        return (1 / L + t / mu) / (1 + t)

    z, inner = mu / L, []
    while len(inner) + 1 < count:
        ratio = 1 - z + math.hypot(1, 1 - z)
        z, inner = z * ratio, [*inner, step(z / ratio), *inner]
    return [*inner, step(z)]


def our_period(gammas, mu, L):
    return our_rate("periodic_gradient_descent", [gammas], [(mu, L)])


def our_period_contraction(gammas, mu, L):
    problem = our_problem("periodic_gradient_descent", [gammas], [(mu, L)])
    return li.contraction_factor(*problem).rho


def around(point):
    return [(0.99 * value, 1.01 * value) for value in point]


def draws(box, count):
    low, high = np.transpose(box)
    return np.random.default_rng(0).uniform(low, high, (count, len(box))).round(4).tolist()


def race(ours, theirs, problems):
    """The mean CPU seconds of each after one warm-up, and how often they agree.

    They take turns in blocks of ten, so that a slow spell of the machine hits both.
    """
    warm_up, *timed = problems
    ours(*warm_up), theirs(*warm_up)
    seconds, answers = np.zeros(2), ([], [])
    for first in range(0, len(timed), 10):
        for side, solve in enumerate((ours, theirs)):
            start = time.process_time()
            answers[side].extend(solve(*problem) or 0 for problem in timed[first : first + 10])
            seconds[side] += time.process_time() - start
    agreed = sum(abs(one - other) < 1e-3 for one, other in zip(*answers, strict=True))
    return *(seconds / len(timed)), f"{agreed} of {len(timed)}"


def shown(seconds):
    return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:,.1f} s"


def row(work, ours, theirs, agreed=""):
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


def rates():
    times = {}
    for name, (box, curvatures) in RATES.items():
        raced = race(our_rate, peers.autolyap_rate, [(name, p, curvatures) for p in draws(box, 41)])
        times[name] = raced[:2]
        yield row(f"rate to 1e-6: {name}", *raced)
    for work, (name, point, curvatures) in HARD.items():
        problems = [(name, p, curvatures) for p in draws(around(point), 31)]
        raced = race(our_rate, peers.autolyap_rate, problems)
        times[name] = raced[:2]
        yield row(f"**rate to 1e-6, hard: within 1% of {work}**", *raced)
    mean = np.exp(np.log([*times.values()]).mean(axis=0))
    yield row("**geometric mean: the two hard rates, and the other three methods**", *mean)


def regions():
    inside = draws([(0.5, 1.1), (0.5, 1)], 101)
    # For theta > 1/2 the edge is at tau^2 (1 + 2 theta) = 4.
    near_edge = [
        (round(share * 2 / math.sqrt(1 + 2 * theta), 4), theta)
        for share, theta in draws([(0.99, 0.999), (0.6, 2)], 101)
    ]
    for place, pairs in (("inside the region", inside), ("within 1% of its edge", near_edge)):
        raced = race(our_region_point, peers.autolyap_region_point, region_points(pairs))
        yield row(f"**O(1/k) point of Chambolle-Pock, {place}**", *raced)


def whole_map():
    anywhere = region_points(draws([(0.5, 1.75), (0, 8)], 301))
    raced = race(our_region_point, peers.autolyap_region_point, anywhere)
    yield row("O(1/k) point, anywhere on the Chambolle-Pock map", *raced)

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


def linear_maps():
    """The peers have no Lyapunov analysis with a linear map."""
    K, strong = li.Linear(norm=1), [li.StronglyConvex(0.5), li.SmoothConvex(2)]
    for work, analysis, classes in (
        ("O(1/k) point", li.sublinear_rate, [li.Convex(), li.Convex(), K]),
        ("rate to 1e-6", li.linear_rate, [*strong, K]),
    ):
        proved, seconds = [], []
        for point in draws([(0.5, 1.1), (0.5, 1.1), (0.6, 1)], 21):
            start = time.process_time()
            proved.append(bool(analysis(li.algorithms.pdhg(*point), classes)))
            seconds.append(time.process_time() - start)
        ours, count = shown(statistics.mean(seconds[1:])), f"{sum(proved[1:])} of 20 proved"
        yield f"{work}: Chambolle-Pock with a general K", ours, "", "", count


def contractions():
    problems = draws([(0.3, 3), (0.5, 1.8), (0.2, 2), (0.2, 2)], 101)
    yield row(
        "**contraction factor, against PEPit**",
        *race(our_contraction, peers.pepit_contraction, problems),
    )


def long_periods():
    curvatures = [SILVER_CLASS, *draws(around(SILVER_CLASS), 5)]
    problems = [(silver_schedule(*pair), *pair) for pair in curvatures]
    raced = race(our_period, peers.pepit_steps, problems)
    yield row("**16 silver steps on F(0.1, 3.2): `linear_rate`, against PEPit**", *raced)
    # The period pulls a run towards the solution, but it can push two runs apart.
    raced = race(our_period_contraction, peers.pepit_steps, problems)
    work = "**the same: `contraction_factor`, against the same solve**"
    yield row(work, *raced[:2], "another question: the period is no contraction")


def start_ups():
    # pip compiles an installed package, such as NumPy, but not an editable one.
    compileall.compile_dir(li.__path__[0], quiet=1)
    imported, helped, baseline = start_up(
        ["-c", "import lyapunov_iqc"],
        ["-m", "lyapunov_iqc", "--help"],
        ["-c", "import numpy, scipy.linalg"],
    )
    yield row("`import lyapunov_iqc`, against `import numpy, scipy.linalg`", imported, baseline)
    yield row("`lyapunov-iqc --help`, against the same", helped, baseline)


def rows():
    yield "work", "ours", "peer", "peer / ours", "answers within 1e-3"
    for part in (rates, regions, whole_map, linear_maps, contractions, long_periods, start_ups):
        yield from part()
