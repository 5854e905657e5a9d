"""Reading users' numbers as exact rationals, and showing them again."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq

from ._errors import InputError

Number: TypeAlias = int | float | Fraction | Decimal | np.integer[Any] | np.floating[Any]
# A rational, or plus or minus infinity.
Extended: TypeAlias = Fraction | float

_NUMERAL = re.compile(r"[+-]?(\d+/\d*[1-9]\d*|(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?)")


def rational(value: object, name: str) -> Fraction:
    """Read a finite number exactly. A float counts as the decimal it prints as: 0.1 is 1/10."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, float | np.floating | Decimal):
        if not math.isfinite(value):
            raise InputError(f"{name} must be finite, got {value}")
        return Fraction(str(value))
    if isinstance(value, fmpq):
        return Fraction(int(value.p), int(value.q))
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str):
        if not _NUMERAL.fullmatch(value.strip()):
            raise InputError(f"{name} must be a number such as 0.25 or '1/3', got {value!r}")
        return Fraction(value)
    raise TypeError(f"{name} must be a real number, got {value!r}")


def positive(value: object, name: str) -> Fraction:
    number = rational(value, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, got {value}")
    return number


def nonnegative(value: object, name: str) -> Fraction:
    number = rational(value, name)
    if number < 0:
        raise InputError(f"{name} must not be negative, got {value}")
    return number


def nonnegative_or_infinite(value: object, name: str) -> Extended:
    return math.inf if value in (math.inf, "inf") else nonnegative(value, name)


def whole(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least}, got {value}")
    return int(value)


def to_fmpq(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def square_root(value: Fraction) -> Fraction:
    """The root itself if it is rational, else a decimal within about 1e-18 of it, relatively."""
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


def round_up(value: Fraction, step: float) -> Fraction:
    """Round up to a multiple of the largest power of ten that is at most `step`."""
    unit = Fraction(10) ** math.floor(math.log10(step))
    return math.ceil(value / unit) * unit


def show(value: Extended) -> str:
    """A short form: the exact decimal or small fraction if there is one, else ten digits."""
    if isinstance(value, float):
        return f"{value:.10g}"
    short = f"{float(value):.15g}"
    if Fraction(short) == value:
        return short
    return str(value) if value.denominator < 10_000 else f"{float(value):.10g}"
