"""Arithmetic in problem files and flags. It is parsed into a tree here, and never run as code."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple, NoReturn

from .. import _limits
from .._kernel.errors import InputError
from .._names import brief, match
from .._numbers import INFINITY_NAMES, Extended, Symbolic, rational, square_root

_TOKEN = re.compile(
    r"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|([^\W\d]\w*|∞)|(\*\*|\S))"
)
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "*", "·": "*"}
)


class Expression(NamedTuple):
    # "number", "name", "call", "=" for a named argument, "^", or "+", "*" or "&" for a chain.
    kind: str
    # The number or the name; for a chain, the operator before each part.
    text: str
    parts: tuple[Expression, ...] = ()

    def names(self) -> Iterator[str]:
        if self.kind == "name":
            yield self.text
        for part in self.parts:
            yield from part.names()


def parse(text: str) -> Expression:
    _limits.at_most(len(text), _limits.EXPRESSION_LENGTH, "the length of an expression")
    parser = _Parser(text)
    node = parser.chain("&")
    if parser.peek():
        parser.fail("an operator")
    return node


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._position, self._depth = text, 0, 0
        self._tokens = [m.groups("") for m in _TOKEN.finditer(text.translate(_TYPOGRAPHY).strip())]

    def peek(self, ahead: int = 0) -> str:
        index = self._position + ahead
        return "".join(self._tokens[index]) if index < len(self._tokens) else ""

    def _take(self, *symbols: str) -> str:
        symbol = self.peek() if self.peek() in symbols else ""
        self._position += bool(symbol)
        return symbol

    def fail(self, expected: str) -> NoReturn:
        found = brief(self.peek()) if self.peek() else "its end"
        commas = " (decimals are written with a point; for several entries, repeat the flag)"
        hint = commas if self.peek() == "," else ""
        raise InputError(
            f"cannot read {brief(self._text)}: expected {expected}, found {found}{hint}"
        )

    def chain(self, kind: str) -> Expression:
        symbols, tighter = {"&": ("&", "+"), "+": ("+-", "*"), "*": ("*/", "")}[kind]
        operators, parts = kind, []
        while True:
            parts.append(self.chain(tighter) if tighter else self._power())
            if not (operator := self._take(*symbols)):
                return Expression(kind, operators, tuple(parts)) if len(parts) > 1 else parts[0]
            operators += operator

    def _power(self) -> Expression:
        self._depth += 1
        _limits.at_most(self._depth, _limits.EXPRESSION_DEPTH, "the depth of an expression")
        if sign := self._take("+", "-"):
            node = Expression("+", sign, (self._power(),))
        else:
            node = self._atom()
            if self._take("^", "**"):
                node = Expression("^", "", (node, self._power()))
        self._depth -= 1
        return node

    def _atom(self) -> Expression:
        if self._take("("):
            node = self.chain("&")
            return node if self._take(")") else self.fail("')'")
        number, name, _ = self._tokens[self._position] if self.peek() else ("", "", "")
        if not (number or name):
            self.fail("a number, a name or '('")
        self._position += 1
        if number:
            return Expression("number", number)
        if not self._take("("):
            return Expression("name", name)
        arguments: list[Expression] = []
        while not self._take(")"):
            if arguments and not self._take(","):
                self.fail("',' or ')'")
            arguments.append(self._argument())
        return Expression("call", name, tuple(arguments))

    def _argument(self) -> Expression:
        name = self.peek()
        if self.peek(1) != "=":
            return self.chain("+")
        self._position += 2
        return Expression("=", name, (self.chain("+"),))


def is_constant(name: str) -> bool:
    return name.casefold() in INFINITY_NAMES or name == "pi"


class Evaluator:
    """Exact, except that an irrational number is replaced by a rational very close to it."""

    def __init__(self, lookup: Callable[[str], Extended]) -> None:
        self._lookup = lookup

    def __call__(self, node: Expression) -> Extended:
        try:
            value = self._value(node)
        except ZeroDivisionError:
            raise InputError("an expression divides by zero") from None
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:
            raise InputError(
                f"an expression has no real value that can be held ({error})"
            ) from None
        return _held(value)

    def _value(self, node: Expression) -> Extended:
        if node.kind == "number":
            return rational(node.text, "a number")
        if node.kind == "name":
            if node.text == "pi":
                return math.pi
            return math.inf if is_constant(node.text) else self._lookup(node.text)
        if node.kind in "&=":
            raise InputError(f"{node.kind!r} belongs in a class, not in a number")
        values = [self(part) for part in node.parts]
        if node.kind == "call":
            return self._call(match(node.text, (*_EXACT, *_INEXACT, "sqrt"), "function"), values)
        if node.kind == "^":
            return self._power(*values)
        total: Extended = Fraction(node.kind == "*")
        for symbol, value in zip(node.text, values, strict=True):
            total = _held(_OPERATORS[symbol](total, value))
        return total

    def _call(self, name: str, values: list[Extended]) -> Extended:
        if len(values) != 1 and not (values and name in ("min", "max")):
            raise InputError(f"{name} cannot take {len(values)} arguments")
        if name in _EXACT:
            return _EXACT[name](values)
        if name == "sqrt":
            return self._power(values[0], Fraction(1, 2))
        return _INEXACT[name](values[0])

    def _power(self, base: Extended, exponent: Extended) -> Extended:
        if not -_limits.EXPONENT <= exponent <= _limits.EXPONENT:
            raise InputError(f"an exponent is over the limit of {_limits.EXPONENT}")
        if isinstance(base, Symbolic):
            return base**exponent
        if base < 0 and exponent % 1:
            raise InputError("an expression takes a root of a negative number")
        if isinstance(base, float) or isinstance(exponent, float) or exponent.denominator > 2:
            return math.pow(base, exponent)
        if exponent.denominator == 2:
            base = square_root(base)
        bits = max(base.numerator.bit_length(), base.denominator.bit_length()) - 1
        if bits * abs(exponent.numerator) > 4 * _limits.DIGITS:
            raise InputError(f"a power has more digits than the limit of {_limits.DIGITS:,}")
        return base**exponent.numerator


def _held(value: Extended) -> Extended:
    if isinstance(value, float) and math.isinf(value):
        return value
    return rational(value, "the value of an expression")


_OPERATORS: dict[str, Callable[[Extended, Extended], Extended]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
}
_EXACT: dict[str, Callable[[list[Extended]], Extended]] = {
    "abs": lambda values: max(values[0], -values[0]),
    "min": min,
    "max": max,
}
_INEXACT: dict[str, Callable[[Extended], float]] = {
    "exp": math.exp,
    "log": math.log,
    "sin": math.sin,
    "cos": math.cos,
}
