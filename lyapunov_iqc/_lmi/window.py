"""A stretch of a run, with every vector and function value written in free coordinates.

The free vectors are, in this order: the state's deviation x - x*; the solution's own
parameters; and the deviation u - u* of each evaluation, iteration by iteration. The free
numbers are the differences f(y) - f(y*). Whatever holds for all values of these that meet the
classes' inequalities holds on every run.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import combinations, permutations
from typing import NamedTuple

from .. import _exact as ex
from .._exact import Matrix
from .._model.classes import OracleClass
from .._model.inequality import Inequality
from .._model.system import LinearSystem
from .._names import printable
from .._numbers import to_fmpq
from .form import Lift, Terms

SOLUTION = "y*"


class Reference(Enum):
    """What deviations are measured from."""

    # Any solution: y* is free, and so are subgradients u* that sum to zero.
    SOLUTION = auto()
    # A second run: each evaluation has a point and a subgradient of its own.
    SECOND_RUN = auto()


class Use(NamedTuple):
    """One inequality of one component's class (counted from 1) at two named points."""

    component: int
    inequality: str
    first: str
    second: str

    def __str__(self) -> str:
        where = f"component {self.component} at ({self.first}, {self.second})"
        return printable(f"{self.inequality} of {where}")


class Point(NamedTuple):
    name: str
    y: Matrix
    u: Matrix
    # Where its function value is kept; None at the reference.
    slot: int | None


