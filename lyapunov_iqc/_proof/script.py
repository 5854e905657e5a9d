"""A verified certificate as a script that checks it with SymPy alone.

The script runs the method on symbols and builds each identity anew. A user's text appears in it
only in comments.
"""

import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from flint import fmpq

from .._kernel.algebra import CONSTANT, Form
from .._kernel.claims import Claim
from .._kernel.classes import Inequality, Sense
from .._kernel.horizon import HorizonClaim
from .._kernel.noise import NoiseClaim
from .._kernel.problem import Role
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.run import Run, Use
from .._kernel.verifier import Proof, assemble
from .._names import printable
from .cast import inequalities_in, points_of
from .horizon_scripting import HorizonScripting
from .kinds import wording_of
from .noise_texts import NoiseScripting
from .rate_scripting import ContractionScripting, LyapunovScripting
from .script_classes import CODE, ClassCode, constant_lines
from .script_parts import CHECK, HEADING, HELPERS, IMPORTS, TOOLS
from .scripting import Scripting
from .squares import expanded, squares_of

SCRIPTS: dict[type, Callable[[Any, Proof, Any], Scripting]] = {
    LyapunovClaim: LyapunovScripting,
    ContractionClaim: ContractionScripting,
    HorizonClaim: HorizonScripting,
    NoiseClaim: NoiseScripting,
}
# With longer numbers than this in its squares, a remainder is written out term by term.
_DIGITS = 24
_SENSES = {
    Sense.NONNEGATIVE: "is nonnegative",
    Sense.ZERO: "is zero",
    Sense.SEMIDEFINITE: "is a semidefinite matrix over any points",
}

Functions = Mapping[tuple[int, str], tuple[str, Inequality]]


class Draft:
    """The parts of the script for one method, or for one box of a region."""

    def __init__(self, claim: Claim, proof: Proof) -> None:
        self.run, remainders = assemble(claim, proof)
        self.proof, self.remainders = proof, list(remainders)
        self.kind = SCRIPTS[type(claim)](claim, proof, self.run)
        self.classes = [ClassCode(member, i) for i, member in enumerate(claim.classes, 1)]
        used = enumerate(sorted(inequalities_in(proof, self.run).items()), 1)
        self.functions = {key: (f"I{number}", each) for number, (key, each) in used}
        self.symbols = self.kind.cast.symbols()
        self.names = [""] * (max(self.symbols, default=0) + 1)
        for index, symbol in enumerate(self.symbols):
            self.names[symbol] = f"v[{index}]"

    def setting(self) -> list[str]:
        """The inequalities and the run."""
        return [
            *_inequalities(self.classes, self.functions),
            *self.kind.body(self.classes),
            "# The vectors in which the sums of squares are written.",
            f'v = symbols("v:{len(self.symbols)}")',
            "meaning = {",
            *(f"    v[{index}]: {text}," for index, text in enumerate(self.symbols.values())),
            "}",
        ]

    def checks(self) -> Iterator[str]:
        yield from self.kind.chosen()
        for condition, form, _ in self.remainders:
            weights = self.proof.multipliers.get(condition.name, {})
            if left := self.kind.left_side(condition) or "0" * bool(weights):
                yield from ("check(", f'    "{condition.name}: {condition.meaning}",')
                yield f"    {left},"
                yield from _weights(self.kind, weights, self.functions)
                yield from self.rest(condition.name, expanded(form, self.run))
                yield ")"

    def rest(self, condition: str, form: Form) -> list[str]:
        squares = squares_of(form, _DIGITS)
        if squares is None:
            return self.term_by_term(form)
        terms = [CODE.scaled(w, CODE.square(CODE.combination(x, self.names))) for w, x in squares]
        return listed("rest", terms + [CODE.number(form.values[CONSTANT]) for _ in form.values])

    def term_by_term(self, form: Form) -> list[str]:
        terms = CODE.terms(form, self.names) if form else []
        return listed("rest", [term.removeprefix("+ ") for term in terms])

    def whole(
        self, claim: Claim, body: Iterable[str], imports: str = IMPORTS, check: str = CHECK
    ) -> str:
        text = "\n".join([*body, *comment(self.kind.closing()), 'print("verified")'])
        code = re.sub(r"#.*", "", text)
        lines = (f"{label or '...'}: {text}" for label, text in wording_of(claim).claim_lines())
        parts = [
            HEADING,
            imports,
            *(line for text in lines for line in comment(text)),
            "",
            *self.data(),
            *constant_lines(self.classes, code),
            TOOLS,
            *(text for name, text in HELPERS.items() if re.search(rf"\b{name}\b", code)),
            check,
            text,
        ]
        return re.sub(r"\n{4,}", "\n\n\n", "\n".join(parts)) + "\n"

    def data(self) -> Iterable[str]:
        return self.kind.data()


def script(claim: Claim, proof: Proof) -> str:
    draft = Draft(claim, proof)
    return draft.whole(claim, [*draft.setting(), *draft.checks()])


def comment(text: str) -> list[str]:
    """In ASCII and on its own lines, so that no text can end the comment."""
    safe = printable(text).encode("ascii", "backslashreplace").decode()
    return textwrap.wrap(safe, 100, initial_indent="# ", subsequent_indent="#     ")


def _inequalities(classes: Sequence[ClassCode], functions: Functions) -> Iterator[str]:
    for (component, name), (function, each) in functions.items():
        formula = classes[component - 1].formula(each)
        where = ", if b is the solution" * each.about_solution
        yield "\n"
        yield from comment(f"Component {component}: {name}. It {_SENSES[each.sense]}{where}.")
        yield f"def {function}(a, b):"
        if re.search(r"\bd[yuf]\b", formula):
            yield "    dy, du, df = a.y - b.y, a.u - b.u, a.f - b.f"
        yield f"    return {formula}\n\n"


def arguments(kind: Scripting, run: Run, use: Use, each: Inequality) -> Iterator[str]:
    for index, point in enumerate(points_of(run, use)):
        name = kind.point(point)
        if each.sides is not None:
            if point.origin is not None:
                name = f"measured({name}, {kind.point(point.origin)})"
            of_adjoint = run.problem.ports[point.port].role is Role.ADJOINT
            if of_adjoint != each.sides[index] and run.classes[point.port].adjoint_sign == -1:
                name = f"skewed({name})"
        yield name


def _weights(kind: Scripting, weights: Mapping[Use, fmpq], functions: Functions) -> Iterator[str]:
    groups = defaultdict[str, list[str]](list)
    keys = {Sense.NONNEGATIVE: "inequalities", Sense.ZERO: "equations"}
    for use, weight in weights.items():
        if use.component:
            function, each = functions[use[:2]]
            call = ", ".join([function, *arguments(kind, kind.cast.run, use, each)])
        else:
            each, call = kind.cast.run.facts[use].inequality, kind.fact(use)
        groups[keys.get(each.sense, "matrices")].append(f"({CODE.number(weight)}, {call})")
    for key, entries in groups.items():
        yield from listed(key, entries)


def listed(key: str, entries: Sequence[str]) -> list[str]:
    return [f"    {key}=[", *(f"        {entry}," for entry in entries), "    ],"] * bool(entries)
