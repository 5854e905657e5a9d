"""The simplest numbers in an interval."""

from flint import fmpq

from .._kernel.algebra import ZERO


def exact(value: float) -> fmpq:
    return fmpq(*float(value).as_integer_ratio())


def simplest_fraction(low: fmpq, high: fmpq) -> fmpq:
    """The one with the least denominator, by continued fractions."""
    if low <= 0:
        return ZERO if high >= 0 else -simplest_fraction(-high, -low)
    if low.ceil() <= high:
        return fmpq(low.ceil())
    whole = low.floor()
    return whole + 1 / simplest_fraction(1 / (high - whole), 1 / (low - whole))


def shortest_decimal(low: fmpq, high: fmpq, near: fmpq) -> fmpq:
    """Of those with the fewest digits, the one nearest to `near`."""
    if low <= 0 <= high:
        return ZERO
    if low >= high:
        return low
    step = fmpq(10) ** len(str(max(abs(low), abs(high)).ceil()))
    while (low / step).ceil() > (high / step).floor():
        step /= 10
    nearest = (near / step + fmpq(1, 2)).floor()
    return min(max(nearest, (low / step).ceil()), (high / step).floor()) * step
