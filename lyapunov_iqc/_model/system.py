"""The exact matrices of a method, and the structure that follows from them alone."""

from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from flint import fmpq

from .. import _exact as ex
from .. import _limits
from .._exact import Matrix


def require_size(states: int, evaluations: int) -> None:
    _limits.at_most(states, _limits.STATES, "the number of states")
    _limits.at_most(evaluations, _limits.EVALUATIONS, "the number of evaluations")


@dataclass(frozen=True)
class LinearSystem:
    """n states and p evaluations; evaluation e is of component `owners[e]`, one of m."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    owners: tuple[int, ...]

    @property
    def n(self) -> int:
        return self.A.nrows()

    @property
    def p(self) -> int:
        return len(self.owners)

    @property
    def m(self) -> int:
        return max(self.owners) + 1

    @property
    def first_evaluations(self) -> list[int]:
        """For each component, the first evaluation of it."""
        return [self.owners.index(owner) for owner in range(self.m)]

    @cached_property
    def spread(self) -> Matrix:
        """Copies one value per component to that component's evaluations."""
        return ex.selection(self.owners, self.m)

    @cached_property
    def balanced(self) -> Matrix:
        """Columns that span the subgradients, one per component, that sum to zero."""
        return ex.stack([ex.identity(self.m - 1), ex.row([-1] * (self.m - 1))])

    @cached_property
    def solution_gradients(self) -> Matrix:
        """u* in terms of a solution's parameters: m - 1 subgradients, then the point y*."""
        return ex.beside(self.spread * self.balanced, ex.zeros(self.p, 1))

    @cached_property
    def solution_points(self) -> Matrix:
        return ex.selection([self.m - 1] * self.p, self.m)

    def fixed_point_equations(self) -> tuple[Matrix, Matrix]:
        """(left, right) such that `left x* = right (parameters of a solution)`."""
        gradients = self.solution_gradients
        return (
            ex.stack([ex.identity(self.n) - self.A, self.C]),
            ex.stack([self.B * gradients, self.solution_points - self.D * gradients]),
        )

    @cached_property
    def fixed_point(self) -> Matrix | None:
        """x* in terms of a solution's parameters, or None if some solution has no fixed point."""
        return ex.solve(*self.fixed_point_equations())

    @cached_property
    def resting(self) -> Matrix:
        """Columns that span the (x, one u per component) at which the state does not move."""
        return ex.kernel(ex.beside(ex.identity(self.n) - self.A, -self.B * self.spread))

    @cached_property
    def resting_points(self) -> list[Matrix]:
        return ex.rows_of(ex.beside(self.C, self.D * self.spread) * self.resting)

    @cached_property
    def order(self) -> tuple[int, ...] | None:
        """An order in which the evaluations can be made, or None if they wait on each other."""
        needs = {
            e: [f for f, entry in enumerate(line) if entry and f != e]
            for e, line in enumerate(self.D.tolist())
        }
        if all(f < e for e, earlier in needs.items() for f in earlier):
            return tuple(needs)
        try:
            return tuple(TopologicalSorter(needs).static_order())
        except CycleError:
            return None

    def relaxed(self, weight: fmpq) -> "LinearSystem":
        """The method x+ = x + weight (T x - x), where T is this one."""
        eye = ex.identity(self.n)
        return LinearSystem(
            eye + (self.A - eye) * weight, self.B * weight, self.C, self.D, self.owners
        )
