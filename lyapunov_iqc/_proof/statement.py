"""A claim and its proof in words and formulas, as plain text or as LaTeX."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from .. import _exact as ex
from .._lmi.claim import Claim, ContractionClaim, LyapunovClaim
from .._lmi.form import Form
from .._lmi.quantities import Named, definition, describe
from .._model import check
from .._model.custom_class import CustomClass
from .._model.inequality import Inequality
from .._names import printable
from .._numbers import exactly, show, to_fraction
from .verifier import Multipliers


class Notation(NamedTuple):
    """Format strings for the parts of a formula."""

    latex: bool
    number: Callable[[Fraction], str]
    name: Callable[[str], str]
    state: str
    gradient: str
    solution_gradient: str
    value: str
    square: str
    product: str


PLAIN = Notation(
    latex=False,
    number=exactly,
    name=printable,
    state="{0} - {0}*",
    gradient="u{0}[{1}]",
    solution_gradient="u*{0}",
    value="(f{0}(y{1}[{2}]) - f{0}(y*))",
    square="|{0}|^2",
    product="<{0}, {1}>",
)


def conclusion(claim: Claim, notation: Notation = PLAIN) -> str:
    """What the claim says of every run."""
    tex = notation.latex
    at_most, rho = (r"\le", r"\rho") if tex else ("<=", "rho")
    if isinstance(claim, ContractionClaim):
        after, before = map(notation.square.format, ("x_{k+1} - x'_{k+1}", "x_k - x'_k"))
        return f"{after} {at_most} {rho} {before}"
    quantity = claim.P if claim.subject == "P" else claim.T
    metric = describe(quantity, claim.method._system, claim.subject, latex=tex)
    start = initial_value(claim, notation)
    if not claim.is_summed:
        multiple = f" for k a multiple of {claim.steps}" if claim.steps > 1 else ""
        multiple = rf"\text{{{multiple}}}" if tex and multiple else multiple
        return f"{metric} {at_most} {f'{rho}^k ' * (claim.rho != 1)}{start}{multiple}"
    if claim.last_iterate:
        return f"{metric} {at_most} {start} / (k + 1)"
    total, least = (r"\sum_k", r"\min_{k < K}") if tex else ("sum_k", "min_{k<K}")
    so = r", \\ \text{so}\quad" if tex else ", so"
    metric = f"({metric})" if metric.startswith("F") else metric
    return f"{total} {metric} {at_most} {start}{so} {least} {metric} {at_most} {start} / K"


def initial_value(claim: LyapunovClaim, notation: Notation) -> str:
    if claim.constants is None:
        return "V_0"
    star = r"^\star" if notation.latex else "*"
    a, b = claim.constants
    distance = f"{notation.number(a)} {notation.square.format(f'x_0 - x{star}')}"
    if not b:
        return distance
    return f"({distance} + {notation.number(b)} {notation.square.format(f'u{star}')})"


def vector_names(claim: Claim, notation: Notation = PLAIN) -> list[str]:
    s, names = claim.method._system, map(notation.name, claim.method.state_names)
    if isinstance(claim, ContractionClaim):
        return [f"{name} - {name}'" for name in names]
    return [
        *map(notation.state.format, names),
        *(notation.gradient.format(e + 1, k) for k in range(claim.history + 1) for e in range(s.p)),
        *(notation.solution_gradient.format(owner + 1) for owner in range(s.m)),
    ]


def form_terms(claim: LyapunovClaim, form: Form, notation: Notation) -> list[str]:
    """The signed terms of V or R, with each u measured from its u*, which makes them few."""
    s, names = claim.method._system, vector_names(claim, notation)
    size = len(names)
    shift = ex.identity(size)
    if s.m > 1:
        for index in range(s.n, size - s.m):
            solution = size - s.m + s.owners[(index - s.n) % s.p]
            shift[index, solution] = ex.ONE
            names[index] += f" - {names[solution]}"
    gram = shift.transpose() * form.gram * shift
    kept = size if s.m > 1 else size - 1  # a lone u* is zero
    products = [
        (i, j, gram[i, j] * (1 if i == j else 2)) for i in range(kept) for j in range(i, kept)
    ]
    values = [
        (weight, notation.value.format(s.owners[i % s.p] + 1, i % s.p + 1, i // s.p))
        for i, weight in enumerate(form.values.entries())
    ]
    return _signed([*_products(products, names, notation), *values], notation)


def _products(
    products: Sequence[tuple[int, int, fmpq]], names: Sequence[str], notation: Notation
) -> Iterator[tuple[fmpq, str]]:
    for i, j, weight in products:
        yield weight, (notation.square if i == j else notation.product).format(names[i], names[j])


def _signed(terms: Sequence[tuple[fmpq, str]], notation: Notation) -> list[str]:
    signed = [
        f"{'-' if weight < 0 else '+'} "
        + (text if abs(weight) == 1 else f"{notation.number(abs(to_fraction(weight)))} {text}")
        for weight, text in terms
        if weight
    ]
    return [signed[0].removeprefix("+ "), *signed[1:]] if signed else ["0"]


def inequality_terms(inequality: Inequality, notation: Notation) -> list[str]:
    names = ("y_a - y_b", "u_a - u_b", "y_b", "u_b")
    terms = [(inequality.value, "(f_a - f_b)"), *_products(inequality.products, names, notation)]
    relation = "=" if inequality.equality else r"\ge" if notation.latex else ">="
    *first, last = _signed(terms, notation)
    return [*first, f"{last} {relation} 0"]


def inequality_text(inequality: Inequality, notation: Notation = PLAIN) -> str:
    return " ".join(inequality_terms(inequality, notation))


def own_inequalities(claim: Claim) -> Iterator[tuple[int, CustomClass, Inequality]]:
    for number, member in enumerate(claim.classes, 1):
        for part in member._parts:
            if isinstance(part, CustomClass):
                yield from ((number, part, each) for each in part._assumed)


def assumptions(claim: Claim) -> Iterator[str]:
    for number, part, each in own_inequalities(claim):
        where = "b the solution and any point a" if each.anchored else "any two points a and b"
        yield (
            f"component {number}, of the user's class {part._name!r}, is assumed to satisfy "
            f"{inequality_text(each)} for {where}"
        )
    yield from provisos(claim)


def provisos(claim: Claim) -> Iterator[str]:
    """The assumptions that need no formula."""
    for number, member in enumerate(claim.classes, 1):
        if any(isinstance(part, CustomClass) and part._single_valued for part in member._parts):
            yield f"component {number} is assumed to be single-valued"
    yield from check.assumptions(claim.method, claim.classes)
    if isinstance(claim, LyapunovClaim):
        for kind in dict.fromkeys(
            p._solution for c in claim.classes for p in c._parts if p._solution
        ):
            yield f"the solution is {kind}"
        s, quantity = claim.method._system, getattr(claim, claim.subject)
        if s.p > s.m and isinstance(quantity, Named) and quantity.name == "fixed_point_residual":
            yield check.SEVERAL_EVALUATIONS


def definitions(claim: Claim, notation: Notation) -> Iterator[str]:
    """What the symbols in the conclusion stand for."""
    if isinstance(claim, LyapunovClaim):
        s = claim.method._system
        texts = (definition(quantity, s, latex=notation.latex) for quantity in (claim.P, claim.T))
        yield from dict.fromkeys(filter(None, texts))
        if claim.constants is not None and claim.constants[1]:
            u, total = (r"u^\star", r"\sum_i") if notation.latex else ("u*", "sum_i")
            yield f"{notation.square.format(u)} = {total} {notation.square.format(u + '_i')}"


def metric_matrices(claim: Claim) -> Iterator[tuple[str, Form]]:
    """The quantities that the claim defines by their matrices and not by a name."""
    if isinstance(claim, LyapunovClaim):
        for symbol, quantity in (("P", claim.P), ("T", claim.T)):
            if isinstance(quantity, Form) and quantity:
                yield symbol, claim.over_history(quantity)


def claim_lines(claim: Claim) -> list[tuple[str, str]]:
    """The whole claim. A file's author chooses the method's name, so the matrices are shown."""
    lines = [("method", repr(claim.method))]
    if claim.method.name:
        lines.append(("named", str(claim.method)))
    lines.append(("classes", ", ".join(map(repr, claim.classes))))
    lines.append(("claim", f"{conclusion(claim)}, with rho = {exactly(claim.rho)}"))
    lines += [("where", text) for text in definitions(claim, PLAIN)]
    if isinstance(claim, LyapunovClaim):
        for symbol, form in metric_matrices(claim):
            lines.append((symbol, " ".join(form_terms(claim, form, PLAIN))))
    return lines + [("assumes", text) for text in assumptions(claim)]


def summary(claim: Claim, forms: Mapping[str, Form], multipliers: Multipliers) -> str:
    lines = claim_lines(claim)
    if isinstance(claim, LyapunovClaim):
        for name in ("V", "R"):
            lines += _labelled(name, form_terms(claim, forms[name], PLAIN._replace(number=show)))
    for name, weights in multipliers.items():
        lines += _labelled(printable(name), [f"{show(w)} times {u}" for u, w in weights.items()])
    return table("certificate (long numbers are rounded for display)", lines)


def _labelled(label: str, texts: Sequence[str]) -> list[tuple[str, str]]:
    return [("" if index else label, printable(text)) for index, text in enumerate(texts)]


def table(heading: str, lines: Sequence[tuple[str, str]]) -> str:
    return "\n".join([heading, *(f"  {label:<9}{text}" for label, text in lines)])
