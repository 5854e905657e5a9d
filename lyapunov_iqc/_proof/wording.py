"""What the statement of any claim has. Each kind of claim fills in the rest."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from .._kernel.algebra import Vector, unit
from .._kernel.classes import Inequality, Part
from .._kernel.definition import Definition
from .._kernel.problem import Problem, Role, zero_of_sum
from .._kernel.verifier import Proof
from .._model.classes import class_text
from .._names import printable
from .notation import Notation, table

Line = tuple[str, str]


class Wording(ABC):
    def __init__(self, problem: Problem, classes: Sequence[Definition], notation: Notation) -> None:
        self.problem, self.classes, self.notation = problem, classes, notation

    @abstractmethod
    def method_lines(self) -> Iterable[Line]:
        """The method itself, since a file's author chooses its name."""

    @abstractmethod
    def conclusion(self) -> str:
        """What the claim says of every run."""

    @abstractmethod
    def definitions(self) -> Iterable[str]:
        """Formulas for the symbols in the conclusion."""

    @abstractmethod
    def provisos(self) -> Iterable[str]:
        """The assumptions that need no formula."""

    def stated_conclusion(self) -> str:
        """The conclusion, with the value of any number that it names."""
        return self.conclusion()

    def form_lines(self, proof: Proof) -> Iterable[Line]:
        """The forms that the proof gives."""
        return ()

    def own_inequalities(self) -> Iterator[tuple[int, Part, Inequality]]:
        for number, member in enumerate(self.classes, 1):
            for part in member.parts:
                yield from ((number, part, each) for each in part.inequalities if part.custom)

    def assumptions(self) -> Iterator[str]:
        for number, part, each in self.own_inequalities():
            where = "b the solution and any point a" if each.anchored else "any two points a and b"
            yield (
                f"component {number}, of the user's class {part.name!r}, is assumed to satisfy "
                f"{' '.join(self.notation.inequality(each))} for {where}"
            )
        yield from self.provisos()

    def special_solutions(self) -> Iterator[str]:
        kinds = (part.solution for member in self.classes for part in member.parts)
        yield from (f"the solution is {kind}" for kind in dict.fromkeys(kinds) if kind)

    def solution_names(self) -> list[str]:
        """For each of the problem's symbols."""
        n, problem = self.notation, self.problem
        points = [n.starred(n.y, j + 1 if problem.free > 1 else "") for j in range(problem.free)]
        return [n.starred(n.u, port + 1) for port in range(len(problem.ports))] + points

    def solution_point(self, port: int) -> str:
        """Where a port is asked at the solution, fit to be subtracted."""
        point = self.problem.points[port]
        text = self.notation.combination(point, self.solution_names())
        return text if not point or point == unit(min(point)) else f"({text})"

    def oracle_name(self, port: int) -> str:
        component, role = self.problem.ports[port]
        n, adjoint, member = self.notation, role is Role.ADJOINT, self.classes[component]
        if n.latex and member.is_function and not member.linear:
            return (r"\nabla " if member.single_valued else r"\partial ") + n.function(
                component + 1
            )
        return n.pick(
            f"A{component + 1}" + "^T" * adjoint, f"A_{{{component + 1}}}" + r"^\top" * adjoint
        )

    def answered(self, port: int, answer: str, point: str) -> str:
        """That the answer is one of the port's at the point."""
        single = self.classes[self.problem.ports[port].component].single_valued
        relation = self.notation.pick("in", "=" if single else r"\in")
        return f"{answer} {relation} {self.oracle_name(port)}({point})"

    def problem_formulas(self) -> list[str]:
        """What a solution is, with A_i for component i or its subdifferential."""
        n, problem, names = self.notation, self.problem, self.solution_names()
        answers = (
            self.answered(port, names[port], n.combination(point, names))
            for port, point in enumerate(problem.points)
            if port not in problem.errors
        )
        return [*(f"{n.combination(zero, names)} = 0" for zero in problem.zeros), *answers]

    def problem_lines(self) -> Iterator[Line]:
        """The usual problem goes without saying."""
        problem = self.problem
        usual = zero_of_sum(problem.components)
        shift = len(problem.ports) - problem.components
        if (
            len(problem.errors) < shift
            or (problem.zeros, problem.free) != (usual.zeros, 1)
            or any(
                point != unit(len(problem.ports)) for point in problem.points[: problem.components]
            )
        ):
            formulas, legend = self.problem_formulas(), "Ai is component i, or its subdifferential"
            if nested := self._nested_problem():
                yield "problem", f"{nested}; {legend}"
                yield "", f"that is, {', '.join(formulas)}"
            else:
                yield "problem", f"{', '.join(formulas)}; {legend}"

    def _nested_problem(self) -> str:
        """With each answer written in place, which says the same if each is read only once."""
        n, problem, names = self.notation, self.problem, self.solution_names()
        ports = range(len(problem.ports))
        reads = Counter(s for row in problem.points + problem.zeros for s in row if s in ports)
        if reads != Counter(port for port in ports if port not in problem.errors):
            return ""
        written = set()

        def text(row: Vector) -> str:
            written.update(row.keys() & ports)
            inner = [
                f"{self.oracle_name(s)}({text(problem.points[s])})" if s in row else names[s]
                for s in ports
            ]
            return n.combination(row, inner + names[len(ports) :])

        nested = ", ".join(f"0 in {text(zero)}" for zero in problem.zeros)
        return nested if written == reads.keys() else ""

    def class_line(self) -> Line:
        return "classes", ", ".join(map(class_text, self.classes))

    def claim_lines(self) -> list[Line]:
        return [
            *self.method_lines(),
            *self.problem_lines(),
            self.class_line(),
            ("claim", self.stated_conclusion()),
            *(("where", text) for text in self.definitions()),
            *(("assumes", text) for text in self.assumptions()),
        ]

    def summary(self, proof: Proof) -> str:
        lines, short = (
            [*self.claim_lines(), *self.form_lines(proof)],
            replace(self.notation, rounds=True),
        )
        for name, weights in proof.multipliers.items():
            texts = [f"{short.number(weight)} times {use}" for use, weight in weights.items()]
            lines += labelled(printable(name), texts)
        return table("certificate (long numbers in its proof are rounded for display)", lines)


def labelled(label: str, texts: Sequence[str]) -> list[Line]:
    return [("" if index else label, printable(text)) for index, text in enumerate(texts)]
