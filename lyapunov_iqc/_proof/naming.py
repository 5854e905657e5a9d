"""What a run's points, free symbols and forms are called, in a paper or in a script."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import cast

from .._kernel.algebra import Form, Vector, unit
from .._kernel.claims import Proof
from .._kernel.classes import Inequality
from .._kernel.run import Point, SymbolicRun, Use
from .._kernel.system import System
from .._kernel.verifier import Remainder
from .._kernel.window import Window
from .._model.notation import Notation, When, bracketed
from .pieces import pieces_of


def uses_in(proof: Proof) -> list[Use]:
    return [use for weights in proof.multipliers.values() for use in weights]


def inequalities_in(
    remainders: Iterable[Remainder], proof: Proof
) -> dict[tuple[int, str], Inequality]:
    """Those of the classes that a proof uses, by component and name."""
    conditions = (each.condition for each in remainders)
    found = (c.run.find(use) for c in conditions for use in proof.multipliers.get(c.name, ()))
    return {known.use[:2]: known.inequality for known in found if known and known.use.component}


def points_of(run: SymbolicRun, use: Use) -> tuple[Point, Point]:
    """The two points of an inequality that the verifier has accepted."""
    first, second = run.points_of(use)
    return cast(Point, first), cast(Point, second)


class RunNames(ABC):
    def __init__(self, run: SymbolicRun, notation: Notation) -> None:
        self.run, self.notation = run, notation

    @abstractmethod
    def position(self, point: Point) -> str: ...

    @abstractmethod
    def output(self, point: Point) -> str: ...

    @abstractmethod
    def fact(self, use: Use) -> tuple[str, str] | None:
        """The two sides of what the claim itself assumes; None if they are the same."""

    @abstractmethod
    def vectors(self) -> Iterator[tuple[Vector, str]]:
        """The first state, and whatever else is free besides the outputs."""

    @cached_property
    def symbols(self) -> dict[int, str]:
        """Each free symbol of the run, fit to be multiplied."""
        named = list(self.vectors())
        for point in self.run.points.values():
            origin = point.origin
            assert origin is not None
            change = f"({self.output(point)} - {self.output(origin)})"
            named.append((point.u - origin.u, change if origin.u else self.output(point)))
        free = ((self.run.expand(vector), text) for vector, text in reversed(named))
        texts = {min(v): text for v, text in free if v and v == unit(min(v))}
        return {symbol: texts[symbol] for symbol in self.run.coordinates}


class WindowNames(RunNames):
    run: Window

    def __init__(self, run: Window, notation: Notation) -> None:
        super().__init__(run, notation)
        self.system: System = run.system

    @abstractmethod
    def state(self, part: int, k: When) -> str:
        """Its difference from the fixed point, or from the second run."""

    @abstractmethod
    def solution(self) -> list[str]:
        """Each of the problem's symbols."""

    @abstractmethod
    def evaluated(self, e: int, later: int, k: str = "") -> tuple[str, str, str]:
        """The point, the output and the function value, at iteration k + later."""

    @abstractmethod
    def at_solution(self, channel: int) -> tuple[str, str, str]: ...

    @abstractmethod
    def noise(self, e: int, k: int) -> str: ...

    def vectors(self) -> Iterator[tuple[Vector, str]]:
        run = self.run
        # Where parts of the state are tied to each other, any one of them will do.
        yield from ((x, f"({self.state(i, 0)})") for i, x in enumerate(run.states[0]))
        if run.at_solution:
            yield from zip(run.solution, self.solution(), strict=True)
        else:
            for origin in run.origins:
                yield from ((origin.y, self.position(origin)), (origin.u, self.output(origin)))
        yield from ((unit(symbol), self.noise(*place)) for symbol, place in run.noises.items())

    def fact(self, use: Use) -> tuple[str, str]:
        """A noise, and the vector that it is multiplied by."""
        ((other, noise),) = self.run.facts[use].inequality.form.products
        return self.symbols[noise], self.symbols[other]

    def terms(self, form: Form, span: int, tilts: bool = True) -> list[str]:
        """A form such as V, at iteration k. `tilts` needs points that no noise has moved."""
        n, s = self.notation, self.system
        features, values = [self.state(i, "k") for i in range(s.n)], []
        for later in range(span):
            for e, channel in enumerate(s.owners):
                y, u, f = self.evaluated(e, later, "k")
                y_star, u_star, f_star = self.at_solution(channel)
                features.append(f"{u} - {u_star}" if s.problem.solution[channel] else u)
                tilt = n.product(u_star, f"{y} - {bracketed(y_star)}")
                values.append((f"({f} - {f_star})", f"({f} - {f_star} - {tilt})"))
        features += self.solution()[: s.m]

        def text(places: tuple[int, ...], tilted: bool) -> str:
            if len(places) == 1:
                return values[places[0]][tilted]
            left, right = (features[place] for place in places)
            return n.square(left) if places[0] == places[1] else n.product(left, right)

        pieces = pieces_of(form, s, span, tilts)
        return n.signed((each.weight, text(each.places, each.tilted)) for each in pieces)
