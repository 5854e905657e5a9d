"""What a SymPy script needs from each kind of claim."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence

from .._kernel.claims import Condition
from .._kernel.problem import Problem
from .._kernel.run import Point, Run, Use
from .cast import Cast
from .script_classes import CODE, ClassCode


class Scripting(ABC):
    cast: Cast

    @abstractmethod
    def data(self) -> Iterable[str]:
        """The numbers of the claim, and the method."""

    @abstractmethod
    def body(self, classes: Sequence[ClassCode]) -> Iterable[str]:
        """Code that runs the method on symbols, and defines what the conditions read."""

    def chosen(self) -> Iterable[str]:
        """Code for the forms that are the proof's own choice."""
        return ()

    @abstractmethod
    def point(self, point: Point) -> str: ...

    @abstractmethod
    def left_side(self, condition: Condition) -> str | None:
        """None for a condition that says 0 >= 0."""

    @abstractmethod
    def closing(self) -> str:
        """How the claim follows from the conditions."""

    def fact(self, use: Use) -> str:
        """A function and its two arguments, for what the claim itself assumes."""
        raise KeyError(use)


def solution_code(problem: Problem) -> list[str]:
    count = len(problem.ports)
    points = [f"y_star{j + 1}" for j in range(problem.free)]
    return [f"u_star{port + 1}" for port in range(count)] + points


def solution_lines(problem: Problem) -> Iterator[str]:
    """`star[i]` is a point of the i-th oracle, counted from 0."""
    names = solution_code(problem)
    yield "# Any solution of the problem: a point, an answer and a value for each oracle."
    yield from (f'{names[i]} = Symbol("{names[i]}")' for i in problem.parameters)
    for index, vector in enumerate(problem.solution):
        if index not in problem.parameters:
            yield f"{names[index]} = {CODE.combination(vector, names)}"
    yield "star = {}"
    for port, point in enumerate(problem.points):
        value = f'Symbol("f_star{port + 1}")'
        yield f"star[{port}] = Point({CODE.combination(point, names)}, {names[port]}, {value})"


def slope_line(
    run: Run, code: Sequence[ClassCode], point: Point, own: str, origin: str, solved: str = "u"
) -> str:
    """For a class with one slope, whose answers are not free."""
    slopes = code[run.problem.ports[point.port].component].slopes()
    return f"one_slope({own}, {origin}, {slopes['low']}, {slopes['high']}, {own}.{solved})"
