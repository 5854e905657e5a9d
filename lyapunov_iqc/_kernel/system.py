"""A method with constant coefficients, and whether it is one for its problem."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

from .algebra import ZERO, Number, Vector, general_solution, solve, unit, units
from .definition import Definition
from .problem import Problem, Role


@dataclass(frozen=True)
class System:
    """x+ = A x + B u and y = C x + D u, with u[e] an output of the channel `owners[e]` at y[e].

    `update` has the rows of [A B] and `inputs` those of [C D]: symbol i is part i of the state,
    and symbol n + e is u[e]. `start`, if given, has the first state in terms of free points.
    """

    update: tuple[Vector, ...]
    inputs: tuple[Vector, ...]
    owners: tuple[int, ...]
    problem: Problem
    start: tuple[Vector, ...] | None = None
    # Names, which nothing here reads.
    labels: Any = field(default=None, compare=False)

    @cached_property
    def n(self) -> int:
        return len(self.update)

    @cached_property
    def p(self) -> int:
        return len(self.owners)

    @cached_property
    def m(self) -> int:
        return len(self.problem.channels)

    def step(self, e: int) -> Number:
        """The length of evaluation e's implicit step; zero for a forward step."""
        return -self.inputs[e].get(self.n + e, ZERO)

    @cached_property
    def queries(self) -> list[int]:
        """The evaluations that query a component; the others are errors."""
        return [e for e, channel in enumerate(self.owners) if channel not in self.problem.errors]

    @cached_property
    def order(self) -> tuple[int, ...] | None:
        """An order in which the queries can be made, or None if they wait on each other."""
        needs = {
            e: [f for f in self.queries if f != e and self.n + f in self.inputs[e]]
            for e in self.queries
        }
        return _in_order(needs)

    @cached_property
    def states(self) -> list[Vector]:
        """The least subspace that holds the first state and that no step leaves.

        Each part of the state is given in terms of those parts that stay free.
        """
        parts = range(self.n)
        if self.start is None:
            return units(parts)
        # Keep those linear relations of the start that also hold after a step, until all of them
        # do.
        relations = relations_among(self.start)
        while True:
            states = general_solution(relations, parts)
            signals = states + units(range(self.n, self.n + self.p))
            following = [row.at(signals) for row in self.update]
            kept = [
                weights.at(relations)
                for weights in relations_among([relation.at(following) for relation in relations])
            ]
            if len(kept) == len(relations):
                return states
            relations = kept

    def _at_fixed_point(
        self, outputs: Sequence[Vector], first: int
    ) -> tuple[list[Vector], list[Vector]]:
        """The signals, and the state's move, if the state's free parts are symbols from `first`."""
        state = [x.at(units(range(first, first + self.n))) for x in self.states]
        signals = state + [outputs[channel] for channel in self.owners]
        return signals, [row.at(signals) - x for row, x in zip(self.update, state, strict=True)]

    @cached_property
    def fixed_point(self) -> list[Vector] | None:
        """x* in terms of the problem's parameters, or None if some solution has no fixed point."""
        solution = self.problem.solution
        first = len(solution)
        signals, moves = self._at_fixed_point(solution, first)
        misses = [
            self.inputs[e].at(signals) - self.problem.points[self.owners[e]].at(solution)
            for e in self.queries
        ]
        unknowns = range(first, first + self.n)
        solved, unmet = solve(misses + moves, unknowns)
        chosen = units(range(first)) + [solved.get(i, Vector()) for i in unknowns]
        chosen = [Vector({s: w for s, w in v.items() if s < first}) for v in chosen]
        return None if unmet else [x.at(chosen) for x in signals[: self.n]]

    @cached_property
    def stationary(self) -> list[Vector]:
        """Each signal at any fixed point with no error and one output from each channel."""
        errors = units(self.problem.errors)
        signals, moves = self._at_fixed_point(units(range(self.m)), self.m)
        general = general_solution(moves + errors, range(self.m + self.n))
        return [signal.at(general) for signal in signals]

    @cached_property
    def fixes_only_solutions(self) -> bool:
        problem, signals = self.problem, self.stationary
        free = range(self.m + self.n, self.m + self.n + problem.free)
        found = [signals[self.n + self.owners.index(channel)] for channel in range(self.m)] + units(
            free
        )
        misses = [
            self.inputs[e].at(signals) - problem.points[self.owners[e]].at(found)
            for e in self.queries
        ]
        return not solve(misses + [zero.at(found) for zero in problem.zeros], free)[1]

    @cached_property
    def fixed_points_solve(self) -> bool:
        """For an overdetermined problem, it is enough that fixed points meet one equation a
        channel.

        Linear algebra can show no more: alternating projections stop between two sets, unless
        the sets meet.
        """
        if self.fixes_only_solutions or not self.problem.overdetermined:
            return self.fixes_only_solutions
        seen = self.stationary[self.n :] + [
            self.inputs[e].at(self.stationary) for e in self.queries
        ]
        return len(solve(seen, range(self.m + self.n))[0]) <= self.m - len(self.problem.errors)


