"""CVXOPT, or any other semidefinite solver, through PICOS."""

import threading

import numpy as np
import picos

from .conic import Candidate, ConicProblem, SolverError, pack, unpack

# Each PICOS solve overwrites CVXOPT's global options.
_ONE_AT_A_TIME = threading.Lock()


def available() -> list[str]:
    """The installed solvers that handle semidefinite constraints."""
    return [name for name in picos.available_solvers() if name in _SEMIDEFINITE]


_SEMIDEFINITE = ("cvxopt", "mosek", "mskfsn", "qics", "smcp")


def solve(problem: ConicProblem, solver: str) -> Candidate:
    with _ONE_AT_A_TIME:
        return _solve(problem, solver)


def _solve(problem: ConicProblem, solver: str) -> Candidate:
    cone, model = problem.cone, picos.Problem()
    x = picos.RealVariable("x", len(problem.cost))
    data = np.column_stack([problem.matrix, problem.offset])

    def affine(rows: np.ndarray) -> "picos.expressions.AffineExpression":
        return picos.Constant(rows[:, :-1].copy()) * x + picos.Constant(rows[:, -1:].copy())

    signs = model.add_constraint(affine(data[: cone.scalars]) >= 0)
    blocks = []
    for span, size in zip(cone.spans(), cone.sizes, strict=True):
        if size:
            entries = np.column_stack([unpack(column, size).ravel() for column in data[span].T])
            block = affine(entries).reshaped((int(size), int(size)))
            blocks.append(model.add_constraint(block >> 0))
    model.set_objective("min", picos.Constant(problem.cost[None, :].copy()) * x)
    # With `primals=None` a stalled solve returns its last point, which may well be good enough.
    model.solve(solver=solver, primals=None, duals=None, max_iterations=60, verbosity=0)
    duals = [constraint.dual for constraint in (signs, *blocks)]
    if x.value is None or any(dual is None for dual in duals):
        raise SolverError(f"stopped with status {model.status}")
    packed = [np.ravel(duals[0]), *(pack(np.atleast_2d(np.array(dual))) for dual in duals[1:])]
    return Candidate(np.ravel(np.array(x.value)), np.concatenate(packed))
