"""Exact linear algebra on FLINT's rational matrices."""

import copyreg
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat, nmod_mat
from numpy.typing import NDArray

from . import _limits, _matrix_text
from ._kernel.algebra import Form, Vector
from ._kernel.errors import InputError
from ._names import brief
from ._numbers import is_rounded, rational, to_fmpq, to_fraction, unwrapped

Matrix: TypeAlias = fmpq_mat
Floats: TypeAlias = NDArray[np.float64]
Fractions: TypeAlias = NDArray[np.object_]

ZERO, ONE, HALF = fmpq(0), fmpq(1), fmpq(1, 2)
# That of a metric, which acts on the state, the evaluations and the components.
_LONGEST_SIDE = _limits.STATES + 2 * _limits.EVALUATIONS
# FLINT cannot be interrupted, so a product of more multiplications than this is made in tiles.
_LONG_PRODUCT, _TILE = 2 * 10**7, 128
_PRIME = 2**61 - 1


def matrix(height: int, width: int, entries: Sequence[fmpq | int]) -> Matrix:
    return fmpq_mat(height, width, entries if isinstance(entries, list) else list(entries))


# Methods and results travel to worker processes, and FLINT's matrices do not pickle by themselves.
copyreg.pickle(fmpq_mat, lambda m: (matrix, (m.nrows(), m.ncols(), m.entries())))


def zeros(height: int, width: int) -> Matrix:
    return fmpq_mat(height, width)


def row(entries: Sequence[fmpq | int]) -> Matrix:
    return matrix(1, len(entries), entries)


def selection(indices: Iterable[int], width: int) -> Matrix:
    """The rows of the identity matrix with these indices."""
    chosen = list(indices)
    result = zeros(len(chosen), width)
    for position, index in enumerate(chosen):
        result[position, index] = ONE
    return result


def identity(size: int) -> Matrix:
    return selection(range(size), size)


def stack(parts: Iterable[Matrix], width: int | None = None) -> Matrix:
    """Stack vertically. `width` is needed only if there may be no parts."""
    parts, first = list(parts), 0
    whole = zeros(sum(part.nrows() for part in parts), parts[0].ncols() if parts else width or 0)
    for part in parts:
        if part.ncols() != whole.ncols():
            raise ValueError("the parts differ in width")
        for i, j in _places(part):
            if entry := part[i, j]:
                whole[first + i, j] = entry
        first += part.nrows()
    return whole


def _places(m: Matrix) -> Iterable[tuple[int, int]]:
    """FLINT gives out its entries one by one twice as fast as all at once."""
    return itertools.product(range(m.nrows()), range(m.ncols()))


def beside(*parts: Matrix) -> Matrix:
    return stack(part.transpose() for part in parts).transpose()


def product(left: Matrix, right: Matrix) -> Matrix:
    """For matrices that may be large: Ctrl-C gets through between the tiles."""
    if left.nrows() * left.ncols() * right.ncols() <= _LONG_PRODUCT:
        return left * right
    uprights = [strip.transpose() for strip in _strips(right.transpose())]
    return stack(beside(*(strip * each for each in uprights)) for strip in _strips(left))


def _strips(m: Matrix) -> list[Matrix]:
    lines = m.tolist()
    return [fmpq_mat(lines[first : first + _TILE]) for first in range(0, len(lines), _TILE)]


def rows_of(m: Matrix) -> list[Matrix]:
    width = m.ncols()
    return [fmpq_mat(1, width, entries) for entries in m.tolist()]


def top_left(m: Matrix, height: int, width: int) -> Matrix:
    if (height, width) == (m.nrows(), m.ncols()):
        return m
    return matrix(height, width, [x for line in m.tolist()[:height] for x in line[:width]])


def columns(m: Matrix, indices: Sequence[int]) -> Matrix:
    return matrix(m.nrows(), len(indices), [line[j] for line in m.tolist() for j in indices])


