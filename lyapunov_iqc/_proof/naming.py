"""What a run's points, free symbols and forms are called, in a paper or in a script."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator

from .._kernel.algebra import Form, Vector, unit
from .._kernel.classes import Inequality
from .._kernel.run import Point, Run, Use
from .._kernel.system import System
from .._kernel.verifier import Proof
from .._kernel.window import Window
from .notation import Notation
from .pieces import pieces_of


def uses_in(proof: Proof) -> list[Use]:
    return [use for weights in proof.multipliers.values() for use in weights]


def inequalities_in(proof: Proof, run: Run) -> dict[tuple[int, str], Inequality]:
    """Those of the classes, by component and name."""
    found = ((use[:2], run.find(use)) for use in uses_in(proof) if use.component)
    return {key: known.inequality for key, known in found if known}


def points_of(run: Run, use: Use) -> tuple[Point, Point]:
    """The two points of an inequality that the verifier has accepted."""
    named = [run.points[name] for name in use[2:] if name in run.points]
    own = [p for p in run.references if run.problem.ports[p.port].component + 1 == use.component]
    known = named + [point.origin for point in named if point.origin] + own
    first, second = (next(point for point in known if point.name == name) for name in use[2:])
    return first, second


def place_of(point: Point) -> tuple[int, int]:
    """The evaluation, from 0, and the iteration."""
    evaluation, iteration = map(int, re.findall(r"\d+", point.name))
    return evaluation - 1, iteration


class Cast(ABC):
    def __init__(self, run: Run, notation: Notation) -> None:
        self.run, self.notation = run, notation

    @abstractmethod
    def position(self, point: Point) -> str: ...

    @abstractmethod
    def answer(self, point: Point) -> str: ...

    @abstractmethod
    def vectors(self) -> Iterator[tuple[Vector, str]]:
        """The first state, and whatever else is free besides the answers."""

    def symbols(self) -> dict[int, str]:
        """Each free symbol of the run, fit to be multiplied."""
        named = list(self.vectors())
        for point in self.run.points.values():
            origin = point.origin
            assert origin is not None
            change = f"({self.answer(point)} - {self.answer(origin)})"
            named.append((point.u - origin.u, change if origin.u else self.answer(point)))
        free = ((self.run.expand(vector), text) for vector, text in reversed(named))
        texts = {min(v): text for v, text in free if v and v == unit(min(v))}
        return {symbol: texts[symbol] for symbol in self.run.coordinates}


class WindowCast(Cast):
    run: Window
    # Whether the points follow from the state and the answers alone.
    exact_steps = True

    def __init__(self, run: Window, notation: Notation) -> None:
        super().__init__(run, notation)
        self.system: System = run.system

    @abstractmethod
    def state(self, part: int, k: object) -> str:
        """Its difference from the fixed point, or from the second run."""

    @abstractmethod
    def solution(self) -> list[str]:
        """Each of the problem's symbols."""

    @abstractmethod
    def evaluated(self, e: int, k: object) -> tuple[str, str, str]:
        """The point, the answer and the function value."""

    @abstractmethod
    def at_solution(self, port: int) -> tuple[str, str, str]: ...

    def twin_of(self, origin: Point) -> int:
        return next(e for e, each in enumerate(self.run.origins) if each is origin)

    def vectors(self) -> Iterator[tuple[Vector, str]]:
        run = self.run
        # Where parts of the state are tied to each other, any one of them will do.
        yield from ((x, f"({self.state(i, 0)})") for i, x in enumerate(run.states[0]))
        if run.at_solution:
            yield from zip(run.solution, self.solution(), strict=True)
        else:
            for origin in run.origins:
                yield from ((origin.y, self.position(origin)), (origin.u, self.answer(origin)))

    def terms(self, form: Form, span: int) -> list[str]:
        """A form such as V, at iteration k."""
        n, s = self.notation, self.system
        features, values = [self.state(i, "k") for i in range(s.n)], []
        for later in range(span):
            for e, port in enumerate(s.owners):
                y, u, f = self.evaluated(e, f"k+{later}" if later else "k")
                y_star, u_star, f_star = self.at_solution(port)
                features.append(f"{u} - {u_star}" if s.problem.solution[port] else u)
                tilt = n.product(u_star, f"{y} - {y_star}")
                values.append((f"({f} - {f_star})", f"({f} - {f_star} - {tilt})"))
        features += self.solution()[: s.m]

        def text(places: tuple[int, ...], tilted: bool) -> str:
            if len(places) == 1:
                return values[places[0]][tilted]
            left, right = (features[place] for place in places)
            return n.square(left) if places[0] == places[1] else n.product(left, right)

        pieces = pieces_of(form, s, span, tilts=self.exact_steps)
        return n.signed((each.weight, text(each.places, each.tilted)) for each in pieces)