def _in_order(needs: Mapping[int, Collection[int]]) -> tuple[int, ...] | None:
    """Each after those that it needs, or None if some need each other."""
    if all(f < e for e, earlier in needs.items() for f in earlier):
        return tuple(needs)
    try:
        return tuple(TopologicalSorter(needs).static_order())
    except CycleError:
        return None


def fixes_only_solutions_by_linearity(s: System, classes: Sequence[Definition]) -> bool:
    """Condition (12), for a method that applies a linear map elsewhere than the problem does.

    Where some combination of the points of a linear map is zero, so is that of its outputs.
    """
    problem = s.problem
    linear = {
        channel for channel, each in enumerate(problem.classes_of_channels(classes)) if each.linear
    }
    # The maps' outputs at the solution must follow, one after another, from its points.
    explicit = _in_order({channel: problem.points[channel].keys() & linear for channel in linear})
    if not explicit or problem.errors:
        return False
    # The symbols are the problem's, then the state's, then the output of each evaluation.
    first = len(problem.solution)
    state = [x.at(units(range(first, first + s.n))) for x in s.states]
    outputs = [unit(first + s.n + e if o in linear else o) for e, o in enumerate(s.owners)]
    points = [row.at(state + outputs) for row in s.inputs]
    misses = [
        y - problem.points[o] for y, o in zip(points, s.owners, strict=True) if o not in linear
    ]
    # The problem's points are read off where the other components are evaluated.
    found, _ = solve((miss for miss in misses if linear.isdisjoint(miss)), range(s.m, first))
    equations = [row.at(state + outputs) - x for row, x in zip(s.update, state, strict=True)]
    equations += [unit(symbol) - point for symbol, point in found.items()]
    for _ in range(s.p + s.m):  # a round that teaches anything ties down one more output
        known = general_solution(equations, range(first + s.n + s.p))
        if not any(row.at(known) for row in (*misses, *problem.zeros)):
            return True
        for channel in linear:
            pairs = [(points[e], outputs[e]) for e in range(s.p) if s.owners[e] == channel]
            ys, us = zip(*pairs, (problem.points[channel], unit(channel)), strict=True)
            consequences = (
                relation.at(us) for relation in relations_among([y.at(known) for y in ys])
            )
            equations += [each for each in consequences if each.at(known)]
    return False


def relations_among(vectors: Sequence[Vector]) -> list[Vector]:
    """A basis of the combinations of these vectors that are zero."""
    symbols = sorted({symbol for vector in vectors for symbol in vector})
    tagged = (vector + unit(-1 - index) for index, vector in enumerate(vectors))
    return [Vector({-1 - tag: w for tag, w in row.items()}) for row in solve(tagged, symbols)[1]]


class Fault(Enum):
    NO_FIXED_POINT = "fixed-point encoding (11) fails"
    OTHER_FIXED_POINTS = "fixed-point encoding (12) fails"
    ERROR_READS_STATE = "an error is bounded by the state, and not by outputs"
    NO_ORDER = "its evaluations need each other's results"
    NEGATIVE_STEP = "an implicit step has a negative length"
    SET_VALUED = "a forward step is on a component that may be set-valued"
    LONG_STEP = "an implicit step is too long to have one result"
    NOT_LINEAR = "it takes the adjoint of a component that is not linear"


def step_fault(step: Number, role: Role, member: Definition) -> Fault | None:
    if role is Role.ADJOINT and not member.linear:
        return Fault.NOT_LINEAR
    if not step >= 0:
        return Fault.NEGATIVE_STEP
    if not (member.single_valued or step > 0):
        return Fault.SET_VALUED
    if member.low is not None and not step * member.low > -1:
        return Fault.LONG_STEP
    return None


def faults(s: System, classes: Sequence[Definition]) -> Iterator[tuple[Fault, int | None]]:
    """What is wrong with the method, and at which evaluation."""
    # With no formula for x*, a claim is about any fixed point, and the solution that it gives.
    if not (s.fixed_point and s.fixed_points_solve) and not fixes_only_solutions_by_linearity(
        s, classes
    ):
        yield from [(Fault.NO_FIXED_POINT, None)] * (s.fixed_point is None)
        yield from [(Fault.OTHER_FIXED_POINTS, None)] * (not s.fixed_points_solve)
    if s.order is None:
        yield Fault.NO_ORDER, None
    if any(min(s.inputs[e], default=s.n) < s.n for e in range(s.p) if e not in s.queries):
        yield Fault.ERROR_READS_STATE, None
    for e in s.queries:
        component, role = s.problem.channels[s.owners[e]]
        if fault := step_fault(s.step(e), role, classes[component]):
            yield fault, e
