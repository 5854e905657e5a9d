"""The worst case after N steps, against the peers. Our time includes the exact proof.

Each solve has a fresh process, which first solves three steps of the same method to warm up.
"""

import math
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import NamedTuple

import lyapunov_iqc as li

DESCENT, NESTEROV, OGM, SILVER = "gradient descent", "Nesterov's method", "OGM", "silver steps"
# Solves are repeated until they have taken this many seconds. The fastest counts, for each tool,
# since a shared machine has slow spells that outlast a short solve.
PATIENCE = 10
# In the unit of ru_maxrss.
MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


def closed_form(method, N):
    """The worst f(x_N) - f* for L = 1 and |x_0 - x*| = 1. None is known for Nesterov's method."""
    theta = 1
    for factor in [4] * (N - 1) + [8]:
        theta = (1 + math.sqrt(1 + factor * theta**2)) / 2
    return {
        DESCENT: 1 / (4 * N + 2),
        OGM: 1 / (2 * theta**2),
        SILVER: 1 / (4 * (1 + math.sqrt(2)) ** math.log2(N + 1) - 2),
    }.get(method)


def ours(method, N):
    if method == DESCENT:
        descent = li.algorithms.gradient_descent(1)
        return li.worst_case(descent, li.SmoothConvex(1), iterations=N, progress=False).bound
    name = {NESTEROV: "accelerated_gradient", OGM: "ogm", SILVER: "silver_steps"}[method]
    return li.worst_case(getattr(li.algorithms, name)(N), li.SmoothConvex(1), progress=False).bound


# The peers are imported where they are used, so that our peak memory is ours alone.
def pepit(method, N):
    from PEPit.examples import unconstrained_convex_minimization as examples

    example = {
        OGM: examples.wc_optimized_gradient,
        SILVER: examples.wc_gradient_descent_silver_stepsize_convex,
    }[method]
    return example(L=1, n=N, solver="CLARABEL", verbose=-1)[0]


def autolyap(method, N):
    from autolyap import IterationDependent, algorithms, problemclass
    from peers import SET_UP

    run = (
        algorithms.OptimizedGradientMethod(1, N) if method == OGM else algorithms.GradientMethod(1)
    )
    Q_0, q_0 = IterationDependent.get_parameters_distance_to_solution(run, 0)
    Q_N, q_N = IterationDependent.get_parameters_function_value_suboptimality(run, N)
    problem = problemclass.InclusionProblem([problemclass.SmoothConvex(1)])
    return IterationDependent.search_lyapunov(
        problem, run, N, Q_0, Q_N, q_0, q_N, SET_UP["solver_options"], verbosity=0
    )["c_K"]


TOOLS = {"ours": ours, "PEPit": pepit, "AutoLyap": autolyap}


class Measured(NamedTuple):
    bound: float | None
    seconds: float
    megabytes: float


def measure(tool, method, N):
    TOOLS[tool](method, 3)
    times = []
    while sum(times) < PATIENCE:
        start = time.process_time()
        bound = TOOLS[tool](method, N)
        times.append(time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measured(bound, min(times), peak / MEGABYTE)


@cache
def measured(*case):
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(measure, *case).result()


# Each of our solves, and the solves that it is set against.
WORK = [
    (OGM, 40, [("PEPit", OGM, 40), ("AutoLyap", OGM, 40)]),
    (OGM, 100, [("PEPit", OGM, 40), ("AutoLyap", OGM, 100)]),
    (DESCENT, 1000, [("AutoLyap", DESCENT, 1000), ("ours", DESCENT, 100)]),
    (NESTEROV, 1000, [("AutoLyap", DESCENT, 1000), ("ours", NESTEROV, 100)]),
    (OGM, 1000, [("AutoLyap", OGM, 1000)]),
    (SILVER, 31, [("PEPit", SILVER, 31)]),
]


def cells(tool, method, N):
    (bound, seconds, megabytes), truth = measured(tool, method, N), closed_form(method, N)
    if bound is None:
        error = "no answer"
    else:
        error = f"{bound / truth - 1:.0e}" if truth else f"no closed form; the bound is {bound:.7g}"
    return f"{tool}: {method}, {N}", f"{seconds:.3g} s", error, f"{megabytes:.0f} MB"


def rows():
    yield "steps", "processor time", "error against the closed form", "peak memory", "time / ours"
    for method, N, rivals in WORK:
        name, *figures = cells("ours", method, N)
        yield f"**{name}**", *figures, ""
        for rival in rivals:
            ratio = measured(*rival).seconds / measured("ours", method, N).seconds
            yield *cells(*rival), f"{ratio:.3g}"
