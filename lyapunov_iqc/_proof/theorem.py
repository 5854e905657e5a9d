"""A statement as a journal would print its theorem."""

import re
from collections.abc import Iterable, Iterator

from flint import fmpq

from .._kernel.algebra import Number
from .._kernel.classes import Part
from .._model.classes import part_text
from .._model.notation import LATEX, Notation
from .._numbers import to_fraction
from .document import Block, Display, Math, Paragraph
from .setting import Setting
from .statement import Statement, box_text
from .text import shortened

# A longer list of steps is shown by its ends.
_STEPS_SHOWN = 200
_SPARE_LETTERS = ("alpha", "beta", "gamma", "delta", "eta", "theta", "nu", "tau", "omega", "zeta")
# What a member is, for the classes that have a name in the literature.
_CALLED = {
    "Convex": "closed and convex",
    "StronglyConvex": "closed and {mu}-strongly convex",
    "SmoothConvex": "convex and {L}-smooth",
    "SmoothStronglyConvex": "{mu}-strongly convex and {L}-smooth",
    "Smooth": "{L}-smooth",
    "Differentiable": "differentiable",
    "WeaklyConvex": "closed and {mu}-weakly convex",
    "LipschitzConvex": "convex and {M}-Lipschitz",
    "Indicator": "the indicator of a closed convex set",
    "Monotone": "maximally monotone",
    "StronglyMonotone": "maximal and {mu}-strongly monotone",
    "Lipschitz": "{L}-Lipschitz",
    "Cocoercive": "{beta}-cocoercive",
    "Quadratic": "quadratic, with curvature between {mu} and {L}",
    "Linear": "linear, with norm at most {norm}",
    "Mixing": "a mixing matrix within {sigma} of averaging",
}
_AT_ZERO = {"SmoothStronglyConvex": "SmoothConvex", "StronglyConvex": "Convex"}


def _factor(n: Notation, number: Number) -> Math:
    text = n.number(number)
    return Math(f"({text})" if re.search(r"[-+/]", text) else text)


def _member(n: Notation, part: Part, beside_function: bool) -> list[str]:
    name, constants = part.name, {k: v for k, v in part.constants.items() if v is not None}
    if name == "SmoothStronglyConvex" and "L" not in constants:
        name = "StronglyConvex"
    if name in _AT_ZERO and constants.get("mu") == 0:
        name, constants = _AT_ZERO[name], {k: v for k, v in constants.items() if k != "mu"}
    if name == "Mixing":  # a proviso says the rest
        constants = {"sigma": constants["sigma"]}
    if name == "BlockSmooth" and not part.custom:
        return [
            "convex, and smooth in its blocks with the constants ",
            *listed(map(n.number, constants.values())),
        ]
    if name == "Linear":
        constants = {k: v for k, v in constants.items() if v not in (0, "rectangular")}
    words = re.split(r"\{(\w+)\}", _CALLED.get(name, ""))
    # Beside a class of functions, a class of operators describes the gradient.
    unnamed = part.custom or name not in _CALLED or (beside_function and not part.is_function)
    if unnamed or set(words[1::2]) != constants.keys():
        return [f"in the class {part_text(part)}"]
    return [_factor(n, constants[x]) if index % 2 else x for index, x in enumerate(words)]


def listed(formulas: Iterable[str]) -> list[str]:
    return [part for formula in formulas for part in (", ", Math(formula))][1:]


def _class_sentences(setting: Setting) -> Iterator[str]:
    for index, member in enumerate(setting.classes):
        function = setting.words.is_function(index)
        which = "each" if index in setting.problem.means else "the"
        yield f"Let {which} {'function' if function else 'operator'} "
        yield Math(setting.words.oracle(index))
        for position, part in enumerate(member.parts):
            yield ", and " if position else " be "
            yield from _member(setting.notation, part, function)
        yield ". "


def any_points(setting: Setting, channel: int, anchored: bool) -> list[str]:
    (y, u), n = setting.pair(), setting.notation
    i = "j" if setting.problem.means else "i"
    graph = Math(f"{u}_{i} {n.within} {setting.words.graph(channel)}({y}_{i})")
    ends = ("any point ", " and the solution ") if anchored else ("any points ", " and ")
    return [ends[0], Math(f"{y}_a"), ends[1], Math(f"{y}_b"), ", with ", graph]


def _selections(setting: Setting) -> Iterator[str]:
    """What the notation for one element of a set means."""
    words, (y, _) = setting.words, setting.pair()
    for channel in range(setting.problem.components):
        if not words.is_single_valued(channel):
            element, whole = Math(words.output(channel, y)), Math(f"{words.graph(channel)}({y})")
            yield from (
                "Write ",
                element,
                " for the element of ",
                whole,
                " that a step or the solution gives. ",
            )


