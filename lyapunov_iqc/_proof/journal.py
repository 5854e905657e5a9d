"""A verified certificate as a journal would print it: a theorem, and a proof by one identity
for each condition."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Context
from fractions import Fraction
from typing import Any

from flint import fmpq

from .._kernel.algebra import CONSTANT, ONE, ZERO, Form, Lift, Number, Vector, unit, units
from .._kernel.claims import Claim
from .._kernel.classes import Inequality, Sense
from .._kernel.definition import ERROR
from .._kernel.horizon import HorizonClaim
from .._kernel.noise import NoiseClaim
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.region import RegionClaim
from .._kernel.run import Use
from .._kernel.verifier import Proof, Remainder
from .._numbers import to_fmpq
from .cast import inequalities_in, points_of, uses_in
from .document import Block, Display, Math, Paragraph, Table, unbroken
from .exposition import Exposition, answers_sentence, any_points
from .horizon_exposition import HorizonExposition
from .noise_texts import NoiseExposition
from .notation import LATEX, Notation
from .rate_exposition import ContractionExposition, LyapunovExposition
from .region_exposition import BoxExposition
from .squares import Square, expanded, squares_of

_EXPOSITIONS: dict[type, Callable[[Any, Proof], Exposition]] = {
    LyapunovClaim: LyapunovExposition,
    ContractionClaim: ContractionExposition,
    HorizonClaim: HorizonExposition,
    NoiseClaim: NoiseExposition,
}
# A proof with more multipliers than this, or on more boxes, is not printed.
_MULTIPLIERS, _BOXES = 400, 4
# A square with longer numbers than this is shown rounded, to this many digits.
_EXACT_DIGITS, _SHOWN_DIGITS = 24, 5
# Squares in more vectors than this, or with more terms in all, would fill pages.
_VECTORS, _TERMS = 12, 120

_RELATIONS = {Sense.NONNEGATIVE: r"\ge 0", Sense.ZERO: r"= 0"}
# Why a weight may be negative.
_REASONS = {
    Sense.ZERO: "an equation may have any weight",
    Sense.SEMIDEFINITE: (
        "the weights on each matrix, with those off the diagonal halved, form a symmetric "
        "semidefinite matrix"
    ),
}

Symbols = Mapping[tuple[int, str], str]


def article(claim: Claim, proof: Proof) -> Iterator[Block]:
    proofs = [piece.proof for piece in proof.pieces] or [proof]
    uses = [use for each in proofs for use in uses_in(each)]
    printed = len(uses) <= _MULTIPLIERS and len(proofs) <= _BOXES
    texts: Sequence[Exposition]
    if isinstance(claim, RegionClaim):
        shown = range(len(proofs) if printed else 1)
        texts = [BoxExposition(claim, proof.pieces, index) for index in shown]
    else:
        texts = [_EXPOSITIONS[type(claim)](claim, proof)]
    yield from texts[0].theorem()
    if not printed:
        boxes = f" on {len(proofs):,} boxes" * (len(proofs) > 1)
        size = f"The certificate weighs {len(uses):,} inequalities{boxes}, too many to print. "
        yield Paragraph([size, "It was checked in exact arithmetic."], "Proof")
        return
    symbols, stated = _symbols(texts), list[Block]()
    for text in texts:
        yield from text.opening()
        # Boxes mostly use the same inequalities.
        if (inequalities := list(_inequalities(text, symbols))) != stated:
            yield from (stated := inequalities)
        yield from _weighing(text, symbols)
        yield Paragraph(list(text.closing()))


def _symbols(texts: Sequence[Exposition]) -> Symbols:
    """Two names for one inequality get one symbol. On several boxes they need not stay one."""
    distinct, numbers = list[object](), {}
    for text in texts:
        for key, each in inequalities_in(text.proof, text.run).items():
            what = key if len(texts) > 1 else (key[0], replace(each, name=""))
            distinct += [what] * (what not in distinct)
            numbers[key] = distinct.index(what) + 1
    return {key: LATEX.indexed("I", i) if distinct[1:] else "I" for key, i in numbers.items()}


def _weighing(text: Exposition, symbols: Symbols) -> Iterator[Block]:
    """The table of weights, and the identities."""
    rows = {
        name: [
            (row, w) for use, w in weights.items() if w and (row := _instance(text, use, symbols))
        ]
        for name, weights in text.proof.multipliers.items()
    }
    shown = [(each, left) for each in text.remainders if (left := text.left_side(each.condition))]
    weighted = [name for each, _ in shown if rows.get(name := each.condition.name)]
    sums = {name: LATEX.indexed("W", index) for index, name in enumerate(weighted, 1)}
    if sums:
        senses = {each.sense for each in inequalities_in(text.proof, text.run).values()}
        reasons = [reason for sense, reason in _REASONS.items() if sense in senses]
        since = f", since {' and '.join(reasons)}" * bool(reasons)
        sentence = "These weighted sums are" if len(sums) > 1 else "This weighted sum is"
        yield Paragraph([f"{sentence} {text.sign}{since}:"])
        yield _table(text.words.notation, {total: rows[name] for name, total in sums.items()})
    yield from _identities(text, shown, sums)


def _meaning(text: Exposition, component: int, each: Inequality, at_solution: bool) -> list[str]:
    n = text.words.notation
    a, b = Math(f"{n.y}_a"), Math(f"{n.y}_b")
    if any(each is bounded for bounded in ERROR.parts[0].inequalities):
        return [" holds for an error ", Math(f"{n.u}_a"), " and the vector ", a, " that bounds it:"]
    if each.sides is None:
        return [" holds for ", *any_points(n, each.anchored and text.run.at_solution), ":"]
    own = text.words.oracle_name(component - 1)
    sign = text.words.classes[component - 1].adjoint_sign
    first, second = (Math(rf"{own}^\top" if side and sign != 1 else own) for side in each.sides)
    origin = "the solution" if text.run.at_solution else "the second run"
    parts = [" is about points ", a, " of ", first, " and ", b, " of ", second]
    parts.append(f", each with its answer, less their counterparts in {origin}")
    if at_solution:
        parts.append(" unless it is the solution itself")
    if sign == -1 and any(each.sides):
        parts += [", where ", Math(rf"{own}^\top = -{own}")]
    if each.sense is Sense.SEMIDEFINITE:
        parts.append(". Over any such points, this matrix is semidefinite")
    return [*parts, ":"]


def _inequalities(text: Exposition, symbols: Symbols) -> Iterator[Block]:
    """Each as its multipliers take it, which may be a multiple of the usual way to write it."""
    n, run, used = text.words.notation, text.run, inequalities_in(text.proof, text.run)
    yield answers_sentence(n)
    for number, member in enumerate(text.words.classes, 1):
        if member.only_slope is not None:
            change = n.signed([(member.only_slope, f"({n.y}_a - {n.y}_b)")])[0]
            formula = Math(f"{n.u}_a - {n.u}_b = {change}")
            yield Paragraph([f"Component {number} has ", formula, ", which is used throughout."])
    for symbol in dict.fromkeys(symbols[key] for key in symbols if key in used):
        keys = [key for key in used if symbols[key] == symbol]
        (component, name), each = keys[0], used[keys[0]]
        points = (p for use in uses_in(text.proof) if use[:2] in keys for p in points_of(run, use))
        meaning = _meaning(text, component, each, any(p.origin is None for p in points))
        yield Paragraph([f"For component {component}, “{name}”", *meaning])
        head = f"{symbol}({n.y}_a, {n.y}_b) ="
        relation = _RELATIONS.get(each.sense, "")
        yield Display([[head, *_terms(n, each, n.function(component)), relation]])


def _terms(n: Notation, each: Inequality, f: str) -> list[str]:
    """In differences of the two points, or in the points themselves if that is shorter."""
    values = [f"({f}({n.y}_a) - {f}({n.y}_b))"]
    plain = [f"{letter}_{point}" for point in "ab" for letter in (n.y, n.u)]
    if each.sides is not None:
        return n.terms(each.form, plain, values)
    y_a, u_a, y_b, u_b = units(range(4))
    differences = [f"{plain[0]} - {plain[2]}", f"{plain[1]} - {plain[3]}", *plain[2:]]
    if each.form.values.get(0) == 1 and (known := _above_tangent(n, each.form, differences)):
        return [f"{f}({n.y}_a) - {f}({n.y}_b)", *known]
    options = [
        (differences, each.form),
        ([differences[0], *plain[1:]], each.form.at(Lift([y_a, u_a - u_b, y_b, u_b], [unit(0)]))),
        (plain, each.form.at(Lift([y_a - y_b, u_a - u_b, y_b, u_b], [unit(0)]))),
    ]
    return min((n.terms(form, names, values) for names, form in options), key=len)


def _above_tangent(n: Notation, form: Form, names: Sequence[str]) -> list[str] | None:
    """What follows f_a - f_b, as in a textbook: the tangent, then the curvature as squares."""
    weights = dict(form.products)
    tangent, dy, mixed, du = (weights.pop(key, ZERO) for key in ((0, 3), (0, 0), (0, 1), (1, 1)))
    if weights or CONSTANT in form.values or not tangent or (mixed and not du):
        return None
    if not all(isinstance(weight, fmpq) for weight in (dy, mixed, du)):
        return None
    shift = mixed / (2 * du) if mixed else ZERO
    inside = " ".join(n.signed([(ONE, names[1]), (shift, f"({names[0]})")]))
    terms = [
        (tangent, n.product(names[3], names[0])),
        (dy - du * shift**2, n.square(names[0])),
        (du, n.square(inside)),
    ]
    return n.signed([(ONE, ""), *terms])[1:]


def _instance(text: Exposition, use: Use, symbols: Symbols) -> str | None:
    if not use.component:
        return text.fact(use)
    names = map(text.cast.position, points_of(text.run, use))
    return f"{symbols[use[:2]]}({', '.join(names)})"


def _table(n: Notation, sums: Mapping[str, list[tuple[str, Number]]]) -> Table:
    rows = [
        ("" if index else Math(total), Math(instance), Math(n.number(weight)))
        for total, terms in sums.items()
        for index, (instance, weight) in enumerate(terms)
    ]
    return Table(("Sum", "Inequality", "Weight"), rows)


def _identities(
    text: Exposition, shown: list[tuple[Remainder, str]], sums: Mapping[str, str]
) -> Iterator[Block]:
    run, symbols, lines, notes = text.run, text.cast.symbols(), list[list[str]](), {}
    for (condition, form, _), left in shown:
        rest = expanded(form, run)
        squares, exact = (None, True) if text.why_nonnegative and rest else _readable(rest)
        terms = [(ONE, sums[condition.name])] if condition.name in sums else []
        if squares is None:
            terms.append((ONE, LATEX.indexed("S", len(lines) + 1)))
            why = "a sum of squares, checked in exact arithmetic and too long to print"
            notes["long"] = ["Each ", Math("S_i"), f" is {text.why_nonnegative or why}. "]
        elif not exact:
            notes["rounded"] = [
                "After ",
                Math(r"\approx"),
                f" the squares are shown to {_SHOWN_DIGITS} digits; completing them in exact "
                "arithmetic gives an identity. ",
            ]
        terms += [(weight, _square(vector, symbols)) for weight, vector in squares or ()]
        terms += [(rest.values[CONSTANT], "")] if rest.values else []
        relation = "=" if exact else r"\approx"
        lines.append([f"{left} {relation}", *text.words.notation.signed(terms)])
    yield Paragraph(["Substituting the iteration and expanding gives"])
    yield Display(lines)
    yield from map(Paragraph, notes.values())


def _readable(form: Form) -> tuple[list[Square] | None, bool]:
    """The squares, if they are fit to print; and whether the line is then exact."""
    squares = squares_of(form, _EXACT_DIGITS)
    if squares is not None:
        return squares if sum(len(vector) for _, vector in squares) <= _TERMS else None, True
    if len({symbol for pair in form.products for symbol in pair}) > _VECTORS:
        return None, True
    return [
        Square(_shortened(weight), Vector({s: _shortened(w) for s, w in vector.items()}))
        for weight, vector in squares_of(form) or ()
    ], False


def _shortened(number: fmpq) -> fmpq:
    return to_fmpq(Fraction(Context(_SHOWN_DIGITS).divide(int(number.p), int(number.q))))


def _square(vector: Vector, symbols: Mapping[int, str]) -> str:
    order = sorted(vector)
    sign = 1 if vector[order[0]] > 0 else -1
    inside = LATEX.signed((vector[s] * sign, symbols[s]) for s in order)
    if len(inside) == 1 and inside[0].startswith("(") and inside[0].endswith(")"):
        return LATEX.square(inside[0][1:-1])
    return LATEX.square(" ".join(map(unbroken, inside)))
