"""What a run's points, free symbols and forms are called, in a paper or in a script."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TypeAlias, cast

from flint import fmpq

from .._kernel.algebra import ONE, Form, Number, Vector, unit
from .._kernel.claims import Proof, RunClaim
from .._kernel.classes import Inequality
from .._kernel.run import Point, SymbolicRun, Use
from .._kernel.system import System
from .._kernel.verifier import Remainder, assemble
from .._kernel.window import Window
from .._model.notation import Notation, When, bracketed
from .._model.vocabulary import Vocabulary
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
        for symbol, (source, number) in getattr(self.run, "sources", {}).items():
            if symbol in self.run.coordinates and symbol not in texts:
                whole = self.notation.combination(self.run.expand(unit(source)), texts)
                texts[symbol] = self.part(whole, number)
        return {symbol: texts[symbol] for symbol in self.run.coordinates}

    def part(self, text: str, number: int) -> str:
        """Only a run whose vectors split has any."""
        raise NotImplementedError

    def values(self, words: Vocabulary) -> dict[int, str]:
        """Each evaluation's function value, less that at its origin."""

        def ends(point: Point) -> Iterator[str]:
            return (
                words.value(x.channel, self.position(x)) for x in (point, point.origin or point)
            )

        return {min(x.f): f"({' - '.join(ends(x))})" for x in self.run.points.values()}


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


# What is left of a condition; the forms that it reads, each at an iteration; and its left side.
Worded: TypeAlias = tuple[Remainder, list[tuple[str, int]], str]


def conditions_in_words(
    claim: RunClaim, proof: Proof, symbol: Callable[[str, int], str], rate: str, n: Notation
) -> Iterator[Worded]:
    """Each condition that says more than 0 >= 0, with the forms that it reads and its left side.

    `symbol` writes a form at an iteration, and `rate`, if given, stands for the level.
    """
    remainders = list(assemble(claim, proof))
    forms, run = {**proof.forms, **claim.forms}, remainders[0].condition.run
    # R is often T itself, and then goes by that name.
    same = {
        c.terms[0].form: c.terms[1].form
        for c in (each.condition for each in remainders)
        if c.terms[0].form in claim.unknowns[1:]
        and len(c.terms) == 2
        and c.terms[1].form in claim.forms
        if not proof.multipliers.get(c.name) and run.vanishes(c.left_side(forms))
    }
    for each, moved in zip(remainders, claim.at(claim.level + 1).conditions(run), strict=True):
        terms: dict[tuple[str, int, bool], Number] = defaultdict(fmpq)
        for (weight, name, _, k), other in zip(each.condition.terms, moved.terms, strict=True):
            by_rate = bool(rate) and other.coefficient != weight
            if forms.get(name) or name in claim.unknowns[:1]:
                terms[same.get(name, name), k, by_rate] += ONE if by_rate else weight
        read = [(name, k) for (name, k, _), weight in terms.items() if weight]
        left = n.signed(
            (w, f"{rate * by_rate}{symbol(name, k)}") for (name, k, by_rate), w in terms.items()
        )
        if read or proof.multipliers.get(each.condition.name):
            yield each, read, " ".join(left)
