"""A run: evaluations in free coordinates, a solution, and what the classes say about them.

Every vector is a combination of symbols, each of which is free or is defined from earlier ones.
Every function value is a free number, measured from the value at the point's origin. Whatever
holds for all such vectors and numbers that meet the constraints holds on every real run.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import NamedTuple

from .algebra import Form, Lift, Vector, unit
from .classes import Inequality, Sense
from .definition import Definition
from .problem import Problem, Role

SOLUTION, ADJOINT_SOLUTION = "y*", "w*"


class Use(NamedTuple):
    """An inequality of a component (counted from 1) at two named points; 0 is the claim itself."""

    component: int
    inequality: str
    first: str = ""
    second: str = ""

    def __str__(self) -> str:
        where = f" of component {self.component} at ({self.first}, {self.second})"
        return self.inequality + where * bool(self.component)


class Constraint(NamedTuple):
    """The inequality's form, taken at `lift`, has the inequality's sense on every real run."""

    use: Use
    inequality: Inequality
    lift: Lift


class Point(NamedTuple):
    name: str
    channel: int
    y: Vector
    u: Vector
    f: Vector
    # The solution, or the twin in a second run; None if this is itself such a point.
    origin: Point | None = None
    # Which evaluation it is, or is the twin of, and at which iteration. In a whole run, its symbol.
    place: tuple[int, ...] = ()


class SymbolicRun:
    """Begins with a solution. A search may keep only some of its `parameters`, and set the rest
    to zero; that can make it overlook or wrongly suggest a proof, never get one accepted."""

    # Whether the origins are the solution.
    at_solution = True
    # Its number of iterations. A run that is not made of iterations counts as one.
    length = 1

    def __init__(
        self,
        problem: Problem,
        classes: Sequence[Definition],
        parameters: Collection[int] | None = None,
    ) -> None:
        self.problem, self.classes = problem, problem.classes_of_channels(classes)
        self.definitions: list[Vector | None] = []
        self.coordinates: list[int] = []
        self._expansions: list[Vector] = []
        self.points: dict[str, Point] = {}
        # What the claim itself assumes.
        self.facts: dict[Use, Constraint] = {}
        self.values = 0
        # The names of the values that belong to no evaluation.
        self.scalars: dict[int, str] = {}
        self._own: list[Vector] = []
        kept = problem.parameters if parameters is None else parameters
        chosen = {index: self.free() if index in kept else Vector() for index in problem.parameters}
        self.solution = [vector.at(chosen) for vector in problem.solution]
        # How many symbols the solution takes.
        self.parameters = len(self.definitions)
        self.references = [
            Point(
                ADJOINT_SOLUTION if channel.role is Role.ADJOINT else SOLUTION,
                index,
                problem.points[index].at(self.solution),
                self.solution[index],
                Vector(),
            )
            for index, channel in enumerate(problem.channels)
        ]

    def free(self) -> Vector:
        self.coordinates.append(len(self.definitions))
        self.definitions.append(None)
        return unit(len(self.definitions) - 1)

    def define(self, vector: Vector) -> Vector:
        """The same vector, with a symbol of its own for all but its part in the solution."""
        own = Vector({symbol: w for symbol, w in vector.items() if symbol >= self.parameters})
        if len(own) < 2 and all(weight == 1 for weight in own.values()):
            return vector
        self.definitions.append(own)
        return vector - own + unit(len(self.definitions) - 1)

    def settle(self, symbol: int, vector: Vector) -> None:
        """A free symbol turns out to be this combination of earlier ones."""
        self.definitions[symbol] = vector
        self.coordinates.remove(symbol)
        self._expansions.clear()

    def expand(self, vector: Vector) -> Vector:
        """The vector in terms of the free symbols alone."""
        known = self._expansions
        for symbol in range(len(known), max(vector, default=-1) + 1):
            definition = self.definitions[symbol]
            known.append(unit(symbol) if definition is None else definition.at(known))
        return vector.at(known)

    def vanishes(self, form: Form) -> bool:
        """Whether the form is zero whatever the free symbols are."""
        whole = Form({}, form.values)
        for (i, j), weight in form.products.items():
            whole.add_product(self.expand(unit(i)), self.expand(unit(j)), weight)
        return not whole

    def value(self, name: str = "") -> Vector:
        if name:
            self.scalars[self.values] = name
        self.values += 1
        return unit(self.values - 1)

    def record(
        self, name: str, place: tuple[int, ...], origin: Point, y: Vector, u: Vector
    ) -> Point:
        """Assume that u is an output at y, on the same graph as `origin`."""
        self.points[name] = Point(name, origin.channel, y, u, self.value(), origin, place)
        return self.points[name]

    def assume(self, name: str, form: Form, sense: Sense = Sense.NONNEGATIVE) -> None:
        """A fact of the claim's own, as a form in the run's symbols and function values."""
        self._own += map(unit, range(len(self._own), max(len(self.definitions), self.values)))
        lift = Lift(self._own, self._own)
        self.facts[Use(0, name)] = Constraint(Use(0, name), Inequality(name, form, sense), lift)

    def _component(self, point: Point) -> int:
        return self.problem.channels[point.channel].component + 1

    def _linear(self, point: Point, adjoint: bool) -> list[Vector] | None:
        """A pair (y, K y), or (y, K^T y), that the point gives; None if it gives none."""
        member, origin = self.classes[point.channel], point.origin
        if origin is None and not (member.linear and self.at_solution):
            return None
        y, u = (point.y, point.u) if origin is None else (point.y - origin.y, point.u - origin.u)
        if (self.problem.channels[point.channel].role is Role.ADJOINT) == adjoint:
            return [y, u]
        return [y, u * member.adjoint_sign] if member.adjoint_sign else None

    def constraint(self, inequality: Inequality, a: Point, b: Point) -> Constraint | None:
        """An inequality of a's class at two points, or None if it is not known to hold there."""
        use = Use(self._component(a), inequality.name, a.name, b.name)
        if inequality.sides is not None:
            left, right = map(self._linear, (a, b), inequality.sides)
            same = (
                self._component(b) == use.component
                and self.classes[b.channel] is self.classes[a.channel]
            )
            return (
                Constraint(use, inequality, Lift(left + right)) if left and right and same else None
            )
        if (a.origin or a) is not (b.origin or b):
            return None
        adjoint = self.problem.channels[a.channel].role is Role.ADJOINT
        if adjoint and not self.classes[a.channel].holds_for_adjoint(inequality):
            return None
        if inequality.anchored and b.origin is not None:
            return None
        if inequality.about_solution and not self.at_solution:
            return None
        return Constraint(use, inequality, Lift([a.y - b.y, a.u - b.u, b.y, b.u], [a.f - b.f]))

    def points_in(self, iterations: int) -> list[Point]:
        return list(self.points.values())

    def size(self, iterations: int) -> int:
        """How many of the free symbols the first iterations depend on."""
        return len(self.coordinates)

    def points_of(self, use: Use) -> tuple[Point | None, Point | None]:
        named = [self.points[name] for name in use[2:] if name in self.points]
        known = named + [point.origin for point in named if point.origin]
        if self.at_solution:
            known += [each for each in self.references if self._component(each) == use.component]
        first_of_name = {point.name: point for point in reversed(known)}
        return first_of_name.get(use.first), first_of_name.get(use.second)

    def find(self, use: Use) -> Constraint | None:
        """What a proof refers to, or None if neither the claim nor the class provides it."""
        if not use.component:
            return self.facts.get(use)
        a, b = self.points_of(use)
        if a is None or b is None or self._component(a) != use.component:
            return None
        inequality = self.classes[a.channel].provided.get(use.inequality)
        return None if inequality is None else self.constraint(inequality, a, b)

    def permitted(self, iterations: int) -> Iterator[Constraint]:
        """All that `find` gives about the first iterations."""
        own = self.points_in(iterations)
        origins = self.references if self.at_solution else [p.origin or p for p in own]
        points = {id(point): point for point in (*own, *origins)}.values()
        for a, b in product(points, points):
            known = (
                self.constraint(each, a, b) for each in self.classes[a.channel].provided.values()
            )
            yield from filter(None, known)
        yield from self.facts.values()

    def constraints(self, points: Sequence[Point], weaker: bool = False) -> Iterator[Constraint]:
        """Those of the classes that imply the rest; with `weaker`, their consequences too."""
        graphs: dict[int, list[Point]] = {}
        for point in points:
            if point.origin is not None:
                graphs.setdefault(id(point.origin), [point.origin]).insert(-1, point)
        for channel, member in enumerate(self.classes):
            component, role = self.problem.channels[channel]
            for each in (*member.inequalities, *member.consequences * weaker):
                pairs: list[tuple[Point, Point]] = []
                if each.sides is None:
                    for graph in (
                        graph for graph in graphs.values() if graph[0].channel == channel
                    ):
                        pairs += (combinations if each.symmetric else permutations)(graph, 2)
                elif role is Role.ORACLE:
                    own = (component, Role.ORACLE), (component, Role.ADJOINT)
                    channels = self.problem.channels
                    both = [p for g in graphs.values() for p in g if channels[p.channel] in own]
                    ordered = each.sides[0] != each.sides[1] and not member.adjoint_sign
                    pairs += (
                        product(both, both) if ordered else combinations_with_replacement(both, 2)
                    )
                yield from filter(None, (self.constraint(each, a, b) for a, b in pairs))
