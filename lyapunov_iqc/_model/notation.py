"""Symbols and formulas, as plain text or as LaTeX."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_DOWN, Context, Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from flint import fmpq

from .._kernel.algebra import CONSTANT, Form, Number, Vector
from .._kernel.box import Ratio
from .._names import printable
from .._numbers import exactly, rounded_up, to_fraction
from .formulas import Style, readable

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
# A number with more characters than this is long; and when rounded, has this many digits.
_SHORT, _SHOWN = 9, 6
# The most source in a part of a stacked fraction.
_STACKED = 60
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


class Name(NamedTuple):
    """A vector's name. With `shift`, its index counts from the iteration at which it is written."""

    stem: str
    below: int | str = ""
    shift: bool = False
    # Whether it is a table, of which one row is meant.
    is_row: bool = False


class Iteration(NamedTuple):
    """Some iterations after the one called `base`, or after 0."""

    base: str
    later: int


When: TypeAlias = int | str | Iteration
# True for a second run; or the name of a branch.
Mark: TypeAlias = bool | str


@dataclass(frozen=True)
class Notation:
    latex: bool = False
    # Whether long numbers are shortened for a glance. If any is, it goes in `shortened`.
    rounds: bool = False
    shortened: list[fmpq] = field(default_factory=list, compare=False)
    # If given, each long number is written as a letter, which is taken from `spare_letters`.
    abbreviations: dict[fmpq, str] | None = None
    spare_letters: tuple[str, ...] = ()
    # The variable of formulas that also counts the iterations, or is the time.
    counter: str = ""

    def pick(self, plain: str, latex: str) -> str:
        return latex if self.latex else plain

    def words(self, text: str) -> str:
        """Words inside a formula."""
        return self.pick(text, rf"\text{{{escape(text)}}}")

    @property
    def at_most(self) -> str:
        return self.pick("<=", r"\le")

    @property
    def within(self) -> str:
        return self.pick("in", r"\in")

    def number(self, exact: Number) -> str:
        if isinstance(exact, Ratio):
            return self._formula(exact)
        value = exact if isinstance(exact, Fraction) else to_fraction(exact)
        is_long = len((text := exactly(value)).lstrip("-0.")) > _SHORT
        if is_long and (letters := self.abbreviations) is not None:
            if abs(exact) not in letters and len(letters) < len(self.spare_letters):
                letters[abs(exact)] = self.symbol(self.spare_letters[len(letters)])
            if abs(exact) in letters:
                return "-" * (value < 0) + letters[abs(exact)]
        if is_long and self.rounds:
            self.shortened.append(exact)
            return self.cut(value)
        if not self.latex:
            return text
        decimal = Context(prec=24).divide(Decimal(value.numerator), Decimal(value.denominator))
        if Fraction(decimal) == value:
            return BREAK.join(_chunks(f"{decimal:f}", _DIGITS))
        if max(abs(value.numerator), value.denominator) >= 10**_DIGITS:
            return f"{'-' * (value < 0)}({BREAK.join(_chunks(str(abs(exact)), _DIGITS))})"
        return rf"{'-' * (value < 0)}\tfrac{{{abs(value.numerator)}}}{{{value.denominator}}}"

    def cut(self, value: Fraction) -> str:
        """Its first digits, and a mark that more follow."""
        first = Context(_SHOWN, ROUND_DOWN).divide(value.numerator, value.denominator)
        digits, _, power = f"{first:g}".partition("e")
        scale = self.pick(f"e{power}", rf"\cdot 10^{{{power}}}") * bool(power)
        return digits + self.pick("...", r"\ldots") + scale

    def upper(self, exact: Number) -> str:
        """For a bound, which may be rounded upwards only."""
        if not self.rounds or isinstance(exact, Ratio):
            return self.number(exact)
        if len(exactly(to_fraction(exact)).lstrip("0.")) <= _SHORT:
            return self.number(exact)
        self.shortened.append(exact)
        return rounded_up(to_fraction(exact), _SHOWN + 1)

    def _formula(self, x: Ratio) -> str:
        if not self.latex:
            return readable(x)
        style = Style(
            lambda s: s if s == self.counter == "k" else self.symbol(s), self.number, latex=True
        )
        top, bottom = (style.sum(each, x.domain.names) for each in (x.top, x.bottom))
        # A stacked fraction cannot be broken over lines.
        stacked = readable(x, style)
        wide = len(stacked) > 2 * _STACKED and not x.bottom.is_one()
        return f"({top}) / ({bottom})" if wide else stacked

    def symbol(self, name: str, index: object = "", star: bool = False, prime: Mark = False) -> str:
        """A user's name, as in x_prev or x_bar, at an index, at the solution or in a second run."""
        below = str(index) if re.fullmatch(r"\d*|.", str(index)) else f"{{{index}}}"
        if not self.latex:
            word = name if re.fullmatch(r"\w+", name) else json.dumps(name, ensure_ascii=False)
            mark = f"[{prime}]" if isinstance(prime, str) else "'"
            return printable(word) + "*" * star + mark * bool(prime) + f"_{below}" * bool(below)
        base, *above = _typeset(name)
        above += [r"\star"] * star + [r"\prime" if prime is True else f"[{prime}]"] * bool(prime)
        marks = "'" if above == [r"\prime"] else r"^\star" if above == [r"\star"] else ""
        marks = marks or f"^{{{','.join(above)}}}" * bool(above)
        return (
            base + marks + (f"_{{{index}}}" if len(str(index)) > 1 else f"_{index}" * bool(below))
        )

    def named(self, name: Name, k: When = "k", prime: Mark = False) -> str:
        index = name.below
        if name.shift and isinstance(index, int):
            base, later = (
                k if isinstance(k, Iteration) else ("", k) if isinstance(k, int) else (k, 0)
            )
            index = f"{base}{index + later:+}".removesuffix("+0") if base else index + later
        return self.symbol(name.stem, index, prime=prime) + "[i]" * name.is_row

    def indexed(self, symbol: str, index: object) -> str:
        return f"{symbol}_{index}" if len(str(index)) == 1 else f"{symbol}_{{{index}}}"

    def square(self, vector: str) -> str:
        return self.pick(f"|{vector}|^2", rf"\|{vector}\|^2")

    def squares(self, vectors: Sequence[str]) -> str:
        total = " + ".join(map(self.square, vectors))
        return f"({total})" if len(vectors) > 1 else total

    def product(self, left: str, right: str) -> str:
        return self.pick(f"<{left}, {right}>", rf"\langle {left}, {right} \rangle")

    def scaled(self, size: Number, text: str) -> str:
        if not text or size == 1:
            return text or self.number(size)
        factor = self.number(size)
        bare = not isinstance(size, Ratio) or not re.search(r"[-+/]", _outside_brackets(factor))
        gap = self.pick(" ", r" \, " if isinstance(size, Ratio) else " ")
        return f"{factor}{gap}{text}" if bare else f"({factor}) {text}"

    def signed(self, terms: Iterable[tuple[Number, str]]) -> list[str]:
        """A sum, one piece for each term."""
        pieces = [
            f"- {self.scaled(-w, text)}" if looks_negative(w) else f"+ {self.scaled(w, text)}"
            for w, text in terms
            if w
        ]
        return [pieces[0].removeprefix("+ "), *pieces[1:]] if pieces else ["0"]

    def combination(self, vector: Vector, names: Sequence[str] | Mapping[int, str]) -> str:
        return " ".join(self.signed((vector[symbol], names[symbol]) for symbol in sorted(vector)))

    def terms(self, form: Form, vectors: Sequence[str], values: Sequence[str] = ()) -> list[str]:
        products = [
            (weight, self.square(vectors[i]) if i == j else self.product(vectors[i], vectors[j]))
            for (i, j), weight in sorted(form.products.items())
        ]
        numbers = [(w, "" if k == CONSTANT else values[k]) for k, w in sorted(form.values.items())]
        return self.signed(products + numbers)


