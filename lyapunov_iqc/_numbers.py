"""Reading users' numbers as exact rationals, and showing them again."""

import math
import numbers
import re
import sys
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias, cast

import numpy as np
from flint import fmpq

from . import _limits
from ._kernel.errors import InputError
from ._names import brief

Number: TypeAlias = int | float | Fraction | Decimal | np.integer[Any] | np.floating[Any]
# A rational, or plus or minus infinity.
Extended: TypeAlias = Fraction | float

_NUMERAL = re.compile(
    r"[+-]?(\d+/0*[1-9]\d*|(\d+(\.\d*)?|\.\d+)([eE](?P<exponent>[+-]?\d+))?)", re.ASCII
)
_MOST_BITS = math.ceil(_limits.DIGITS * math.log2(10))
INFINITY_NAMES = ("inf", "infinity", "∞")


class Symbolic:
    """Stands for a number that depends on parameters. The readers here let it through, and what
    they would check of a number becomes a requirement on the parameters."""

    def __init__(self, exact: Any) -> None:
        self.exact = exact

    def require(self, relation: str) -> None:
        """Note that it must stand in this relation to zero."""
        raise NotImplementedError


def in_order(low: Any, high: Any, *, strictly: bool = False) -> bool:
    """Whether low <= high. Of symbols it is required, and so taken to be true."""
    if isinstance(low, Symbolic) or isinstance(high, Symbolic):
        if isinstance(high, float):  # infinite
            return True
        low, high = 0, high - low
    if not isinstance(high, Symbolic):
        return bool(low < high if strictly else low <= high)
    high.require(">" if strictly else ">=")
    return True


def rational(value: object, name: str) -> Fraction:
    """Read a finite number exactly. A float counts as the decimal it prints as: 0.1 is 1/10."""
    if isinstance(value, Symbolic):
        return cast(Fraction, value)
    number = value if isinstance(value, Fraction) else _converted(value, name)
    if max(number.numerator.bit_length(), number.denominator.bit_length()) > _MOST_BITS:
        _limits.refuse(f"{name} has more digits than the limit of {_limits.DIGITS:,}")
    return number


def unwrapped(value: object) -> object:
    """The entry of an array that has only one, as `scipy.io.loadmat` gives every number."""
    return value.flat[0] if isinstance(value, np.ndarray) and value.size == 1 else value


def is_sympy(value: object) -> bool:
    """SymPy is no dependency: whoever passes one of its numbers has imported it."""
    return isinstance(value, getattr(sys.modules.get("sympy"), "Expr", ()))


def is_rounded(value: object) -> bool:
    """Whether what `rational` reads may miss the number that was meant by a rounding error."""
    value = unwrapped(value)
    return isinstance(value, float | np.floating) or (
        is_sympy(value) and not isinstance(value, numbers.Rational)
    )


def _from_sympy(value: Any, name: str) -> float | str:
    """A double as itself; any other number to 20 digits."""
    try:
        close = value if value.is_Float else value.evalf(20, strict=True)
    except ArithmeticError:  # as for a zero in disguise
        raise InputError(f"SymPy cannot evaluate {name}, {brief(value)}; simplify it") from None
    if not (close.is_Float or close.is_zero):
        raise InputError(f"{name} must be a finite real number, got {brief(value)}")
    return float(value) if value.is_Float and (value - float(value)).is_zero else str(close)


def _converted(value: object, name: str) -> Fraction:
    value = unwrapped(value)
    if is_sympy(value) and not isinstance(value, numbers.Rational):
        value = _from_sympy(value, name)
    if isinstance(value, float | np.floating):
        if not math.isfinite(value):
            raise InputError(f"{name} must be finite, got {value}")
        return Fraction(*Decimal(str(value)).as_integer_ratio())
    if isinstance(value, fmpq):
        return to_fraction(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, str | Decimal):
        raise TypeError(f"{name} must be a real number, got {brief(value)}")
    text = str(value).strip().replace("\N{MINUS SIGN}", "-")
    if any(len(part) > _limits.DIGITS + 2 for part in text.split("/")):
        _limits.refuse(f"{name} has more digits than the limit of {_limits.DIGITS:,}")
    numeral = _NUMERAL.fullmatch(text)
    if not numeral:
        raise InputError(f"{name} must be a number such as 0.25 or '1/3', got {brief(value)}")
    if abs(int(numeral["exponent"] or 0)) > _limits.EXPONENT:
        raise InputError(f"the exponent of {name} is over the limit of {_limits.EXPONENT}")
    top, slash, bottom = text.partition("/")
    # Python refuses to read a whole number of many digits, but not a Decimal.
    return Fraction(Decimal(top)) / Fraction(Decimal(bottom if slash else 1))


def positive(value: object, name: str) -> Fraction:
    number = rational(value, name)
    if not in_order(0, number, strictly=True):
        raise InputError(f"{name} must be positive, got {value}")
    return number