def shortened(m: Matrix, bits: int) -> Matrix:
    """Each entry that is longer than this many bits, rounded to them."""

    def cut(x: fmpq) -> fmpq:
        unit = fmpq(2) ** (x.p.bit_length() - x.q.bit_length() - bits)
        return (x / unit).floor() * unit

    entries = [cut(x) if x.height_bits() > bits else x for x in m.entries()]
    return matrix(m.nrows(), m.ncols(), entries)


def symmetric_part(m: Matrix) -> Matrix:
    return (m + m.transpose()) * HALF


def dense(vectors: Sequence[Vector], width: int, first: int = 0) -> Matrix:
    """One row for each vector, and one column for each symbol from `first` on."""
    rows = zeros(len(vectors), width)
    for i, vector in enumerate(vectors):
        for symbol, weight in vector.items():
            if 0 <= symbol - first < width:
                rows[i, symbol - first] = weight
    return rows


def sparse(rows: Iterable[Sequence[fmpq]]) -> tuple[Vector, ...]:
    return tuple(Vector({j: x for j, x in enumerate(line) if x}) for line in rows)


def gram_of(form: Form, size: int) -> Matrix:
    gram = zeros(size, size)
    for (i, j), weight in form.products.items():
        gram[i, j] = gram[j, i] = weight if i == j else weight / 2
    return gram


def form_from(gram: Matrix, values: Matrix) -> Form:
    """The form of the matrix's symmetric part."""
    lines = gram.tolist()
    pairs = ((i, j) for j in range(len(lines)) for i in range(j + 1))
    weights = (((i, j), lines[i][j] + lines[j][i] if i < j else lines[i][j]) for i, j in pairs)
    return Form({key: weight for key, weight in weights if weight}, *sparse([values.entries()]))


def echelon(m: Matrix) -> tuple[list[list[fmpq]], list[int]]:
    """The nonzero rows of the reduced row echelon form, and their pivot columns."""
    reduced, rank = m.rref()
    return reduced.tolist()[:rank], _leading(reduced, rank)


def _leading(reduced: Matrix | nmod_mat, rank: int) -> list[int]:
    columns, column = [], 0
    for line in range(rank):
        while not reduced[line, column]:
            column += 1
        columns.append(column)
    return columns


def row_basis(m: Matrix) -> Matrix:
    lines, _ = echelon(m)
    return matrix(len(lines), m.ncols(), [x for line in lines for x in line])


def kernel(m: Matrix) -> Matrix:
    """Columns that span the null space. Each sets one non-pivot variable to 1, the others to 0."""
    return kernel_with_floats(m, floats=False)[0]


def kernel_with_floats(m: Matrix, *, floats: bool = True) -> tuple[Matrix, Floats]:
    """The kernel is sparse, so filling in both at once is much quicker than converting."""
    reduced, rank = m.rref()
    leading = _leading(reduced, rank)
    free = sorted(set(range(m.ncols())) - set(leading))
    basis, approximate = zeros(m.ncols(), len(free)), np.zeros((m.ncols(), len(free) * floats))
    for position, column in enumerate(free):
        basis[column, position] = ONE
        if floats:
            approximate[column, position] = 1
        # Only the pivots before this column can depend on it.
        for line in range(column - position):
            if entry := reduced[line, column]:
                basis[leading[line], position] = entry = -entry
                if floats:
                    approximate[leading[line], position] = float(entry)
    return basis, approximate


def solve(m: Matrix, right: Matrix) -> Matrix | None:
    """Some X with m X = right, or None if there is none."""
    width = m.ncols()
    lines, leading = echelon(beside(m, right))
    if leading and leading[-1] >= width:
        return None
    solution = zeros(width, right.ncols())
    for line, pivot in zip(lines, leading, strict=True):
        for j, entry in enumerate(line[width:]):
            solution[pivot, j] = entry
    return solution


def observable_rows(transition: Matrix, outputs: Matrix) -> Matrix:
    """A basis, in echelon form, of the functionals of the state that the outputs ever see."""
    basis = row_basis(outputs)
    while basis.nrows() < transition.nrows():
        larger = row_basis(stack([basis, basis * transition]))
        if larger.nrows() == basis.nrows():
            break
        basis = larger
    return basis


