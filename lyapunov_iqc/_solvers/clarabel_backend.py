"""Clarabel, called directly."""

from threading import Event
from typing import Any, NamedTuple

import clarabel
import numpy as np

from .._exact import Floats
from .._interrupts import interruptibly
from .conic import Candidate, ConicProblem, SolverError

# From here on, one iteration can take a noticeable time.
_SLOW_ENTRIES = 20_000
_USABLE = {
    "Solved",
    "AlmostSolved",
    "CallbackTerminated",
    "InsufficientProgress",
    "MaxIterations",
    "NumericalError",
}


class _SparseColumns(NamedTuple):
    """What Clarabel reads of a SciPy CSC matrix, which takes as long to build as a small solve."""

    shape: tuple[int, int]
    data: list[float]
    indices: list[int]
    indptr: list[int]
    has_canonical_format: bool = True


def _sparse(matrix: Floats, has_zeros: bool) -> _SparseColumns:
    height, width = matrix.shape
    if not has_zeros:
        starts = list(range(0, height * width + 1, height))
        entries = matrix.ravel(order="F").tolist()
        return _SparseColumns((height, width), entries, list(range(height)) * width, starts)
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(width + 1)).tolist()
    return _SparseColumns((height, width), matrix[rows, columns].tolist(), rows.tolist(), starts)


def solve(problem: ConicProblem) -> Candidate:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.chordal_decomposition_enable = False
    settings.presolve_enable = False
    settings.equilibrate_enable = False  # the columns arrive orthonormal
    settings.iterative_refinement_enable = not problem.accuracy
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    settings.max_threads = 1
    settings.max_iter = 60
    width = problem.matrix.shape[1]
    constraints = _sparse(-problem.matrix, bool(problem.equalities))
    cones = [
        *[clarabel.ZeroConeT(problem.equalities)] * bool(problem.equalities),
        clarabel.NonnegativeConeT(problem.cone.scalars),
        *(clarabel.PSDTriangleConeT(size) for size in problem.cone.sizes if size),
    ]
    no_quadratic_cost = _SparseColumns((width, width), [], [], [0] * (width + 1))
    cost, offset = problem.cost.tolist(), problem.offset.tolist()

    def run(stop: Event) -> Any:
        def enough(info: Any) -> bool:
            error = abs(info.cost_primal - info.cost_dual) + 10 * (info.res_primal + info.res_dual)
            size = 1 if problem.equalities else abs(info.cost_primal)
            return stop.is_set() or bool(error < problem.accuracy * size)

        solver = clarabel.DefaultSolver(
            no_quadratic_cost, cost, constraints, offset, cones, settings
        )
        solver.set_termination_callback(enough)
        return solver.solve()

    solution = interruptibly(run, slow=len(constraints.data) > _SLOW_ENTRIES)
    if str(solution.status) not in _USABLE:
        raise SolverError(f"stopped with status {solution.status}")
    return Candidate(np.array(solution.x), np.array(solution.z))
