"""What a journal's theorem and proof need from each kind of claim, and what they all share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from .._kernel.claims import Condition
from .._kernel.classes import Part
from .._kernel.run import Use
from .._model.classes import part_text
from .cast import Cast
from .document import Block, Display, Math, Paragraph
from .notation import LATEX
from .wording import Wording

_MU, _L = Math(r"\mu"), Math("L")
# What a member is, for the classes that have a name in the literature.
_CALLED: dict[str, tuple[str, ...]] = {
    "Convex": ("closed and convex",),
    "StronglyConvex": ("closed and ", _MU, "-strongly convex"),
    "SmoothConvex": ("convex and ", _L, "-smooth"),
    "SmoothStronglyConvex": (_MU, "-strongly convex and ", _L, "-smooth"),
    "Smooth": (_L, "-smooth"),
    "WeaklyConvex": ("closed and ", _MU, "-weakly convex"),
    "Indicator": ("the indicator of a closed convex set",),
    "Monotone": ("maximally monotone",),
    "StronglyMonotone": ("maximal and ", _MU, "-strongly monotone"),
    "Lipschitz": (_L, "-Lipschitz"),
    "Cocoercive": (Math(r"\beta"), "-cocoercive"),
}
_AT_ZERO = {"SmoothStronglyConvex": "SmoothConvex", "StronglyConvex": "Convex"}


class Exposition(ABC):
    words: Wording
    cast: Cast
    # What the weighted sums are.
    sign = "nonnegative"

    @abstractmethod
    def theorem(self) -> Iterable[Block]: ...

    @abstractmethod
    def opening(self) -> Iterable[Block]:
        """The start of the proof, which defines the symbols in the conditions."""

    @abstractmethod
    def left_side(self, condition: Condition) -> str | None:
        """What the condition shows to be nonnegative; None if that goes without saying."""

    @abstractmethod
    def closing(self) -> Iterable[str]:
        """How the theorem follows from the conditions."""

    def fact(self, use: Use) -> str | None:
        """What the claim itself assumes to be nonnegative; None if it is zero by definition."""
        raise KeyError(use)


def _member(part: Part, beside_function: bool) -> list[str]:
    name, constants = part.name, {k: v for k, v in part.constants.items() if v is not None}
    if name == "SmoothStronglyConvex" and "L" not in constants:
        name = "StronglyConvex"
    if name in _AT_ZERO and constants.get("mu") == 0:
        name, constants = _AT_ZERO[name], {k: v for k, v in constants.items() if k != "mu"}
    # Beside a class of functions, a class of operators describes the gradient.
    unnamed = part.custom or name not in _CALLED or (beside_function and not part.is_function)
    if unnamed or (_L in _CALLED[name] and "L" not in constants):
        return [f"in the class {part_text(part)}"]
    greek = {"mu": r"\mu", "beta": r"\beta"}
    values = ", ".join(f"{greek.get(key, key)}={LATEX.number(v)}" for key, v in constants.items())
    return [*_CALLED[name], *((" ", Math(f"({values})")) if values else ())]


def class_sentences(words: Wording) -> Iterator[str]:
    for index, member in enumerate(words.classes):
        function = member.is_function and not member.linear
        yield "Let the function " if function else "Let the operator "
        yield Math(LATEX.function(index + 1) if function else words.oracle_name(index))
        for position, part in enumerate(member.parts):
            yield ", and " if position else " be "
            yield from _member(part, function)
        yield ". "


def assumption_blocks(words: Wording, plain: Wording) -> Iterator[Block]:
    for number, _, each in words.own_inequalities():
        a, b = Math("a"), Math("b")
        points = (
            (b, " the solution and any ", a) if each.anchored else ("any points ", a, " and ", b)
        )
        yield Paragraph([f"Component {number} is assumed to satisfy, for ", *points, ","])
        yield Display([words.notation.inequality(each)])
    for text in plain.provisos():
        parts = re.split(r"(sigma\^2)", f"Note that {text}.")
        yield Paragraph([Math(rf"\{part}") if i % 2 else part for i, part in enumerate(parts)])


def lines_of(formula: str) -> list[list[str]]:
    """A wording marks where a formula must be broken as LaTeX does."""
    return [[line.strip().removesuffix(",")] for line in formula.split("\\\\")]


def solution_sentence(words: Wording) -> list[str]:
    problem, n = words.problem, words.notation
    formulas = words.problem_formulas()
    if problem.components == 1 and not problem.solution[0] and len(formulas) == 2:
        formulas = [
            words.answered(0, "0", n.combination(problem.points[0], words.solution_names()))
        ]
    parts = [part for formula in formulas for part in (", ", Math(formula))]
    return ["Take any solution of ", *parts[1:]]