def pivot_selector(m: Matrix) -> Matrix:
    """The S for which m S keeps the first independent columns of m.

    For a basis in reduced echelon form, it is a right inverse.
    """
    return selection(_leading(*m.rref()), m.ncols()).transpose()


def independent_columns(left: Matrix, right: Matrix) -> list[int]:
    """Those of the product, found modulo a prime, which is quick however long the numbers are.

    They are independent for certain, and span the rest unless the prime divides a minor.
    """
    first, second = (nmod_mat(m.numer_denom()[0], _PRIME) for m in (left, right))
    return _leading(*(first * second).rref())


def is_positive_semidefinite(m: Matrix) -> bool:
    """Exact test. A symmetric matrix has real eigenvalues, so by Descartes' rule of signs none
    is negative exactly when the coefficients of its characteristic polynomial alternate."""
    if m != m.transpose():
        return False
    coefficients = reversed(m.charpoly().coeffs())
    return all(c <= 0 if k % 2 else c >= 0 for k, c in enumerate(coefficients))


def to_floats(m: Matrix) -> Floats:
    entries = map(float, map(m.__getitem__, _places(m)))
    return np.fromiter(entries, float, m.nrows() * m.ncols()).reshape(m.nrows(), m.ncols())


def from_floats(array: Floats) -> Matrix:
    """The binary values themselves, for numbers that the program made."""
    height, width = array.shape
    return matrix(height, width, [fmpq(*x.as_integer_ratio()) for x in array.ravel().tolist()])


def to_fractions(m: Matrix) -> Fractions:
    array = np.array([to_fraction(x) for x in m.entries()], dtype=object)
    array = array.reshape(m.nrows(), m.ncols())
    array.flags.writeable = False
    return array


def read_array(value: Any, name: str) -> NDArray[np.object_]:
    """A user's scalar, vector or matrix as an array of the entries as given."""
    if hasattr(value, "toarray"):  # sparse
        _limits.at_most(max(value.shape), _LONGEST_SIDE, f"the longer side of {name}")
        value = value.toarray()
    elif isinstance(value, str) and _matrix_text.is_matrix(value):
        value = _matrix_text.numbers(value, name)
    elif isinstance(value, list | tuple):
        value = [_with_scalars(line) for line in value]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        # Keeps a float32 0.1 from widening to 0.10000000149.
        array = np.array(list(value.flat), dtype=object).reshape(value.shape)
    else:
        try:
            array = np.array(value, dtype=object)
        except ValueError:  # ragged, or nested too deeply
            array = np.empty((0, 0, 0), dtype=object)
    if array.ndim > 2 or any(isinstance(x, list | tuple | np.ndarray) for x in array.flat):
        raise InputError(f"{name} must be a matrix, with rows of equal length; got {brief(value)}")
    return array


def _with_scalars(line: object) -> object:
    """A row or an entry of a list, with its 1 by 1 arrays as numbers."""
    if isinstance(line, list | tuple):
        return [unwrapped(entry) for entry in line]
    return line if getattr(line, "ndim", None) == 1 else unwrapped(line)


def has_floats(array: NDArray[np.object_]) -> bool:
    return any(map(is_rounded, array.flat))


def read_matrix(value: Any, name: str, height: int, width: int, why: str = "") -> Matrix:
    """A user's matrix of a known shape. A single row or column may be given flat."""
    array = read_array(value, name)
    flat = array.ndim < 2 and array.size == height * width and 1 in (height, width)
    if not flat and array.shape != (height, width):
        raise InputError(f"{name} must have shape ({height}, {width}){why}, got {array.shape}")
    entries = [
        to_fmpq(rational(entry, f"{name}[{index // width},{index % width}]"))
        for index, entry in enumerate(array.flat)
    ]
    return matrix(height, width, entries)
