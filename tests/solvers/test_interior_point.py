"""The NumPy solver, against eigenvalues, for each way of storing a block."""

import numpy as np
import pytest
import scipy.sparse

from lyapunov_iqc._solvers import clarabel_backend
from lyapunov_iqc._solvers.blocks import Dense, Products, Scalars
from lyapunov_iqc._solvers.conic import Cone, ConicProblem
from lyapunov_iqc._solvers.interior_point import Program, path, solve_dense


def least_value(program):
    return min(each.value for each in path(program) if each.feasible)


def test_products_give_the_largest_eigenvalue():
    left, right = np.random.default_rng(0).normal(size=(2, 9, 6))
    weights = scipy.sparse.csr_array(np.array([[1.0, 0]] * 6 + [[0, -1]] * 9))
    sides = (np.vstack([np.eye(6), side]) for side in (left, right))
    block = Products.of(*sides, weights, np.arange(15) < 6)
    program = Program(np.array([1.0, 0]), [block], scipy.sparse.csr_array((0, 2)))
    largest = np.linalg.eigvalsh(left.T @ right + right.T @ left)[-1] / 2
    assert least_value(program) == pytest.approx(largest, rel=1e-9)


def test_many_small_blocks_with_equalities():
    """Each of 20 matrices has an unknown above its eigenvalues, and the unknowns are equal."""
    matrices = np.random.default_rng(0).normal(size=(20, 3, 3))
    matrices += matrices.swapaxes(1, 2)
    entries = np.stack([np.tile(np.eye(3), (20, 1, 1)), -matrices], axis=1)
    blocks = [
        Dense(entries, np.column_stack([np.arange(20), np.full(20, 20)]), 21),
        Scalars.of(scipy.sparse.csr_array(np.eye(20, 21)), np.ones(20)),
    ]
    equal = scipy.sparse.csr_array(np.eye(19, 21) - np.eye(19, 21, 1))
    value = least_value(Program(np.eye(21)[0], blocks, equal))
    assert value == pytest.approx(np.linalg.eigvalsh(matrices).max(), rel=1e-9)


def test_a_dense_problem_agrees_with_clarabel():
    cone, random = Cone(5, (10, 0, 3)), np.random.default_rng(0)
    matrix = random.normal(size=(len(cone.identity), 12))
    problem = ConicProblem(matrix.T @ cone.identity, cone.identity, matrix, cone)
    ours, theirs = solve_dense(problem), clarabel_backend.solve(problem)
    assert problem.cost @ ours.x == pytest.approx(problem.cost @ theirs.x, rel=1e-8)
    np.testing.assert_allclose(matrix.T @ ours.dual, problem.cost, atol=1e-7)
