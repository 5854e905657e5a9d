"""How the time and memory of one proved rate grow. Each case runs in a fresh process."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import numpy as np

import lyapunov_iqc as li

CASES = [
    *((states, 1, 0) for states in (2, 5, 10, 20)),
    *((2, components, 0) for components in (2, 5, 10)),
    (20, 10, 0),
    *((2, 1, history) for history in (2, 5, 10)),
]


def long_memory_method(states, components):
    """Momentum from every past iterate; a gradient of each component, and a prox of the last."""
    weights = [Fraction(1, 5 * lag * (lag + 1)) for lag in range(1, states)]
    update = [1 + sum(weights), *(-weight for weight in weights)]
    steps = [Fraction(-1, 10 * components)] * components
    shift, zero = np.eye(states, dtype=int).tolist(), [0] * components
    C, D = [shift[0]] * components, [zero] * components
    if components > 1:
        C[-1], D[-1] = update, steps
    return li.Algorithm([update, *shift[:-1]], [steps, *[zero] * (states - 1)], C, D)


def measure(states, components, history):
    li.linear_rate(li.algorithms.gradient_descent(0.1), li.SmoothStronglyConvex(1, 10))
    classes = [li.SmoothStronglyConvex(1, 10)] * components
    start = time.process_time()
    result = li.linear_rate(long_memory_method(states, components), classes, history=history)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )
    return f"{result.status}, {result.rho}", f"{seconds:.3g} s", f"{peak:.0f} MB"


def rows():
    yield "states", "components", "history", "result", "CPU time", "peak memory"
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        for case in CASES:
            yield *map(str, case), *pool.submit(measure, *case).result()