def looks_negative(x: Number) -> bool:
    """A formula does if all of its numerator's terms are."""
    return all(c < 0 for c in x.top.coeffs()) if isinstance(x, Ratio) else bool(x < 0)


def _outside_brackets(text: str) -> str:
    while (inner := re.sub(r"\([^()]*\)|\{[^{}]*\}", "", text)) != text:
        text = inner
    return text


def bracketed(text: str) -> str:
    """A sum, fit to be multiplied or subtracted."""
    return f"({text})" if re.search(r"^-| [-+] ", _outside_brackets(text)) else text


def unbracketed(text: str) -> str:
    """A sum that stands alone."""
    return text[1:-1] if text.startswith("(") and bracketed(text[1:-1]) == text else text


def _typeset(name: str) -> list[str]:
    """A symbol, and any labels above it."""
    parts = re.fullmatch(
        r"([A-Za-z]+?|[^\W\d_])(?:_?(bar|hat|tilde|dot)|_?(\d+)|_([A-Za-z]\w*))?", name
    )
    if not parts or len(name) > _LETTERS * 2 or name == "k":
        chunks = _chunks(name, _LETTERS)
        return [BREAK.join(rf"\textrm{{{escape(chunk)}}}" for chunk in chunks)]
    stem, accent, number, label = parts.groups()
    stem = GREEK.get(stem, stem)
    base = rf"\{stem}" if stem in GREEK.values() else stem if re.fullmatch("[A-Za-z]", stem) else ""
    base = f"{{{base}}}" if len(base) > 1 else base or rf"\textit{{{escape(stem)}}}"
    if accent:
        return [rf"\{accent}{{{base}}}"]
    return [
        base,
        *[f"({number})"] * bool(number),
        *[rf"\textrm{{{escape(label or '')}}}"] * bool(label),
    ]


PLAIN, LATEX = Notation(), Notation(latex=True)
