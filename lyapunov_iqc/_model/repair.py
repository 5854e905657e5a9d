"""Moves float matrices, within rounding error, onto the exact structure that they just miss.

Two things are lost to rounding: the fixed points (`1 + d` and `-d` no longer sum to 1), and a
state that nothing reads (in other coordinates it is read with weight 1e-16). Both are linear
equations `M vectors = images` for the block matrix M = [A B; C D], once the vectors are chosen.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._interrupts import whole_imports
from .._kernel.algebra import unit, units
from .._numbers import to_fmpq, to_fraction
from .matrices import Matrices

# Relative to `_sizes`. It allows for the error of a change of coordinates computed in floats.
ROUNDING_ERROR = 1e-12
_SHORT_DENOMINATOR, _SIMPLE_DENOMINATOR = 10**9, 1000
# The error of a weight that was computed in a few operations on floats.
_FEW_ROUNDINGS = 1e-14
_PREFERENCES = ("short", "outputs", "earliest")


def repair(system: Matrices, has_fixed_point: bool) -> tuple[Matrices, float]:
    """The repaired system and the relative size of the change; or the system itself and 0."""
    state_units, gradient_unit = _units(system)
    balanced = _rescale(system, state_units, gradient_unit)
    hidden = _nearly_unobservable(balanced)
    attempts = [] if hidden is None else [hidden]
    if not has_fixed_point:
        attempts.append(ex.zeros(system.n, 0))
    for unobservable, prefer in product(attempts, _PREFERENCES):
        for fixed, movable in _choices(balanced, prefer):
            if moved := _move(balanced, fixed, unobservable, movable):
                repaired, change = moved
                restored = _rescale(repaired, state_units.inv(), 1 / gradient_unit)
                return replace(restored, problem=system.problem), change
    return system, 0.0


def _choices(system: Matrices, prefer: str) -> Iterator[tuple[Matrix, Callable[[fmpq], bool]]]:
    """A fixed point, and which entries may move to meet it; the likeliest first.

    An average x that should settle at y* could as well be made to settle at 0.9999999999999999 y*,
    but the method would then lose the identities that its proofs rely on.
    """
    if (fixed := _nearest_fixed_point(system, prefer)) is not None:
        simple = ex.matrix(fixed.nrows(), fixed.ncols(), list(map(_simple, fixed.entries())))
        yield simple, lambda entry: entry.q >= _SHORT_DENOMINATOR
        for point in [simple] * (simple != fixed) + [fixed]:
            yield point, bool
        yield fixed, lambda _: True


def _simple(entry: fmpq) -> fmpq:
    """A simple fraction that only rounding separates from an entry of about size 1, or itself."""
    near = to_fmpq(to_fraction(entry).limit_denominator(_SIMPLE_DENOMINATOR))
    return near if abs(float(near - entry)) <= _FEW_ROUNDINGS else entry


def _observability(system: Matrices) -> Floats:
    blocks = [system.C]
    for _ in range(system.n - 1):
        blocks.append(blocks[-1] * system.A)
    return ex.to_floats(ex.stack(blocks))


def _units(system: Matrices) -> tuple[Matrix, fmpq]:
    """Powers of two in which every state and the gradients move the points y by about 1."""
    seen = _observability(system)
    effect = np.abs(seen).max(axis=0)
    gain = max(np.abs(seen @ ex.to_floats(system.B)).max(), np.abs(ex.to_floats(system.D)).max())
    sizes = np.append(effect, gain)
    sizes = np.exp2(-np.round(np.log2(np.where(sizes > 0, sizes, 1))))
    return ex.from_floats(np.diag(sizes[:-1])), fmpq(*float(sizes[-1]).as_integer_ratio())


def _rescale(s: Matrices, state: Matrix, gradient: fmpq) -> Matrices:
    inverse = state.inv()
    A, B = inverse * s.A * state, inverse * s.B * gradient
    # The problem's outputs are in the same unit as the method's.
    outputs = [unit(channel) * gradient for channel in range(s.m)]
    problem = s.problem
    if problem is not None:
        symbols = outputs + units(range(s.m, s.m + problem.free))
        points, zeros = (tuple(v.at(symbols) for v in vs) for vs in (problem.points, problem.zeros))
        problem = replace(problem, points=points, zeros=zeros)
    return replace(s, A=A, B=B, C=s.C * state, D=s.D * gradient, problem=problem)


def _nearly_unobservable(system: Matrices) -> Matrix | None:
    _, singular, right = np.linalg.svd(_observability(system), full_matrices=False)
    basis = right[singular <= ROUNDING_ERROR * singular[0]].T
    exactly_hidden = system.n - ex.observable_rows(system.A, system.C).nrows()
    return ex.from_floats(basis.astype(float)) if basis.shape[1] > exactly_hidden else None


def _nearest_fixed_point(system: Matrices, prefer: str) -> Matrix | None:
    """Solve the best-conditioned equations exactly, preferring those with short entries.

    Or those of the outputs: a forward step has no entry of D that could take up an error.
    Or those of the earliest evaluations, which have the fewest such entries.
    """
    with whole_imports():
        import scipy.linalg

    left, right = system.fixed_point_equations()
    short = [
        all(x.q < _SHORT_DENOMINATOR for x in line) for line in ex.beside(left, right).tolist()
    ]
    outputs = np.arange(len(short)) >= system.n
    weights = np.where(short, 16.0, 1) if prefer == "short" else np.where(outputs, 1e4, 1)
    if prefer == "earliest":
        weights[outputs] /= (1 + np.count_nonzero(ex.to_floats(system.D), axis=1)) ** 4
    weighted = ex.to_floats(left) * weights[:, None]
    triangle, pivots = scipy.linalg.qr(weighted.T, mode="r", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    chosen = ex.selection(pivots[: np.sum(sizes > ROUNDING_ERROR * sizes[0])], left.nrows())
    rows = chosen * left
    combination = ex.solve(rows * rows.transpose(), chosen * right)
    return None if combination is None else rows.transpose() * combination


def _sizes(s: Matrices) -> Floats:
    """For each entry of [A B; C D], the power of two to which its rounding error is relative.

    A change of coordinates mixes all of A, each column of B and each row of C, and leaves D alone.
    A state that nothing reads has no natural unit, so it must not set the size for the others.
    """
    A, B, C, D = (np.abs(ex.to_floats(m)) for m in (s.A, s.B, s.C, s.D))
    read = _observability(s).any(axis=0)
    if read.any():
        A[np.ix_(read, read)] = A[np.ix_(read, read)].max()
        B[read] = B[read].max(axis=0)
        C[:, read] = C.max(axis=1, keepdims=True)
    mantissas, exponents = np.frexp(np.block([[A, B], [C, D]]))
    sizes: Floats = np.ldexp(np.sign(mantissas) / 2, exponents)
    return sizes


def _move(
    s: Matrices, fixed: Matrix, hidden: Matrix, movable: Callable[[fmpq], bool]
) -> tuple[Matrices, float] | None:
    hidden_dynamics = ex.from_floats(ex.to_floats(hidden.transpose() * s.A * hidden))
    nothing = ex.zeros(s.p, hidden.ncols())
    vectors = ex.stack([ex.beside(fixed, hidden), ex.beside(s.solution_gradients, nothing)])
    images = ex.stack(
        [ex.beside(fixed, hidden * hidden_dynamics), ex.beside(s.solution_points, nothing)]
    )
    block = ex.stack([ex.beside(s.A, s.B), ex.beside(s.C, s.D)])
    sizes = _sizes(s) * [list(map(movable, line)) for line in block.tolist()]
    changes, size = [], 0.0
    for line, error in zip(sizes, ex.rows_of(images - block * vectors), strict=True):
        scale = ex.from_floats(np.diag(line))
        reach = scale * vectors
        weights = ex.solve(reach.transpose() * reach, error.transpose())
        if weights is None:
            return None
        relative = (reach * weights).transpose()
        changes.append(relative * scale)
        size = max(size, float(np.abs(ex.to_floats(relative)).max()))
    change = ex.stack(changes)
    if size > ROUNDING_ERROR:
        return None
    states, oracles = (ex.selection(r, s.n + s.p) for r in (range(s.n), range(s.n, s.n + s.p)))
    A, B, C, D = (
        rows * (block + change) * columns.transpose()
        for rows in (states, oracles)
        for columns in (states, oracles)
    )
    return replace(s, A=A, B=B, C=C, D=D), size
