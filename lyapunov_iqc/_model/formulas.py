"""Rational functions of parameters as text: for files, and for readers."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import fmpq

from .. import _limits
from .._kernel.algebra import ONE, ZERO, Number
from .._kernel.box import Parameters, Polynomial, Ratio, ratio
from .._kernel.errors import InputError
from .._names import brief
from .._numbers import exactly, rational, to_fmpq, to_fraction

# The highest power of one parameter in a formula.
DEGREE = 40
# A formula with more terms is shown as it is, since factors would not make it readable.
_FACTORED_TERMS = 30


class Style(NamedTuple):
    name: Callable[[str], str] = str
    number: Callable[[fmpq], str] = lambda x: exactly(to_fraction(x))
    latex: bool = False

    def product(self, size: fmpq, factors: Sequence[tuple[str, int]]) -> str:
        power = "^{{{}}}" if self.latex else "^{}"
        texts = [text + power.format(k) * (k > 1) for text, k in factors if k]
        texts = [self.number(size)] * (size != 1 or not texts) + texts
        return (r" \, " if self.latex else "*").join(texts)

    def sum(self, polynomial: Polynomial, names: Sequence[str]) -> str:
        ordered = sorted(
            polynomial.terms(), key=lambda term: polynomial.leading_coefficient() < 0 > term[1]
        )
        terms = (
            ("- " if c < 0 else "+ ")
            + self.product(abs(c), list(zip(map(self.name, names), powers, strict=True)))
            for powers, c in ordered
        )
        return re.sub(r"^\+ |(?<=^-) ", "", " ".join(terms))


_PLAIN = Style()


def formula_text(x: Number) -> str:
    """Exact, and as `read_formula` takes it."""
    if not isinstance(x, Ratio):
        return str(x)
    top, bottom = (_PLAIN.sum(each, x.domain.names) for each in (x.top, x.bottom))
    return top if x.bottom.is_one() else f"({top})/({bottom})"


def readable(x: Number, style: Style = _PLAIN) -> str:
    """Exact too, but with repeated factors as powers, as in (L - 1)^2/L^2."""
    if not isinstance(x, Ratio):
        return str(x)
    (above, ups), (below, downs) = (
        (each.factor() if style.latex else each.factor_squarefree())
        if len(each) <= _FACTORED_TERMS
        else (ONE, [(each, 1)])
        for each in (x.top, x.bottom)
    )
    # 1 / (2 - a) reads better than -1 / (a - 2).
    odd = [i for i, (factor, k) in enumerate(downs) if k % 2 and min(factor.coeffs()) < 0]
    if above / below < 0 and odd:
        downs[odd[0]], below = (-downs[odd[0]][0], downs[odd[0]][1]), -below
    if x.bottom.is_one() and all(k == 1 or len(factor) == 1 for factor, k in ups):
        return style.sum(x.top, x.domain.names)

    def product(size: fmpq, factors: Sequence[tuple[Polynomial, int]]) -> str:
        texts = ((style.sum(factor, x.domain.names), len(factor), k) for factor, k in factors)
        return style.product(size, [(f"({t})" if terms > 1 else t, k) for t, terms, k in texts])

    size = above / below
    sign, top, bottom = "-" * (size < 0), product(abs(size) * size.q, ups), fmpq(size.q)
    if bottom == 1 and not downs:
        return sign + top
    if style.latex:
        top, under = (re.sub(r"^\(([^()]*)\)$", r"\1", x) for x in (top, product(bottom, downs)))
        return rf"{sign}\frac{{{top}}}{{{under}}}"
    several = len(downs) + (bottom != 1) > 1
    return f"{sign}{top}/{'(' * several}{product(bottom, downs)}{')' * several}"


def read_formula(text: object, domain: Parameters, what: str) -> Number:
    """A number, a sum such as `1 - 2/3*a*b^2`, or `(sum)/(sum)`. It is never run as code."""
    if not isinstance(text, str):
        return to_fmpq(rational(text, what))
    _limits.at_most(len(text), 10 * _limits.EXPRESSION_LENGTH, f"the length of {what}")
    quotient = re.fullmatch(r"\(([^()]*)\)/\(([^()]*)\)", text)
    top, bottom = (
        _sum(each, domain, what) for each in (quotient.groups() if quotient else (text, "1"))
    )
    if bottom.is_zero():
        raise InputError(f"{what} divides by zero")
    x = ratio(top, bottom, domain)
    # A pole that cancels would be shown to a reader, and hidden from the verifier.
    if domain.parts(x)[1].degrees() != bottom.degrees():
        raise InputError(f"{what} must be in lowest terms, got {brief(text)}")
    return x


def _sum(text: str, domain: Parameters, what: str) -> Polynomial:
    terms: dict[tuple[int, ...], fmpq] = {}
    for term in text.replace(" - ", " + -").split(" + "):
        size, powers = -ONE if term.startswith("-") else ONE, dict.fromkeys(domain.names, 0)
        for position, factor in enumerate(term.removeprefix("-").split("*")):
            name, caret, power = factor.partition("^")
            if name in powers and (not caret or re.fullmatch("[0-9]{1,3}", power)):
                powers[name] += int(power or 1)
            elif position or name.isidentifier():
                raise InputError(f"{what} has {brief(factor)}, which is no power of a parameter")
            else:
                size *= to_fmpq(rational(factor, f"a coefficient of {what}"))
        _limits.at_most(max(powers.values()), DEGREE, f"a degree in {what}")
        if (key := tuple(powers.values())) in terms:
            raise InputError(f"{what} has two terms with the same powers")
        terms[key] = size
    return domain.ring.from_dict({key: size for key, size in terms.items() if size != ZERO})
