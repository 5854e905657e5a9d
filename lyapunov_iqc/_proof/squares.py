"""What is left of a condition, as a sum of squares."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from .._kernel.algebra import Form, Vector, unit


class Square(NamedTuple):
    weight: fmpq
    vector: Vector


def digits(number: fmpq) -> int:
    """About how many digits it takes to write, as a decimal or as a fraction."""
    top, bottom = str(abs(number.p)), str(number.q)
    fraction = len(top) + len(bottom) * (number.q != 1)
    places = number.q.bit_length()
    decimal = abs(number) * 10**places
    return min(fraction, len(str(decimal).strip("0")) or 1) if decimal.q == 1 else fraction


def numbers_in(squares: Iterable[Square]) -> list[fmpq]:
    return [number for weight, vector in squares for number in (weight, *vector.values())]


def squares_of(form: Form, most_digits: float = math.inf) -> list[Square] | None:
    """For semidefinite products. Each square is the shortest that can be completed next.

    None if that takes a number with more digits than are allowed.
    """
    rest, found = Form(dict(form.products)), []
    while rest:
        rows = {i: unit(i) for i, j in sorted(rest.products) if i == j}
        for (i, j), weight in rest.products.items():
            if i != j:
                rows[i][j] = weight / (2 * rest.products[i, i])
                rows[j][i] = weight / (2 * rest.products[j, j])
        options = (Square(rest.products[i, i], row) for i, row in rows.items())
        best = min(options, key=lambda each: sum(x.height_bits() for x in numbers_in([each])))
        if most_digits < math.inf and max(map(digits, numbers_in([best]))) > most_digits:
            return None
        rest.add_product(best.vector, best.vector, -best.weight)
        found.append(best)
    return found
