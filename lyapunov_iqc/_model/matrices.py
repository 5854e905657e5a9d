"""A system's dense matrices, for the numerical work that is done on whole blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from flint import fmpq

from .. import _exact as ex
from .. import _limits
from .._exact import Matrix
from .._kernel.algebra import Vector
from .._kernel.problem import Channel, Problem, zero_of_sum
from .._kernel.recursion import Recursion
from .._kernel.system import System
from .._numbers import Symbolic


def require_size(states: int, evaluations: int) -> None:
    _limits.at_most(states, _limits.STATES, "the number of states")
    _limits.at_most(evaluations, _limits.EVALUATIONS, "the number of evaluations")


class Labels(NamedTuple):
    """What is said about a method, as opposed to what is proved of it."""

    state_names: tuple[str, ...] = ()
    name: str | None = None
    # The relative size of any repair of rounding errors.
    adjustment: float = 0.0
    # The components, counted from 0, on which it takes a step through the conjugate.
    conjugated: tuple[int, ...] = ()
    # The symbol, the channel and the point of each evaluation that the start makes. To the system
    # these symbols are free, which is safe for a proof and not for a counterexample.
    start_queries: tuple[tuple[int, Channel, Vector], ...] = ()
    # What the user's code calls each oracle, and the point of each evaluation; "" for nothing.
    oracle_names: tuple[str, ...] = ()
    point_names: tuple[str, ...] = ()
    mode_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Matrices:
    """n states and p evaluations; evaluation e is of the channel `owners[e]`, one of m."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    owners: tuple[int, ...]
    # None for the usual problem, and for a free start.
    problem: Problem | None = None
    start: tuple[Vector, ...] | None = None

    @property
    def n(self) -> int:
        return self.A.nrows()

    @property
    def p(self) -> int:
        return len(self.owners)

    @property
    def m(self) -> int:
        return max(self.owners) + 1

    def system(self, labels: Labels | None = None) -> System:
        update, inputs = (
            ex.sparse(map(list.__add__, left.tolist(), right.tolist()))
            for left, right in ((self.A, self.B), (self.C, self.D))
        )
        problem = self.problem or zero_of_sum(self.m)
        return System(update, inputs, self.owners, problem, self.start, labels)

    def _at_solution(self, vectors: Sequence[Vector]) -> Matrix:
        problem = self.problem or zero_of_sum(self.m)
        rows = ex.dense(
            [vectors[channel].at(problem.solution) for channel in self.owners],
            self.m + problem.free,
        )
        return rows * ex.selection(problem.parameters, rows.ncols()).transpose()

    @cached_property
    def solution_gradients(self) -> Matrix:
        """Each evaluation's u* in terms of a solution's parameters."""
        return self._at_solution([Vector({channel: ex.ONE}) for channel in range(self.m)])

    @cached_property
    def solution_points(self) -> Matrix:
        problem = self.problem or zero_of_sum(self.m)
        points = self._at_solution(problem.points)
        # An error has no point to meet, so whatever bounds it at the solution will do.
        errors = ex.selection(
            [e for e in range(self.p) if self.owners[e] in problem.errors], self.p
        )
        return points + errors.transpose() * errors * self.D * self.solution_gradients

    def fixed_point_equations(self) -> tuple[Matrix, Matrix]:
        """(left, right) such that `left x* = right (parameters of a solution)`."""
        gradients = self.solution_gradients
        return (
            ex.stack([ex.identity(self.n) - self.A, self.C]),
            ex.stack([self.B * gradients, self.solution_points - self.D * gradients]),
        )

    def relaxed(self, weight: fmpq) -> Matrices:
        """The method x+ = x + weight (T x - x), where T is this one."""
        eye = ex.identity(self.n)
        return replace(self, A=eye + (self.A - eye) * weight, B=self.B * weight)


def matrices_of(s: System) -> Matrices:
    known: Matrices | None = vars(s).get("matrices")
    if known is None:
        A, B, C, D = (
            ex.dense(rows, *columns)
            for rows in (s.update, s.inputs)
            for columns in ((s.n, 0), (s.p, s.n))
        )
        problem = None if s.problem == zero_of_sum(s.m) else s.problem
        known = vars(s)["matrices"] = Matrices(A, B, C, D, s.owners, problem, s.start)
    return known


def read_vectors(
    value: Any, name: str, height: int, width: int, why: str = ""
) -> tuple[Vector, ...]:
    """The rows of a user's matrix, whose entries may depend on parameters."""
    array: Any = ex.read_array(value, name)
    found = {place: x.exact for place, x in enumerate(array.flat) if isinstance(x, Symbolic)}
    array.flat[list(found)] = 0
    rows = ex.sparse(ex.read_matrix(array, name, height, width, why).tolist())
    for place, formula in found.items():
        rows[place // width][place % width] = formula
    return rows


def labels_of(s: System | Recursion) -> Labels:
    labels: Labels = s.labels
    return labels


def reachable_basis(s: System) -> tuple[Matrix, Matrix]:
    """Columns that span the states that a run can be in, and a left inverse of them."""
    free = ex.selection(sorted({symbol for part in s.states for symbol in part}), s.n)
    return ex.dense(s.states, s.n) * free.transpose(), free
