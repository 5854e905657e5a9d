"""Runs of every length, in units of PEPit's time for Chambolle-Pock at 20 steps.

Each row runs once, in a fresh process that first takes two steps of the same method.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import horizon

import lyapunov_iqc as li

al, CONVEX, SMOOTH = li.algorithms, li.Convex(), li.SmoothConvex(1)
STEP, LENGTHS = 0.9, (30, 100, 300, 1000)


def fista(N):
    def loop(f, g, x):
        y = x
        for k in range(N):
            x, before = g.prox(y - f.grad(y), 1), x
            y = x + k / (k + 3) * (x - before)
        return x

    return li.worst_case(loop, [SMOOTH, CONVEX]).bound, 2 / (N + 1) ** 2


def item(N, q=0.001):
    member = li.SmoothStronglyConvex(q, 1)
    # Taylor and Drori's bound is 1 / (1 + q A_N).
    A = 0
    for _ in range(N):
        A = ((1 + q) * A + 2 + 2 * ((1 + A) * (1 + q * A)) ** 0.5) / (1 - q) ** 2
    return li.worst_case(al.item(N, q, 1), member, metric="distance").bound, 1 / (1 + q * A)


def residual(method, classes, N):
    return li.worst_case(method, classes, iterations=N, metric="fixed_point_residual").bound


def douglas_rachford(N):
    return residual(al.douglas_rachford(1), [CONVEX] * 2, N), N**N / (N + 1) ** (N + 1)


def subgradient(N):
    loop = al.gradient_schedule([(N + 1) ** -0.5] * N)
    return li.worst_case(loop, li.LipschitzConvex(1), over="best").bound, (N + 1) ** -0.5


def averaged(N):
    result = li.worst_case(al.gradient_descent(1), SMOOTH, iterations=N, over="average")
    return result.bound, 1 / (2 * N)


def chambolle_pock(N):
    return residual(al.chambolle_pock(STEP, STEP), [CONVEX] * 2, N), None


def any_map(N):
    return residual(al.pdhg(STEP, STEP), [CONVEX, CONVEX, li.Linear(1)], N), None


def silver(N):
    return li.worst_case(al.silver_steps(N), SMOOTH).bound, None


def pepit_silver(N):
    from peers import pepit_steps_to_value

    steps = [1 + (1 + 2**0.5) ** ((k & -k).bit_length() - 2) for k in range(1, N + 1)]
    return pepit_steps_to_value(steps), None


def pepit_chambolle_pock(N):
    from peers import pepit_primal_dual

    return pepit_primal_dual(STEP, N), None


WORK = [
    ("PEPit: Chambolle-Pock", pepit_chambolle_pock, [20]),
    ("Chambolle-Pock", chambolle_pock, [20, 300]),
    ("Chambolle-Pock with any K", any_map, [20, 300]),
    ("FISTA", fista, LENGTHS),
    ("ITEM, mu / L = 0.001", item, LENGTHS),
    ("Douglas-Rachford", douglas_rachford, LENGTHS),
    ("the subgradient method's best iterate", subgradient, LENGTHS),
    ("averaged descent", averaged, LENGTHS),
    ("silver steps", silver, [50]),
    ("PEPit: silver steps", pepit_silver, [50]),
]


def measure(work, N):
    work(2)
    start = time.process_time()
    found = work(N)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / horizon.MEGABYTE
    return *found, time.process_time() - start, peak


def rows():
    yield "run", "bound", "over the textbook's", "processor time", "units", "peak memory"
    unit = None
    for name, work, lengths in WORK:
        for N in lengths:
            with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
                bound, textbook, seconds, peak = pool.submit(measure, work, N).result()
            unit = unit or seconds
            ratio = f"{bound / textbook:.7f}" if textbook else ""
            times = f"{seconds:.2f} s", f"{seconds / unit:.2f}"
            yield f"{name}, {N}", f"{bound:.8g}", ratio, *times, f"{peak:.0f} MB"
