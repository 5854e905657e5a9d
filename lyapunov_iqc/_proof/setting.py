"""What a claim is about, in words and formulas: the problem, the method and the metric."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial

from .._kernel.algebra import Form, Vector, unit
from .._kernel.claims import Case, Proof, RunClaim
from .._kernel.classes import Inequality, Part, Sense
from .._kernel.problem import Channel, Problem, Role
from .._kernel.run import SymbolicRun
from .._model.listing import Listing
from .._model.notation import Notation, When
from .._model.properties import is_convex
from .._model.reports import Line
from .._model.step_tape import is_kernel
from .._model.vocabulary import Vocabulary
from .naming import RunNames, Worded, conditions_in_words


class Setting(ABC):
    """The part of a statement that depends on the kind of run, and not on what is concluded."""

    listing: Listing
    # What the iterations are counted by, and whether the claim is in expectation.
    counter, is_random = "k", False

    def __init__(
        self, problem: Problem, claim: RunClaim, notation: Notation, parameters: Sequence[str]
    ) -> None:
        self.problem, self.classes, self.notation = problem, claim.classes, notation
        self.stated = claim
        self.words = Vocabulary(problem, claim.classes, notation, parameters)

    @property
    @abstractmethod
    def twins(self) -> bool: ...

    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def starts(self) -> list[str]:
        """Formulas for the first state, if it is not free."""

    @abstractmethod
    def metric(self) -> str: ...

    @abstractmethod
    def definitions(self) -> Iterator[list[str]]:
        """Formulas, each in terms, for the symbols in the metric that the steps do not define."""

    @abstractmethod
    def provisos(self) -> Iterator[str]:
        """The assumptions that need no formula."""

    @abstractmethod
    def names(self, run: SymbolicRun) -> RunNames: ...

    @abstractmethod
    def form_symbol(self, name: str, k: When) -> str:
        """For one of the forms in the conditions."""

    @abstractmethod
    def form_definitions(self, forms: Mapping[str, Form], run: SymbolicRun) -> list[list[str]]:
        """What the symbols for these forms stand for, each in terms."""

    def exact_data(self) -> list[Line]:
        """What a referee needs beside the steps."""
        return []

    @abstractmethod
    def metric_lines(self) -> list[Line]:
        """What is to be bounded, for a report with no conclusion."""

    def mean(self, text: str) -> str:
        mean = self.notation.pick(f"E[{text}]", rf"\mathrm{{E}}\big[{text}\big]")
        return mean if self.is_random else text

    def parts(self, proof: Proof) -> Iterator[tuple["Setting", Case]]:
        """Each part of a proof about one method, with the setting in which it is written."""
        return ((self, case) for case in self.stated.cases(proof))

    def conditions(self, claim: RunClaim, proof: Proof, rate: str) -> Iterator[Worded]:
        return conditions_in_words(claim, proof, self.form_symbol, rate, self.notation)

    def delays(self) -> list[str]:
        return []

    def invariants(self) -> list[str]:
        """What the proof shows to be zero at every iteration."""
        return []

    def fixed_point(self) -> list[str]:
        return []

    def formulas(self) -> list[Callable[[], str]]:
        """What writes each step. A long run has too many to write them all."""
        return [partial(self.listing.formula, own) for own in self.listing.order()]

    def steps(self, most: int) -> list[str]:
        own, half = self.formulas(), most // 2
        if len(own) <= most:
            return [write() for write in own]
        gap = self.notation.words(
            f"{len(own) - 2 * half:,} more steps, which the certificate holds"
        )
        return [*(write() for write in own[:half]), gap, *(write() for write in own[-half:])]

    @cached_property
    def variables(self) -> list[str]:
        """The problem's points, away from the solution."""
        return list(map(self.notation.symbol, self.words.points))

    def objective(self, point: str) -> str | None:
        """The function whose gradient the problem sets to zero, if there is one."""
        problem, words, x = self.problem, self.words, unit(len(self.problem.channels))
        terms = [
            i
            for i in range(problem.components)
            if not (words.is_linear(i) or is_kernel(problem, i))
        ]
        gradient, inner = Vector(), defaultdict[int, Vector](Vector)
        for channel in terms:
            outer = min(problem.points[channel], default=0)
            if problem.points[channel] == x:
                gradient += problem.mean(unit(channel))
            elif (
                problem.points[channel] == unit(outer) and (outer, Role.ADJOINT) in problem.channels
            ):
                inner[outer] += unit(channel)
        for component, total in inner.items():
            adjoint = problem.channels.index(Channel(component, Role.ADJOINT))
            if (problem.points[component], problem.points[adjoint]) == (x, total):
                gradient += unit(adjoint)
        counted = sum(map(len, inner.values())) + len(gradient) - len(inner)
        if problem.zeros != (gradient,) or counted != len(terms) or problem.free > 1:
            return None
        if not all(map(words.is_function, terms)):
            return None
        names = words.solution([point])
        places = (self.notation.combination(problem.points[channel], names) for channel in terms)
        return " + ".join(map(words.value, (problem.means.get(x, x) for x in terms), places))

    def problem_text(self) -> tuple[str, str]:
        """Words, and a formula."""
        n, (x, *_) = self.notation, self.variables
        if objective := self.objective(x):
            parts = [part for member in self.classes for part in member.parts]
            convex = all(is_convex(member) or member.linear for member in self.classes)
            is_least = convex or any("minimiser" in part.solution for part in parts)
            return "minimise" if is_least else "find a stationary point of", objective
        if not self._reads_each_output_once():
            return "solve", ", ".join(self.solution_formulas())
        names = self.words.solution(self.variables, sets=True)
        single = all(member.single_valued for member in self.classes)
        sums = (n.combination(zero, names) for zero in self.problem.zeros)
        return "solve", ", ".join(f"{x} = 0" if single else f"0 {n.within} {x}" for x in sums)

    def _reads_each_output_once(self) -> bool:
        """Only then can each stand for its whole set."""
        problem, channels = self.problem, range(len(self.problem.channels))
        reads = Counter(s for row in problem.points + problem.zeros for s in row if s in channels)
        return set(reads.values()) <= {1} and not self._implicit_outputs()

    def _implicit_outputs(self) -> list[int]:
        names, words = self.words.solution(), self.words
        oracles = (
            channel
            for channel in range(len(self.problem.channels))
            if channel not in self.problem.errors + self.problem.mixing
        )
        return [p for p in oracles if names[p] != words.output(p, words.solution_point(p))]

    def solution_formulas(self) -> list[str]:
        n, words, names = self.notation, self.words, self.words.solution()
        zeros = [f"{n.combination(zero, names)} = 0" for zero in self.problem.zeros]
        return zeros + [
            f"{names[channel]} {n.within} {words.graph(channel)}({words.solution_point(channel)})"
            for channel in self._implicit_outputs()
        ]

    def special_solutions(self) -> list[str]:
        """What the solution must be besides, for classes that are stated about one."""
        parts = [part for member in self.classes for part in member.parts]
        own = any(
            each.about_solution for part in parts if part.custom for each in part.inequalities
        )
        kinds = [part.solution for part in parts] + [
            "one about which the assumed inequality holds"
        ] * own
        return [] if self.twins else list(filter(None, dict.fromkeys(kinds)))

    def pair(self) -> tuple[str, str]:
        """The letters for a point of a graph and its output, in a class's inequality."""
        return self.notation.symbol(self.words.letter("p")), self.notation.symbol(
            self.words.letter("u")
        )

    def inequality(self, component: int, each: Inequality) -> list[str]:
        """A user's own."""
        n, (y, u) = self.notation, self.pair()
        names = [f"{y}_a - {y}_b", f"{u}_a - {u}_b", f"{y}_b", f"{u}_b"]
        values = [self.words.value(component, f"{y}_{point}") for point in "ab"]
        *first, last = n.terms(each.form, names, [f"({' - '.join(values)})"])
        relation = "=" if each.sense is Sense.ZERO else n.pick(">=", r"\ge")
        return [*first, f"{last} {relation} 0"]

    def own_inequalities(self) -> Iterator[tuple[int, Part, Inequality]]:
        for component, member in enumerate(self.classes):
            for part in member.parts:
                yield from ((component, part, each) for each in part.inequalities if part.custom)

    def assumed_inequalities(self) -> Iterator[str]:
        for component, part, each in self.own_inequalities():
            (y, u), points = (
                self.pair(),
                "b the solution and any a" if each.anchored else "any a and b",
            )
            yield (
                f"component {component + 1}, of the user's class {part.name!r}, is assumed to "
                f"satisfy {' '.join(self.inequality(component, each))} for {points}, "
                f"with {u}_a an output at {y}_a"
            )

    def about_the_ends(self) -> Iterator[str]:
        """What is assumed of the first state, and of the solution."""
        if starts := self.starts():
            yield f"the run starts from {', '.join(starts)}"
        yield from (f"the solution is {kind}" for kind in self.special_solutions())
