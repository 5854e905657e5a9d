"""Clarabel, called directly."""

import clarabel
import numpy as np
import scipy.sparse

from .conic import Candidate, ConicProblem, SolverError

_USABLE = {"Solved", "AlmostSolved", "InsufficientProgress", "MaxIterations", "NumericalError"}


def solve(problem: ConicProblem) -> Candidate:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.chordal_decomposition_enable = False
    settings.equilibrate_enable = False  # the columns arrive orthonormal
    settings.max_threads = 1
    settings.max_iter = 60
    height, width = problem.matrix.shape
    # Built from raw arrays, because converting a dense matrix costs more than a small solve.
    constraints = scipy.sparse.csc_array(
        (
            -problem.matrix.ravel(order="F"),
            np.tile(np.arange(height), width),
            np.arange(width + 1) * height,
        ),
        shape=(height, width),
    )
    cones = [
        clarabel.NonnegativeConeT(problem.cone.scalars),
        *(clarabel.PSDTriangleConeT(size) for size in problem.cone.sizes if size),
    ]
    solution = clarabel.DefaultSolver(
        scipy.sparse.csc_array((width, width)),
        problem.cost,
        constraints,
        problem.offset,
        cones,
        settings,
    ).solve()
    if str(solution.status) not in _USABLE:
        raise SolverError(f"stopped with status {solution.status}")
    return Candidate(np.array(solution.x), np.array(solution.z))
