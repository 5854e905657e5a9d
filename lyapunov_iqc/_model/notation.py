"""Symbols and formulas, as plain text or as LaTeX."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction

from flint import fmpq

from .._kernel.algebra import CONSTANT, Form, Vector
from .._kernel.classes import Inequality, Sense
from .._names import printable, unused_letter
from .._numbers import exactly, show, to_fraction

_SPECIAL = {
    **{c: f"\\{c}" for c in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # So that a name can be neither an optional argument, nor a link or code in a notebook.
    "[": "{[}",
    "]": "{]}",
    "`": r"\`{}",
}
# The most digits, or letters, that are set without a place where the line may break.
_DIGITS, _LETTERS = 30, 12
BREAK = r"\allowbreak{}"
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
        return _SPECIAL.get(c, c if plain else f"{{[}}U+{ord(c):04X}{{]}}")

    return "".join(map(one, text))


def _chunks(text: str, size: int) -> list[str]:
    return [text[start : start + size] for start in range(0, len(text), size)]


@dataclass(frozen=True)
class Notation:
    latex: bool = False
    # The letters for the points at which oracles are asked, and for their answers.
    y: str = "y"
    u: str = "u"
    # Whether long numbers may be shortened, as they may not be in a claim.
    rounds: bool = False
    # The user's names for the parameters of a region.
    parameters: tuple[str, ...] = ()

    def avoiding(self, names: Iterable[str]) -> "Notation":
        """With letters that none of the user's names can be mistaken for."""
        taken = list(names)
        return replace(self, y=unused_letter("yzpq", taken), u=unused_letter("ugvd", taken))

    def pick(self, plain: str, latex: str) -> str:
        return latex if self.latex else plain

    def words(self, text: str) -> str:
        """Words inside a formula."""
        return self.pick(text, rf"\text{{{escape(text)}}}")

    @property
    def at_most(self) -> str:
        return self.pick("<=", r"\le")

    @property
    def at_least(self) -> str:
        return self.pick(">=", r"\ge")

    @property
    def rho(self) -> str:
        if {"rho", "ρ"} & set(self.parameters):
            return self.pick("(the rate)", r"\hat\rho")
        return self.pick("rho", r"\rho")

    def number(self, exact: Fraction | fmpq) -> str:
        value = exact if isinstance(exact, Fraction) else to_fraction(exact)
        if not self.latex:
            return show(value) if self.rounds else exactly(value)
        decimal = Context(prec=24).divide(Decimal(value.numerator), Decimal(value.denominator))
        if Fraction(decimal) == value:
            return BREAK.join(_chunks(f"{decimal:f}", _DIGITS))
        if max(abs(value.numerator), value.denominator) >= 10**_DIGITS:
            return f"{'-' * (value < 0)}({BREAK.join(_chunks(str(abs(value)), _DIGITS))})"
        return rf"{'-' * (value < 0)}\tfrac{{{abs(value.numerator)}}}{{{value.denominator}}}"

    def name(self, text: str) -> str:
        """A user's name for a vector."""
        if not self.latex:
            return printable(text)
        if text in GREEK:
            return rf"{{\{GREEK[text]}}}"
        if re.fullmatch("[A-Za-z]", text):
            # A proof has uses of its own for capitals, and for f and k.
            return rf"\mathsf{{{text}}}" if text.isupper() or text in "fk" else text
        font = "mathit" if re.fullmatch(r"\w+", text, re.ASCII) else "textrm"
        return BREAK.join(rf"\{font}{{{escape(part)}}}" for part in _chunks(text, _LETTERS))

    def indexed(self, symbol: str, index: object) -> str:
        return f"{symbol}_{index}" if len(str(index)) == 1 else f"{symbol}_{{{index}}}"

    def starred(self, symbol: str, number: object = "") -> str:
        return self.pick(f"{symbol}*{number}", rf"{symbol}^\star" + f"_{{{number}}}" * bool(number))

    def numbered(self, letter: str, number: object, index: object) -> str:
        """A point or an answer of one evaluation, at one iteration."""
        symbol = self.pick(f"{letter}{number}", f"{letter}^{{({number})}}") if number else letter
        in_brackets = isinstance(index, int) and not self.latex
        return f"{symbol}[{index}]" if in_brackets else self.indexed(symbol, index)

    def function(self, number: int) -> str:
        return self.pick(f"f{number}", f"f_{{{number}}}")

    def square(self, vector: str) -> str:
        return self.pick(f"|{vector}|^2", rf"\|{vector}\|^2")

    def squares(self, vectors: Sequence[str]) -> str:
        total = " + ".join(map(self.square, vectors))
        return f"({total})" if len(vectors) > 1 else total

    def product(self, left: str, right: str) -> str:
        return self.pick(f"<{left}, {right}>", rf"\langle {left}, {right} \rangle")

    def scaled(self, size: fmpq, text: str) -> str:
        return text if size == 1 and text else f"{self.number(size)} {text}".strip()

    def signed(self, terms: Iterable[tuple[fmpq, str]]) -> list[str]:
        """A sum, one piece for each term."""
        pieces = [f"{'-' if w < 0 else '+'} {self.scaled(abs(w), text)}" for w, text in terms if w]
        return [pieces[0].removeprefix("+ "), *pieces[1:]] if pieces else ["0"]

    def combination(self, vector: Vector, names: Sequence[str]) -> str:
        return " ".join(self.signed((vector[symbol], names[symbol]) for symbol in sorted(vector)))

    def terms(self, form: Form, vectors: Sequence[str], values: Sequence[str] = ()) -> list[str]:
        products = [
            (weight, self.square(vectors[i]) if i == j else self.product(vectors[i], vectors[j]))
            for (i, j), weight in sorted(form.products.items())
        ]
        numbers = [(w, "" if k == CONSTANT else values[k]) for k, w in sorted(form.values.items())]
        return self.signed(products + numbers)

    def inequality(self, each: Inequality) -> list[str]:
        y, u = self.y, self.u
        names = [f"{y}_a - {y}_b", f"{u}_a - {u}_b", f"{y}_b", f"{u}_b"]
        if each.sides is not None:
            names = [f"{letter}_{p} - {self.starred(letter)}" for p in "ab" for letter in (y, u)]
        *first, last = self.terms(each.form, names, ["(f_a - f_b)"])
        relation = {Sense.ZERO: "=", Sense.SEMIDEFINITE: self.pick(">>", r"\succeq")}
        return [*first, f"{last} {relation.get(each.sense, self.at_least)} 0"]


PLAIN, LATEX = Notation(), Notation(latex=True)


def table(heading: str, lines: Iterable[tuple[str, str]]) -> str:
    return "\n".join([heading, *(f"  {label:<9}{text}" for label, text in lines)])