def nonnegative(value: object, name: str) -> Fraction:
    number = rational(value, name)
    if not in_order(0, number):
        raise InputError(f"{name} must not be negative, got {value}")
    return number


def nonnegative_or_infinite(value: object, name: str) -> Extended:
    value = math.inf if is_sympy(value) and str(value) == "oo" else unwrapped(value)
    spelt = isinstance(value, str) and value.strip().lstrip("+").casefold() in INFINITY_NAMES
    infinite = spelt or (isinstance(value, float | np.floating) and value == math.inf)
    return math.inf if infinite else nonnegative(value, name)


def whole(value: object, name: str, least: int) -> int:
    if isinstance(value, np.ndarray):
        value = unwrapped(value)
        if isinstance(value, np.floating) and value.is_integer():  # MATLAB counts in doubles
            value = int(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {brief(value)}")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least}, got {value}")
    return int(value)


def to_fmpq(value: Fraction | int) -> fmpq:
    if isinstance(value, Symbolic):
        return cast(fmpq, value.exact)
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def square_root(value: Fraction) -> Fraction:
    """The root itself if it is rational, else a decimal within about 1e-18 of it, relatively."""
    if isinstance(value, Symbolic):
        return cast(Fraction, value ** Fraction(1, 2))  # which it refuses, saying why
    top, bottom = math.isqrt(value.numerator), math.isqrt(value.denominator)
    if Fraction(top, bottom) ** 2 == value:
        return Fraction(top, bottom)
    magnitude = (value.numerator.bit_length() - value.denominator.bit_length()) * 3 // 20
    scale = Fraction(10) ** (19 - magnitude)
    return math.isqrt(math.floor(value * scale**2)) / scale


def float_above(value: Fraction) -> float:
    """The least float that is at least `value`, both in binary and as it prints."""
    nearest = float(value)
    if Fraction(nearest) >= value and Fraction(repr(nearest)) >= value:
        return nearest
    return math.nextafter(nearest, math.inf)


def float_below(value: Fraction) -> float:
    return -float_above(-value) + 0.0


def round_up(value: Fraction, step: float) -> Fraction:
    """Round up to a short decimal, by less than five times `step`.

    Where it can, it picks one whose float is not below it, so that the float prints as short.
    """
    exponent, (top, bottom) = math.floor(math.log10(step)), value.as_integer_ratio()
    up, down = 10 ** max(exponent, 0), 10 ** max(-exponent, 0)
    least = -(-top * down // (bottom * up))
    for digits in range(least, least + 5):
        top, bottom = (digits * up / down).as_integer_ratio()
        if top * down >= digits * up * bottom:
            return Fraction(digits * up, down)
    return Fraction(least * up, down)


def _to_digits(value: Fraction | float, digits: int, rounding: str) -> str:
    """Near 1, the digits of 1 - value count too."""
    if not math.isfinite(value):
        return str(value)
    number = value if isinstance(value, Fraction) else Fraction(repr(float(value)))
    digits += int(-math.log10(max(abs(1 - number), Fraction(1, 10**300)))) if 0 < number < 1 else 0
    decimal = Context(digits, rounding).divide(number.numerator, number.denominator)
    text = f"{decimal:f}" if 1e-5 <= abs(decimal) < 1e15 or not decimal else f"{decimal:e}"
    return re.sub(r"(\.\d*?)0+(?=e|$)", r"\1", text).replace(".e", "e").removesuffix(".")


def rounded_up(value: Fraction | float, digits: int = 8) -> str:
    """People copy printed bounds into theorems, so upper ones are never rounded down."""
    return _to_digits(value, digits, ROUND_CEILING)


def rounded_down(value: Fraction | float, digits: int = 9) -> str:
    return _to_digits(value, digits, ROUND_FLOOR)


def exactly(value: Extended) -> str:
    """For the numbers of a claim, where rounding for display could make it false."""
    if isinstance(value, float | Symbolic):
        return str(value)
    short = show(value)
    if Fraction(short) == value:
        return short
    decimal = Context(prec=30).divide(value.numerator, value.denominator)
    return f"{decimal:g}" if decimal == value else str(value)


def show(value: Extended) -> str:
    """A short form: the exact decimal or small fraction if there is one, else ten digits."""
    if isinstance(value, float | Symbolic):
        return f"{value:.10g}"
    if abs(value.numerator.bit_length() - value.denominator.bit_length()) > 990:  # beyond floats
        return f"{Context(prec=10).divide(value.numerator, value.denominator).normalize():g}"
    short = f"{float(value):.15g}"
    if Decimal(short).as_integer_ratio() == value.as_integer_ratio():
        return short
    return str(value) if value.denominator < 10_000 > abs(value) else f"{float(value):.10g}"


def shown(value: Fraction) -> str:
    exact = exactly(value)
    return exact if len(exact) <= 40 else f"about {show(value)}"


def call_text(name: str, parameters: Mapping[str, Fraction]) -> str:
    return f"{name}({', '.join(f'{key}={shown(value)}' for key, value in parameters.items())})"