def _with_math(text: str) -> list[str]:
    """A proviso, with its few symbols typeset."""
    parts = re.split(r"\b(sigma\^2|epsilon\d*_k|[xy]\*|[A-Za-z]_i\b)", text)

    def typeset(symbol: str) -> Math:
        name, mark = re.split(r"(?=[_*^])", symbol)
        return Math(
            LATEX.symbol(name, mark[1:] * (mark[0] == "_"), mark == "*") + mark * (mark == "^2")
        )

    return [typeset(x) if i % 2 else x for i, x in enumerate(parts)]


class Theorem:
    def __init__(self, statement: Statement) -> None:
        self.statement, self.setting = statement, statement.setting
        # The letters that stand for long numbers in the steps.
        self.constants: dict[fmpq, str] = {}

    def blocks(self, lyapunov_function: list[list[str]]) -> Iterator[Block]:
        statement, setting = self.statement, self.setting
        yield from self._method()
        for component, _, each in setting.own_inequalities():
            points = any_points(setting, component, each.anchored)
            yield Paragraph(["For ", *points, ", it is assumed to satisfy"])
            yield Display([setting.inequality(component, each)])
        # The steps have listed the side conditions.
        provisos = (re.sub("(?<=side conditions): .*", "", x) for x in statement.provisos())
        yield from (Paragraph(_with_math(f"Here {text}.")) for text in provisos)
        rate = [", with ", Math(statement.rate()), ","] * statement.has_rate
        runs = (
            " any two runs, of which a prime marks the second, satisfy"
            if setting.twins
            else " every run satisfies"
        )
        yield Paragraph([*_selections(setting), *self._solution(), "Then", *rate, runs])
        first, *second = statement.conclusion()
        where = [*setting.definitions(), *lyapunov_function]
        lines = [[first], *([rf"\text{{so}}\quad {each}"] for each in second)]
        yield Display(lines, "," if where else ".")
        yield from (Paragraph(["where"]), Display(where)) if where else ()
        if statement.boxes and statement.reads_v:
            yield Paragraph(self._some_lyapunov_function())

    def _method(self) -> Iterator[Block]:
        statement, setting, boxes = self.statement, self.setting, self.statement.boxes
        ranges, heading = [box_text(box, LATEX) for box in boxes], "Theorem"
        if len(boxes) > 1:
            yield Paragraph([f"Take any parameters in one of these {len(boxes)} boxes:"], heading)
            yield Display([[rf"\{{{each}\}}"] for each in ranges])
        scope = ["Take any ", Math(ranges[0]), ". "] if len(boxes) == 1 else []
        verb, formula = setting.problem_text()
        name = shortened(setting.name(), Notation(rounds=True))
        problem = [f"To {verb} ", Math(formula), f", consider {name}:"]
        yield Paragraph([*scope, *_class_sentences(setting), *problem], heading * (len(boxes) < 2))
        steps, notes = setting.steps(_STEPS_SHOWN), setting.delays()
        spare = tuple(filter(setting.words.is_free, _SPARE_LETTERS))
        # Letters help only where a few long numbers are used over and over.
        short = statement.setting_in(
            Notation(True, abbreviations=self.constants, spare_letters=spare)
        )
        if len(lettered := short.steps(_STEPS_SHOWN)) and len(self.constants) < len(spare):
            steps = lettered
            notes += [
                f"{letter} = {LATEX.cut(to_fraction(x))}" for x, letter in self.constants.items()
            ]
        else:
            self.constants.clear()
        yield Display([[formula] for formula in steps], "," if notes else ".")
        exact = " (exactly as given after the proof)" * bool(self.constants)
        yield from [Paragraph(["where ", *listed(notes), f"{exact}."])] * bool(notes)
        if starts := setting.starts():
            yield from (Paragraph(["The run starts from"]), Display([[each] for each in starts]))

    def _solution(self) -> list[str]:
        setting = self.setting
        if setting.twins:
            return []
        points = [LATEX.symbol(name, star=True) for name in setting.words.points]
        kinds = " and ".join(setting.special_solutions()) or "any solution"
        parts = [
            "Let ",
            *listed(points),
            f" be {kinds}, with ",
            *listed(setting.solution_formulas()),
        ]
        if limits := setting.fixed_point():
            parts += [", and let ", *listed(limits)]
        return [*parts, ". "]

    def _some_lyapunov_function(self) -> list[str]:
        history = getattr(self.setting.claim, "history", 0)
        return [
            "Here ",
            Math(self.setting.form_symbol("V", "k")),
            " is some quadratic form in the state less its fixed point, the outputs at the "
            "solution and those at iteration ",
            Math("k"),
            *[" to ", Math(f"k + {history}")] * bool(history),
            ", plus multiples of the function values there less those at the solution"
            * any(member.is_function for member in self.setting.classes),
            ". Its weights depend on the parameters alone.",
        ]

    def exact_values(self) -> Iterator[Block]:
        if self.constants:
            yield Paragraph(["The method's coefficients are exactly"])
            yield Display(
                [[f"{letter} = {LATEX.number(x)}"] for x, letter in self.constants.items()]
            )
