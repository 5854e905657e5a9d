"""CVXOPT, or any other semidefinite solver, through PICOS."""

import threading
from typing import Any

import cvxopt.misc  # or the first solve loads its compiled part, where Ctrl-C is not held back
import cvxopt.solvers
import numpy as np
import picos

from .._exact import Floats
from .conic import Candidate, ConicProblem, SolverError, pack, unpack

_SEMIDEFINITE = ("cvxopt", "mosek", "mskfsn", "qics", "smcp")
# Each PICOS solve overwrites CVXOPT's global options.
_ONE_AT_A_TIME = threading.Lock()


def available() -> list[str]:
    """The installed solvers that handle semidefinite constraints."""
    return [name for name in picos.available_solvers() if name in _SEMIDEFINITE]


def solve(problem: ConicProblem, solver: str) -> Candidate:
    with _ONE_AT_A_TIME:
        options = dict(cvxopt.solvers.options)
        try:
            return _solve(problem, solver)
        finally:
            cvxopt.solvers.options.clear()
            cvxopt.solvers.options.update(options)


def _solve(problem: ConicProblem, solver: str) -> Candidate:
    cone, model = problem.cone, picos.Problem()
    x = picos.RealVariable("x", len(problem.cost))
    data = np.column_stack([problem.matrix, problem.offset])

    def affine(rows: Floats) -> Any:
        return picos.Constant(rows[:, :-1].copy()) * x + picos.Constant(rows[:, -1:].copy())

    signs = [model.add_constraint(affine(data[: cone.scalars]) >= 0)] if cone.scalars else []
    blocks = []
    for span, size in zip(cone.spans, cone.sizes, strict=True):
        if size:
            entries = unpack(data[span].T, size).reshape(-1, size * size).T
            blocks.append(model.add_constraint(affine(entries).reshaped((size, size)) >> 0))
    model.set_objective("min", picos.Constant(problem.cost[None, :].copy()) * x)
    # With `primals=None` a stalled solve returns its last point, which may well be good enough.
    model.solve(solver=solver, primals=None, duals=None, max_iterations=60, verbosity=0)
    if x.value is None or any(constraint.dual is None for constraint in (*signs, *blocks)):
        raise SolverError(f"stopped with status {model.status}")
    duals = [
        *(np.ravel(constraint.dual) for constraint in signs),
        *(pack(np.atleast_2d(np.array(constraint.dual))) for constraint in blocks),
    ]
    return Candidate(np.ravel(np.array(x.value)), np.concatenate(duals))
