"""A verified certificate as a script that checks it with SymPy alone.

The script runs the method on symbols and builds each identity anew. A user's text appears in it
only in comments.
"""

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from flint import fmpq

from .._kernel.algebra import CONSTANT, Form, unit
from .._kernel.claims import Claim, IterationClaim, Proof, RunClaim
from .._kernel.classes import Inequality, Sense
from .._kernel.errors import InputError
from .._kernel.problem import Role
from .._kernel.region import expanded
from .._kernel.run import SymbolicRun, Use
from .._model.notation import PLAIN
from .._names import printable
from .kinds import kind_of
from .naming import Worded, conditions_in_words, inequalities_in, points_of
from .script_classes import CODE, ClassCode, constant_lines
from .script_parts import CHECK, HEADING, HELPERS, IMPORTS, TOOLS
from .script_runs import RunCode
from .squares import squares_of
from .statement import Statement, closing
from .text import claim_lines

# Past these, SymPy takes too long or Python cannot read the script: the vectors in a run, the
# digits in one number, and the characters in all.
_MOST_VECTORS, _MOST_DIGITS, _MOST_CHARACTERS = 150, 4000, 3_000_000
# With longer numbers than this in its squares, a remainder is written out term by term.
_DIGITS = 24
_SENSES = {
    Sense.NONNEGATIVE: "is nonnegative",
    Sense.ZERO: "is zero",
    Sense.SEMIDEFINITE: "is a semidefinite matrix over any points",
}

Functions = Mapping[tuple[int, str], tuple[str, Inequality]]


def require_short_script(claim: RunClaim) -> None:
    """Before any work. What is left of a condition has a term for each two vectors."""
    run = claim.run({})
    count = len(run.coordinates)
    rows = (run.expand(unit(s)) for s in range(len(run.definitions) * (count <= _MOST_VECTORS)))
    bits = max(
        (x.height_bits() for row in rows for x in row.values() if isinstance(x, fmpq)), default=0
    )
    digits = round(2 * bits * math.log10(2))
    if count > _MOST_VECTORS or digits > _MOST_DIGITS or count**2 * digits > _MOST_CHARACTERS:
        size = f"{count:,} vectors" + f" and numbers of about {digits:,} digits" * bool(digits)
        raise InputError(
            f"the proof has {size}, and a script is limited to {_MOST_VECTORS} vectors, "
            f"{_MOST_DIGITS:,} digits in a number and about {_MOST_CHARACTERS // 10**6} MB; save "
            "the certificate instead, which `lyapunov-iqc verify` checks"
        )


class Draft:
    """The parts of the script for one method, or for one box of a region."""

    def __init__(self, claim: RunClaim, proof: Proof) -> None:
        self.claim, self.proof = claim, proof
        code = partial(kind_of(claim).runs.script, claim, proof)
        self.code = code(claim.run(proof.forms))
        self.conditions = list(self.worded())
        runs = dict.fromkeys(each.condition.run for each, _, _ in self.conditions)
        self._codes = {run: code(run) for run in runs}
        self.classes = [ClassCode(member, i) for i, member in enumerate(claim.classes, 1)]
        used = inequalities_in((each for each, _, _ in self.conditions), proof)
        self.functions = {
            key: (f"I{i}", each) for i, (key, each) in enumerate(sorted(used.items()), 1)
        }
        self.names: list[str] = []

    def worded(self) -> Iterator[Worded]:
        claim, steps = self.claim, getattr(self.claim, "steps", 1)
        power = f"**{steps}" if isinstance(claim, IterationClaim) and steps > 1 else ""
        rate = f"{claim.level_name}{power} * "
        return conditions_in_words(claim, self.proof, self.code.form_symbol, rate, CODE)

    def setting(self, code: RunCode) -> list[str]:
        """The inequalities and a run."""
        return [
            *_inequalities(self.classes, self.functions),
            *code.body(self.classes),
            "# The vectors in which the sums of squares are written.",
            f'v = symbols("v:{len(code.symbols)}")',
            "meaning = {",
            *(f"    v[{index}]: {text}," for index, text in enumerate(code.symbols.values())),
            "}",
        ]

    def parts(self) -> Iterator[tuple[list[str], list[str]]]:
        """For each run, its setting and the checks on it."""
        for run, code in self._codes.items():
            self.code, places = code, {symbol: index for index, symbol in enumerate(code.symbols)}
            self.names = [f"v[{places.get(symbol)}]" for symbol in range(len(run.definitions))]
            checks = list(code.chosen())
            for (condition, form, _), _, left in self.conditions:
                if condition.run is run:
                    checks += (
                        "check(",
                        f'    "{condition.name}: {condition.meaning}",',
                        f"    {left},",
                    )
                    checks += _weights(
                        code, self.proof.multipliers.get(condition.name, {}), self.functions
                    )
                    checks += (*self.rest(condition.name, expanded(form, run.definitions)), ")")
            yield self.setting(code), checks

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
        read = {name for _, own, _ in self.conditions for name, _ in own}
        ending = "".join(closing(self.claim, read, self.code.form_symbol, "rho", PLAIN))
        text = "\n".join([*body, *comment(ending), 'print("verified")'])
        code = re.sub(r"#.*", "", text)
        lines = (f"{label or '...'}: {text}" for label, text in claim_lines(Statement(claim)))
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
        level = [f"{self.claim.level_name} = {CODE.number(self.claim.level)}"]
        return [*self.code.data(), *level]


def script(claim: RunClaim, proof: Proof) -> str:
    draft, body = Draft(claim, proof), list[str]()
    for setting, checks in draft.parts():
        body += ["known.clear()"] * bool(body) + setting + checks
    return draft.whole(claim, body)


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


def arguments(code: RunCode, run: SymbolicRun, use: Use, each: Inequality) -> Iterator[str]:
    for index, point in enumerate(points_of(run, use)):
        name = code.point(point)
        if each.sides is not None:
            if point.origin is not None:
                name = f"measured({name}, {code.point(point.origin)})"
            of_adjoint = run.problem.channels[point.channel].role is Role.ADJOINT
            if of_adjoint != each.sides[index] and run.classes[point.channel].adjoint_sign == -1:
                name = f"skewed({name})"
        yield name


def _weights(code: RunCode, weights: Mapping[Use, fmpq], functions: Functions) -> Iterator[str]:
    groups = defaultdict[str, list[str]](list)
    keys = {Sense.NONNEGATIVE: "inequalities", Sense.ZERO: "equations"}
    for use, weight in weights.items():
        if use.component:
            function, each = functions[use[:2]]
            call = ", ".join([function, *arguments(code, code.run, use, each)])
        else:
            each, call = code.run.facts[use].inequality, code.assumed(use)
        groups[keys.get(each.sense, "matrices")].append(f"({CODE.number(weight)}, {call})")
    for key, entries in groups.items():
        yield from listed(key, entries)


def listed(key: str, entries: Sequence[str]) -> list[str]:
    return [f"    {key}=[", *(f"        {entry}," for entry in entries), "    ],"] * bool(entries)
