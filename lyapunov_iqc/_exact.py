"""Exact linear algebra on FLINT's rational matrices."""

import copyreg
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray

from ._errors import InputError
from ._numbers import rational, to_fmpq, to_fraction

Matrix: TypeAlias = fmpq_mat
Floats: TypeAlias = NDArray[np.float64]
Fractions: TypeAlias = NDArray[np.object_]

ZERO, ONE, HALF = fmpq(0), fmpq(1), fmpq(1, 2)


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
    blocks = list(parts)
    entries = list(chain.from_iterable(block.entries() for block in blocks))
    height = sum(block.nrows() for block in blocks)
    return matrix(height, blocks[0].ncols() if width is None else width, entries)


def beside(*parts: Matrix) -> Matrix:
    return stack(part.transpose() for part in parts).transpose()


def rows_of(m: Matrix) -> list[Matrix]:
    return [row(entries) for entries in m.tolist()]


def top_left(m: Matrix, height: int, width: int) -> Matrix:
    if (height, width) == (m.nrows(), m.ncols()):
        return m
    return matrix(height, width, [x for line in m.tolist()[:height] for x in line[:width]])


def symmetric_part(m: Matrix) -> Matrix:
    return (m + m.transpose()) * HALF


def is_zero(m: Matrix) -> bool:
    return not any(m.entries())


def echelon(m: Matrix) -> tuple[list[list[fmpq]], list[int]]:
    """The nonzero rows of the reduced row echelon form, and their pivot columns."""
    reduced, rank = m.rref()
    lines = reduced.tolist()[:rank]
    return lines, [next(j for j, x in enumerate(line) if x) for line in lines]


def row_basis(m: Matrix) -> Matrix:
    lines, _ = echelon(m)
    return matrix(len(lines), m.ncols(), [x for line in lines for x in line])


def kernel(m: Matrix) -> Matrix:
    """Columns that span the null space. Each sets one non-pivot variable to 1, the others to 0."""
    lines, pivots = echelon(m)
    free = sorted(set(range(m.ncols())) - set(pivots))
    basis = selection(free, m.ncols()).transpose()
    for line, pivot in zip(lines, pivots, strict=True):
        for position, column in enumerate(free):
            if line[column]:
                basis[pivot, position] = -line[column]
    return basis


def solve(m: Matrix, right: Matrix) -> Matrix | None:
    """Some X with m X = right, or None if there is none."""
    width = m.ncols()
    lines, pivots = echelon(beside(m, right))
    if pivots and pivots[-1] >= width:
        return None
    solution = zeros(width, right.ncols())
    for line, pivot in zip(lines, pivots, strict=True):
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


def right_inverse(basis: Matrix) -> Matrix:
    """A right inverse of a matrix in reduced echelon form."""
    return selection(echelon(basis)[1], basis.ncols()).transpose()


def is_positive_semidefinite(m: Matrix) -> bool:
    """Exact test. A symmetric matrix has real eigenvalues, so by Descartes' rule of signs none
    is negative exactly when the coefficients of its characteristic polynomial alternate."""
    if m != m.transpose():
        return False
    coefficients = reversed(m.charpoly().coeffs())
    return all(c <= 0 if k % 2 else c >= 0 for k, c in enumerate(coefficients))


def to_floats(m: Matrix) -> Floats:
    return np.array(list(map(float, m.entries())), dtype=float).reshape(m.nrows(), m.ncols())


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
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        # Keeps a float32 0.1 from widening to 0.10000000149.
        array = np.array(list(value.flat), dtype=object).reshape(value.shape)
    else:
        array = np.array(value, dtype=object)
    if array.ndim > 2 or any(isinstance(x, list | tuple | np.ndarray) for x in array.flat):
        raise InputError(f"{name} must be a matrix, with rows of equal length; got {value!r}")
    return array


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
