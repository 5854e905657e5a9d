"""Whether a quadratic form is never negative, by completing squares from its last symbol back.

A defined symbol is replaced by its definition. A free one must have a positive square, which is
completed and dropped. Only the symbols that later ones read are ever in play, so a long run with
a short memory costs little. Numbers that have grown long are shortened, always so that the form
gets smaller: that can fail a form that is barely semidefinite, and can never pass one that is not.
"""

from collections import defaultdict
from collections.abc import Sequence

from flint import fmpq

from .algebra import ZERO, Form, Number, Vector

# The bits that a first attempt keeps. A second one keeps this many in all, over the symbols.
_BITS, _TOTAL_BITS = 384, 2**22

# `rows[j][i]`, for i <= j, is the weight of <v_i, v_j>.
_Rows = defaultdict[int, dict[int, Number]]


def _rows_of(form: Form) -> _Rows:
    rows: _Rows = defaultdict(dict)
    for (i, j), weight in form.products.items():
        row, key = (rows[j], i) if i <= j else (rows[i], j)
        row[key] = row[key] + weight if key in row else weight
    return rows


def _add_product(rows: _Rows, left: dict[int, Number], right: dict[int, Number]) -> None:
    for i, first in left.items():
        for j, second in right.items():
            row, key = (rows[j], i) if i <= j else (rows[i], j)
            row[key] = row[key] + first * second if key in row else first * second


def _add_square(rows: _Rows, vector: Vector, factor: Number) -> None:
    earlier: list[tuple[int, Number]] = []
    for j, weight in sorted(vector.items()):
        row, scaled = rows[j], weight * factor
        for i, term in (*earlier, (j, weight)):
            row[i] = row[i] + term * scaled if i in row else term * scaled
        earlier.append((j, weight + weight))


def _rounded_down(number: fmpq, bits: int) -> tuple[fmpq, fmpq]:
    """A short number that is at most this one, and a bound on the difference."""
    if number.height_bits() <= 2 * bits:
        return number, ZERO
    step = fmpq(2) ** (number.p.bit_length() - number.q.bit_length() - bits)
    return (number / step).floor() * step, step


def _is_zero(vector: Vector, definitions: Sequence[Vector | None]) -> bool:
    while vector and definitions and (definition := definitions[max(vector)]) is not None:
        vector.add(definition, vector.pop(max(vector)))
    return not vector


def _passes(form: Form, definitions: Sequence[Vector | None], bits: int) -> tuple[bool, bool]:
    """The verdict, and whether any number was shortened on the way."""
    rows, shortened = _rows_of(form), False
    for symbol in range(max(rows, default=-1), -1, -1):
        row = rows.pop(symbol, {})
        square, cross = row.pop(symbol, ZERO), Vector()
        for other, weight in row.items():
            if weight:
                cross[other], error = _rounded_down(weight, bits)
                if error:  # |e <v, w>| <= |e| (|v|^2 + |w|^2)
                    rows[other][other] = rows[other].get(other, ZERO) - error
                    square, shortened = square - error, True
        square, error = _rounded_down(square, bits)
        shortened |= bool(error)
        if definitions and (definition := definitions[symbol]) is not None:
            _add_product(rows, definition, cross.add(definition, square))
        elif square > ZERO:  # s |v|^2 + <v, c> >= -|c|^2 / (4 s)
            factor, error = _rounded_down(-1 / (4 * square), bits // 2)
            shortened |= bool(error)
            _add_square(rows, cross, factor)
        elif square or not _is_zero(cross, definitions):
            return False, shortened
    return True, shortened


def is_semidefinite(form: Form, definitions: Sequence[Vector | None] = ()) -> bool:
    """True only if the products are nonnegative whatever vectors the free symbols stand for."""
    if all(i == j and weight >= ZERO for (i, j), weight in form.products.items()):
        return True
    passed, shortened = _passes(form, definitions, _BITS)
    if passed or not shortened:
        return passed
    symbols = 1 + max(map(max, form.products))
    return _passes(form, definitions, max(2 * _BITS, _TOTAL_BITS // symbols))[0]
