"""How much of the region that a grid finds is proved as one theorem, and in what time."""

import resource
import time
from fractions import Fraction

import numpy as np

import lyapunov_iqc as li

STEP = Fraction(1, 100)
CASES = {
    "heavy ball on F(0, 1)": (
        li.algorithms.heavy_ball,
        li.SmoothConvex(1),
        {"delta": (-1, 1), "gamma": (STEP, 3)},
    ),
    "Chambolle-Pock, both convex": (
        lambda tau, theta: li.algorithms.chambolle_pock(tau, tau, theta),
        [li.Convex(), li.Convex()],
        {"tau": (Fraction(1, 2), Fraction(7, 4)), "theta": (0, 8)},
    ),
}


def processor_seconds():
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def measure(family, classes, box):
    start, used = time.perf_counter(), processor_seconds()
    region = li.prove_region(family, classes, box, resolution=STEP, workers=2)
    seconds, used = time.perf_counter() - start, processor_seconds() - used
    axes = {name: np.arange(int(a / STEP), int(b / STEP) + 1) / 100 for name, (a, b) in box.items()}
    grid = li.sweep(lambda **at: li.sublinear_rate(family(**at), classes), axes, refine=8)
    found = np.argwhere(np.isin(grid.status, ("proved", "inferred_inside")))
    points = ({name: axes[name][k] for name, k in zip(axes, each, strict=True)} for each in found)
    held = sum(region.contains(**point) for point in points)
    share = f"{1000 * held // len(found) / 10}%"
    return f"{len(found):,}", share, f"{seconds:.0f} s", f"{used:.0f} s"


def rows():
    yield "region", "grid points in it", "of which proved", "time on two cores", "processor time"
    for name, case in CASES.items():
        yield name, *measure(*case)