class Window:
    """`iterations` consecutive iterations.

    The verifier uses the defaults. The search may narrow the window to `states` (columns that
    span the states worth considering) or set u* or y* to zero; that can only make it overlook
    or wrongly suggest a certificate, never get one accepted.
    """

    def __init__(
        self,
        system: LinearSystem,
        classes: Sequence[OracleClass],
        iterations: int,
        reference: Reference = Reference.SOLUTION,
        *,
        states: Matrix | None = None,
        free_gradients: bool = True,
        free_origin: bool = True,
    ) -> None:
        self.system, self.classes, self.iterations = system, classes, iterations
        self.reference, p = reference, system.p
        # Evaluations in one group lie on one graph and share a reference point.
        if reference is Reference.SOLUTION:
            self.groups = system.owners
            gradients, origins = system.balanced, ex.selection([0] * system.m, 1)
        else:
            self.groups = tuple(range(p))
            gradients = origins = ex.identity(p)
        states = ex.identity(system.n) if states is None else states
        self.state_slots = range(states.ncols())
        self.gradient_slots = _after(self.state_slots, gradients.ncols() * free_gradients)
        self.origin_slots = _after(self.gradient_slots, origins.ncols() * free_origin)
        self.size = self.vectors_in(iterations)

        def placed(weights: Matrix, slots: range) -> Matrix:
            if not slots:
                return ex.zeros(weights.nrows(), self.size)
            return weights * ex.selection(slots, self.size)

        self.references = [
            Point(SOLUTION, y, u, None)
            for y, u in zip(
                ex.rows_of(placed(origins, self.origin_slots)),
                ex.rows_of(placed(gradients, self.gradient_slots)),
                strict=True,
            )
        ]
        self.states = [placed(states, self.state_slots)]
        self.points: list[list[Point]] = []
        for k in range(iterations):
            self._iterate(k)
        self._named = {
            point.name: (group, point)
            for points in self.points
            for group, point in zip(self.groups, points, strict=True)
            if point.name != SOLUTION
        }

    def vectors_in(self, iterations: int) -> int:
        """How many of the free vectors the first iterations depend on."""
        return self.origin_slots.stop + iterations * self.system.p

    def _iterate(self, k: int) -> None:
        s = self.system
        starts = ex.rows_of(s.C * self.states[k])
        deviations = [ex.zeros(1, self.size)] * s.p
        made: dict[int, Point] = {}
        for e in s.order or ():
            start = sum((deviations[f] * s.D[e, f] for f in made if s.D[e, f]), starts[e])
            made[e] = self._evaluate(k, e, start, made)
            deviations[e] = made[e].u - self.references[self.groups[e]].u
        self.points.append([made[e] for e in range(s.p)])
        self.states.append(s.A * self.states[k] + s.B * ex.stack(deviations))

    def _evaluate(self, k: int, e: int, start: Matrix, made: dict[int, Point]) -> Point:
        s, group = self.system, self.groups[e]
        member, origin, diagonal = self.classes[s.owners[e]], self.references[group], s.D[e, e]
        if not diagonal:
            # A forward step is on a single-valued component, so a known point has a known answer.
            earlier = (point for f, point in made.items() if self.groups[f] == group)
            for point in (origin, *self._points_of(group, k), *earlier):
                if point.y == origin.y + start:
                    return point
        if member._only_slope is None:
            deviation = ex.selection([self.vectors_in(k) + e], self.size)
        else:
            slope = to_fmpq(member._only_slope)
            deviation = start * (slope / (1 - slope * diagonal))
        return Point(
            f"y{e + 1}[{k}]",
            origin.y + start + deviation * diagonal,
            origin.u + deviation,
            k * s.p + e,
        )

    def _points_of(self, group: int, iterations: int) -> list[Point]:
        distinct = {
            point.name: point
            for points in self.points[:iterations]
            for e, point in enumerate(points)
            if self.groups[e] == group and point.name != SOLUTION
        }
        return list(distinct.values())

    def lift(self, first: int, count: int = 1) -> Lift:
        """(x - x*, u, u*) and f(y) - f(y*) at iteration `first`, with `count` iterations of u."""
        points = [point for points in self.points[first : first + count] for point in points]
        vectors = ex.rows_of(self.states[first]) + [point.u for point in points + self.references]
        return Lift(vectors, [point.slot for point in points])

    def find(self, use: Use) -> "Available | None":
        """The inequality that a proof refers to, or None if the class does not provide it."""
        ends = [self._named.get(name) for name in (use.first, use.second) if name != SOLUTION]
        groups = {None if end is None else end[0] for end in ends}
        if len(groups) != 1 or (group := groups.pop()) is None:
            return None
        owner = self.system.owners[self.groups.index(group)]
        member, origin = self.classes[owner], self.references[group]
        a, b = (origin if name == SOLUTION else self._named[name][1] for name in use[2:])
        for each in (*member._inequalities, *member._derived):
            if each.name == use.inequality and use.component == owner + 1:
                # A statement about the solution says nothing about any other point or run.
                at_solution = b is origin and self.reference is Reference.SOLUTION
                return Available(use, each, a, b) if at_solution or not each.anchored else None
        return None

    def uses(self, iterations: int, *, derived: bool = False) -> Iterator["Available"]:
        """Every inequality that holds among the points of the first iterations."""
        for group, origin in enumerate(self.references):
            owner = self.system.owners[self.groups.index(group)]
            member, points = self.classes[owner], self._points_of(group, iterations)
            for each in (*member._inequalities, *(member._derived if derived else ())):
                if each.anchored:
                    at_solution = self.reference is Reference.SOLUTION
                    pairs = [(point, origin) for point in points if at_solution]
                else:
                    pairing = combinations if each.symmetric else permutations
                    pairs = list(pairing([*points, origin], 2))
                for a, b in pairs:
                    yield Available(Use(owner + 1, each.name, a.name, b.name), each, a, b)


class Available(NamedTuple):
    use: Use
    inequality: Inequality
    first: Point
    second: Point

    def terms(self) -> Terms:
        """The quantity that is nonnegative, or zero for an equality, on every run."""
        a, b, value = self.first, self.second, self.inequality.value
        rows = (a.y - b.y, a.u - b.u, b.y, b.u)
        values = ((a.slot, value), (b.slot, -value))
        return Terms(
            [(rows[i], rows[j], w) for i, j, w in self.inequality.products if rows[i] and rows[j]],
            [(slot, weight) for slot, weight in values if weight and slot is not None],
        )


def _after(slots: range, count: int) -> range:
    return range(slots.stop, slots.stop + count)
