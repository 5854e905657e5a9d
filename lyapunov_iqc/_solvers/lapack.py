"""Factorisations straight from LAPACK. On small matrices NumPy's wrappers take most of the time."""

from functools import cache
from typing import Any

import numpy as np

from .._exact import Floats
from .._interrupts import whole_imports


@cache
def routines() -> Any:
    """SciPy is slow to import, and only a search needs it."""
    with whole_imports():
        from scipy.linalg import lapack

    return lapack


def least_eigenvalue(symmetric: Floats) -> float:
    values, _, failed = routines().dsyev(symmetric, 0)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return float(values[0])


def roots_of(definite: Floats) -> tuple[Floats, Floats]:
    """The lower Cholesky factor, and its inverse."""
    lower, failed = routines().dpotrf(definite, 1)
    if failed:
        raise np.linalg.LinAlgError("a point has left the cone")
    return lower, routines().dtrtri(lower, 1)[0]


def orthonormalised(columns: Floats) -> tuple[Floats, Floats] | None:
    """(Q, T) with Q = `columns` T orthonormal, or None if the columns are plainly dependent."""
    height, width = columns.shape
    if not 0 < width <= height:
        return None
    lapack, workspace = routines(), 32 * width
    packed, reflectors, _, _ = lapack.dgeqrf(columns, workspace)
    inverse, failed = lapack.dtrtri(packed[:width] * _upper(width))
    return None if failed else (lapack.dorgqr(packed, reflectors, workspace)[0], inverse)


def complement(columns: Floats) -> Floats:
    """An orthonormal basis of all that is orthogonal to these independent columns."""
    (height, width), lapack = columns.shape, routines()
    if width >= height:
        return np.zeros((height, 0))
    square = np.zeros((height, height), order="F")
    square[:, :width], reflectors, _, _ = lapack.dgeqrf(columns)
    rest: Floats = lapack.dorgqr(square, reflectors)[0][:, width:]
    return rest


@cache
def _upper(size: int) -> Any:
    return np.tri(size, dtype=bool).T
