"""A verified certificate as a theorem and its proof, in LaTeX that needs only amsmath."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from decimal import Context, Decimal
from fractions import Fraction

from .._exact import Matrix
from .._lmi.claim import Claim, LyapunovClaim
from .._lmi.form import Form
from .._lmi.quantities import describe
from .._lmi.window import SOLUTION
from .._numbers import to_fraction
from . import statement
from .verifier import Multipliers

_SPECIAL = {
    **{c: f"\\{c}" for c in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# Each small Greek letter, with the name of its command. TeX has none for omicron or final sigma.
GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}


def escape(text: str) -> str:
    """The text as text. A character that plain LaTeX may lack is shown by its code point."""

    def one(c: str) -> str:
        if c in GREEK:
            return rf"\ensuremath{{\{GREEK[c]}}}"
        plain = " " <= c <= "~" or ("À" <= c <= "ü" and c not in "ÐÞð")
        return _SPECIAL.get(c, c if plain else f"[U+{ord(c):04X}]")

    return "".join(map(one, text))


def _number(value: Fraction) -> str:
    decimal = Context(prec=24).divide(Decimal(value.numerator), Decimal(value.denominator))
    if Fraction(decimal) == value:
        return f"{decimal:f}"
    return rf"{'-' * (value < 0)}\tfrac{{{abs(value.numerator)}}}{{{value.denominator}}}"


def _name(text: str) -> str:
    return (
        text
        if len(text) == 1 and text.isascii() and text.isalpha()
        else rf"\text{{\itshape {escape(text)}}}"
    )


_NOTATION = statement.Notation(
    latex=True,
    number=_number,
    name=_name,
    state=r"{0} - {0}^\star",
    gradient="u^{{({0})}}_{{{1}}}",
    solution_gradient=r"u^\star_{{{0}}}",
    value=r"\bigl(f_{{{0}}}(y^{{({1})}}_{{{2}}}) - f_{{{0}}}(y^\star)\bigr)",
    square=r"\|{0}\|^2",
    product=r"\langle {0}, {1} \rangle",
)


def _matrix(name: str, m: Matrix) -> str:
    rows = (" & ".join(_number(to_fraction(x)) for x in line) for line in m.tolist())
    body = r" \\ ".join(rows)
    return rf"{name} &= \left[\begin{{array}}{{{'c' * m.ncols()}}} {body} \end{{array}}\right]"


def _aligned(lines: Sequence[str]) -> str:
    return "{\\allowdisplaybreaks\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}}%"


def _definition(claim: LyapunovClaim, symbol: str, form: Form) -> str:
    first, *rest = statement.form_terms(claim, form, _NOTATION)
    return _aligned([f"{symbol}_0 ={{}}& {first}", *(f"&{term}" for term in rest)])


def _point(name: str) -> str:
    if name == SOLUTION:
        return r"y^\star"
    evaluation, iteration = name.removeprefix("y").removesuffix("]").split("[")
    return f"y^{{({evaluation})}}_{{{iteration}}}"


def _theorem(claim: Claim) -> Iterator[str]:
    s, method = claim.method._system, claim.method
    state = ", ".join(map(_name, method.state_names))
    yield r"\paragraph{Theorem.}"
    yield f"Consider {escape(str(method))}, with the state $({state})$, written as"
    yield "$x_{k+1} = A x_k + B u_k$ and $y_k = C x_k + D u_k$, where"
    yield _aligned([_matrix(name, m) for name, m in zip("ABCD", (s.A, s.B, s.C, s.D), strict=True)])
    yield "Here $u^{(e)}_k$ is a subgradient, or an operator value, at $y^{(e)}_k$. The evaluations"
    yield f"$e$ belong, in order, to the components {', '.join(map(str, method.components))}."
    for number, member in enumerate(claim.classes, 1):
        yield f"Component {number} is in the class {escape(repr(member))}."
    for number, _, each in statement.own_inequalities(claim):
        points = "$b$ the solution and any $a$" if each.anchored else "any points $a$ and $b$"
        yield f"Component {number} is assumed to satisfy, for {points},"
        yield rf"\[ {statement.inequality_text(each, _NOTATION)}. \]"
    for text in statement.provisos(claim):
        yield f"Note that {escape(text)}."
    runs = (
        r"every run and every solution $y^\star$, with its fixed point $x^\star$ and "
        r"subgradients $u^\star_i$ that sum to zero"
        if isinstance(claim, LyapunovClaim)
        else "any two runs $x$ and $x'$"
    )
    yield rf"Then, with $\rho = {_number(claim.rho)}$, for {runs},"
    yield rf"\begin{{gather*}} {statement.conclusion(claim, _NOTATION)}. \end{{gather*}}"
    for text in statement.definitions(claim, _NOTATION):
        yield f"Here ${text}$."


def _inequalities(claim: Claim, multipliers: Multipliers) -> Iterator[str]:
    """The inequalities that the proof uses, scaled as its multipliers take them."""
    used = {(use.component, use.inequality) for uses in multipliers.values() for use in uses}
    for number, member in enumerate(claim.classes, 1):
        if (slope := member._only_slope) is not None:
            yield rf"Component {number} has $u - u^\star = {_number(slope)} \, (y - y^\star)$."
        for each in (*member._inequalities, *member._derived):
            if (number, each.name) in used:
                yield f"For component {number}, ``{escape(each.name)}'' at $(y_a, y_b)$ is"
                terms = statement.inequality_terms(each, _NOTATION)
                pairs = (" ".join(terms[i : i + 2]) for i in range(0, len(terms), 2))
                yield _aligned([f"&{pair}" for pair in pairs])


def _proof(claim: Claim, forms: Mapping[str, Form], multipliers: Multipliers) -> Iterator[str]:
    yield r"\paragraph{Proof.}"
    if isinstance(claim, LyapunovClaim):
        yield "Define the following at iteration 0, and likewise at every iteration $k$."
        for symbol, form in (*statement.metric_matrices(claim), *forms.items()):
            yield _definition(claim, symbol, form)
    else:
        yield r"Below, $y^\star$ stands for the matching point of the second run."
    yield from _inequalities(claim, multipliers)
    yield "For each condition below, subtract the right side and the listed multiples of the"
    yield "classes' inequalities from the left side. The function values cancel, and what remains"
    yield "is a positive semidefinite quadratic form, as was checked in exact rational arithmetic."
    for name, formula in _conditions(claim):
        yield f"\n\\medskip\\noindent\\textbf{{({name})}} ${formula}$"
        lines = [
            rf"&{_number(weight)} &&\text{{{escape(use.inequality)}, component {use.component}, "
            rf"at }} ({_point(use.first)}, {_point(use.second)})"
            for use, weight in multipliers.get(name, {}).items()
        ]
        yield _aligned(lines) if lines else "needs no inequality."


def _conditions(claim: Claim) -> Iterator[tuple[str, str]]:
    if not isinstance(claim, LyapunovClaim):
        yield "C1", r"\rho \|x_0 - x'_0\|^2 \ge \|x_1 - x'_1\|^2"
        return
    system, steps = claim.method._system, claim.steps
    P, T = (
        describe(quantity, system, symbol, latex=True) if claim.forms[symbol] else "0"
        for quantity, symbol in ((claim.P, "P"), (claim.T, "T"))
    )
    residuals = " + ".join(f"R_{{{k}}}" for k in range(steps))
    power = f"^{{{steps}}}" if steps > 1 else ""
    yield "C1", rf"\rho{power} V_0 \ge V_{{{steps}}} + {residuals}"
    yield "C2", rf"V_0 \ge {P}" + r",\ k = 0" * (P != "0")
    yield "C3", rf"R_0 \ge {T}" + r",\ k = 0" * (T != "0")
    yield from (
        (name, rf"{text} \ge 0,\ k = 0") for name, text in (("P", P), ("T", T)) if text != "0"
    )
    if claim.last_iterate:
        yield "C4", r"R_0 \ge R_1"
    if claim.constants is not None:
        yield "C0", rf"{statement.initial_value(claim, _NOTATION)} \ge V_0"


def appendix(claim: Claim, forms: Mapping[str, Form], multipliers: Multipliers) -> str:
    heading = "% A fragment, for a document that loads the package amsmath."
    body = [*_theorem(claim), "", *_proof(claim, forms, multipliers)]
    return "\n".join([heading, r"\begingroup\sloppy", *body, r"\par\endgroup", ""])
