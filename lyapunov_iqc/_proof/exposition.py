"""What a journal's theorem and proof need from each kind of claim, and what they all share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any

from .._kernel.algebra import Number
from .._kernel.claims import Claim, Condition
from .._kernel.classes import Part
from .._kernel.run import Use
from .._kernel.verifier import Proof, assemble
from .._model.classes import part_text
from .cast import Cast
from .document import Block, Display, Math, Paragraph
from .notation import Notation
from .rate_wording import STARTS
from .wording import Wording

# What a member is, for the classes that have a name in the literature.
_CALLED = {
    "Convex": "closed and convex",
    "StronglyConvex": "closed and {mu}-strongly convex",
    "SmoothConvex": "convex and {L}-smooth",
    "SmoothStronglyConvex": "{mu}-strongly convex and {L}-smooth",
    "Smooth": "{L}-smooth",
    "WeaklyConvex": "closed and {mu}-weakly convex",
    "LipschitzConvex": "convex and {M}-Lipschitz",
    "Indicator": "the indicator of a closed convex set",
    "Monotone": "maximally monotone",
    "StronglyMonotone": "maximal and {mu}-strongly monotone",
    "Lipschitz": "{L}-Lipschitz",
    "Cocoercive": "{beta}-cocoercive",
    "Quadratic": "quadratic, with curvature between {mu} and {L}",
    "Linear": "linear, with norm at most {norm}",
}
_AT_ZERO = {"SmoothStronglyConvex": "SmoothConvex", "StronglyConvex": "Convex"}


class Exposition(ABC):
    words: Wording
    cast: Cast
    # What the weighted sums are.
    sign = "nonnegative"
    # What a remainder is, if it is not to be written as a sum of squares.
    why_nonnegative = ""

    def __init__(self, claim: Claim, proof: Proof) -> None:
        self.proof = proof
        self.run: Any
        self.run, remainders = assemble(claim, proof)
        self.remainders = list(remainders)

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


def _factor(n: Notation, number: Number) -> Math:
    text = n.number(number)
    return Math(f"({text})" if re.search(r"[-+/]", text) else text)


def _member(n: Notation, part: Part, beside_function: bool) -> list[str]:
    name, constants = part.name, {k: v for k, v in part.constants.items() if v is not None}
    if name == "SmoothStronglyConvex" and "L" not in constants:
        name = "StronglyConvex"
    if name in _AT_ZERO and constants.get("mu") == 0:
        name, constants = _AT_ZERO[name], {k: v for k, v in constants.items() if k != "mu"}
    if name == "Linear":
        constants = {k: v for k, v in constants.items() if v not in (0, "rectangular")}
    words = re.split(r"\{(\w+)\}", _CALLED.get(name, ""))
    # Beside a class of functions, a class of operators describes the gradient.
    unnamed = part.custom or name not in _CALLED or (beside_function and not part.is_function)
    if unnamed or set(words[1::2]) != constants.keys():
        return [f"in the class {part_text(part)}"]
    return [_factor(n, constants[x]) if index % 2 else x for index, x in enumerate(words)]


def class_sentences(words: Wording) -> Iterator[str]:
    for index, member in enumerate(words.classes):
        function = member.is_function and not member.linear
        yield "Let the function " if function else "Let the operator "
        yield Math(words.notation.function(index + 1) if function else words.oracle_name(index))
        for position, part in enumerate(member.parts):
            yield ", and " if position else " be "
            yield from _member(words.notation, part, function)
        yield ". "


def any_points(n: Notation, anchored: bool) -> list[str]:
    first, second = ("any point ", " and the solution ") if anchored else ("any points ", " and ")
    return [first, Math(f"{n.y}_a"), second, Math(f"{n.y}_b")]


def answers_sentence(n: Notation) -> Paragraph:
    return Paragraph(["Write ", Math(f"{n.u}_a"), " for the answer at ", Math(f"{n.y}_a"), "."])


def assumption_blocks(words: Wording, plain: Wording) -> Iterator[Block]:
    for number, _, each in words.own_inequalities():
        points = any_points(words.notation, each.anchored)
        yield answers_sentence(words.notation)
        yield Paragraph([f"Component {number} is assumed to satisfy, for ", *points, ","])
        yield Display([words.notation.inequality(each)])
    # The start is a formula, and stands with the iteration.
    for text in (text for text in plain.provisos() if not text.startswith(STARTS)):
        parts = re.split(r"(sigma\^2)", f"Here {text}.")
        yield Paragraph([Math(rf"\{part}") if i % 2 else part for i, part in enumerate(parts)])


def solution_sentence(words: Wording) -> list[str]:
    problem, n = words.problem, words.notation
    formulas = words.problem_formulas()
    if problem.components == 1 and not problem.solution[0] and len(formulas) == 2:
        formulas = [
            words.answered(0, "0", n.combination(problem.points[0], words.solution_names()))
        ]
    parts = [part for formula in formulas for part in (", ", Math(formula))]
    return ["Take any solution of ", *parts[1:]]
