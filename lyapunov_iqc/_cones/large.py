"""Minimising over one large matrix inequality that is a sum of products of a few vectors each.

Nothing is eliminated exactly. The solver stays inside the cone, and its point is then rounded,
and mended so that it meets the equalities exactly.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from flint import fmpq

from .._exact import Floats
from .._interrupts import whole_imports
from .._kernel.algebra import ONE, ZERO, Vector
from .system import Terms

if TYPE_CHECKING:
    from .._solvers.blocks import Block
    from .._solvers.interior_point import PrimalDual

# The solver starts from matrices of the natural size, and if that fails from larger ones.
_STARTS = (1.0, 1e4, 1e8, 1e12)
# Once a small error has grown by this much from its least, floats have run out.
_NEARLY, _RELAPSE = 1e-3, 100
# So they have after so many steps with no gain; fewer, if the error is within a multiple of the
# aim.
_PATIENCE, _ALMOST = (8, 1), 4
# An equality of length 1 that is this near to the span of the others follows from them.
_DEPENDENT = 1e-13
# A value this far above its natural size is taken to be running off to infinity.
_RUNAWAY = 1e18
# A variable that is in one equality alone can mend it, if it is this much larger than the miss.
_ROOM = 1e4


class Column(NamedTuple):
    """One variable: the products that it multiplies, and a typical size of them."""

    terms: Terms
    cost: fmpq
    signed: bool
    size: float


class Recurrence(NamedTuple):
    """Each symbol is a combination of earlier ones, plus its radius times a new coordinate."""

    weights: list[dict[int, float]]
    radii: list[float]

    def rows(self) -> Floats:
        rows, count = np.zeros((len(self.radii), np.count_nonzero(self.radii))), 0
        for symbol, (weights, radius) in enumerate(zip(self.weights, self.radii, strict=True)):
            for earlier, weight in weights.items():
                rows[symbol, :count] += weight * rows[earlier, :count]
            if radius:
                rows[symbol, count], count = radius, count + 1
        return rows


class LargeSystem(NamedTuple):
    """The sum of the columns must be semidefinite. The last one's variable is 1."""

    columns: list[Column]
    equalities: list[Vector]
    # Further matrices that must be semidefinite, each as the place of some variables in it.
    matrices: list[dict[int, tuple[int, int]]]
    recursion: Recurrence


class Solution(NamedTuple):
    # Points inside the cone, from the best on.
    points: list[Floats]
    value: float
    # How far above the least value that may be, relatively.
    error: float
    unbounded: bool
    # The dual point: the Gram matrix of the coordinates, unless chained, and each equality's price.
    gram: Floats
    prices: Floats


def sparse_rows(vectors: Iterable[dict[int, Any]], width: int) -> Any:
    with whole_imports():
        import scipy.sparse

    starts, places, entries = [0], list[int](), list[float]()
    for vector in vectors:
        places += vector
        entries += map(float, vector.values())
        starts.append(len(places))
    return scipy.sparse.csr_array((entries, places, starts), (len(starts) - 1, width), dtype=float)


def _one_block(system: LargeSystem, extra: Floats | None) -> "list[Block]":
    with whole_imports():
        from .._solvers.blocks import Products

    rows, width = system.recursion.rows(), len(system.columns)
    products: list[Any] = [
        (*p, v) for v, column in enumerate(system.columns) for p in column.terms.products
    ]
    left, right = (sparse_rows((p[side] for p in products), len(rows)) @ rows for side in (0, 1))
    weights = [{v: float(weight) / system.columns[v].size} for _, _, weight, v in products]
    squares = [a == b for a, b, _, _ in products]
    if extra is not None:
        left, right = np.vstack([left, extra]), np.vstack([right, extra])
        weights, squares = weights + [{width - 1: 1.0}] * len(extra), squares + [True] * len(extra)
    return [Products.of(left, right, sparse_rows(weights, width), np.array(squares, dtype=bool))]


def independent(rows: Floats) -> Any:
    with whole_imports():
        import scipy.linalg

    triangle, order = scipy.linalg.qr(rows.T, mode="r", pivoting=True)
    return np.sort(order[: np.count_nonzero(abs(triangle.diagonal()) > _DEPENDENT)])


def _error(point: "PrimalDual") -> float:
    return (abs(point.value - point.dual_value) + point.dual_error) / (abs(point.value) + 1e-300)


def followed(
    path: "Iterator[PrimalDual]", accuracy: float, tick: Callable[[], object], start: float
) -> "tuple[list[PrimalDual], PrimalDual]":
    """The solver's points inside the cone, and its last point. `tick` returns True to end it."""
    inside, least, last, idle = [], np.inf, None, 0
    for last in path:
        hurry = tick() is True
        if last.feasible:
            inside.append(last)
            least, idle = min(least, _error(last)), 0 if _error(last) < least else idle
        idle += 1
        patience = _PATIENCE[bool(least < _ALMOST * accuracy)]
        relapsed = least < _NEARLY and (_error(last) > _RELAPSE * least or idle > patience)
        if least < accuracy or relapsed or (hurry and inside) or last.dual_value > _RUNAWAY * start:
            break
    if last is None:
        raise np.linalg.LinAlgError("the solver took no step")
    return inside, last


def minimise_large(
    system: LargeSystem,
    accuracy: float,
    *,
    chained: bool = False,
    solver: str = "auto",
    tick: Callable[[], object] = lambda: None,
    penalty: Floats | None = None,
) -> Solution:
    """`penalty` has rows whose squares are added to the matrix, to steer the dual point."""
    with whole_imports():
        import scipy.sparse

        from .._solvers.blocks import Scalars
        from .._solvers.structured import Program, iterates
        from .chain import chain_blocks, stacked

    columns, count = system.columns, len(system.columns)
    sizes = np.array([column.size for column in columns])
    blocks, width = chain_blocks(system) if chained else (_one_block(system, penalty), count)
    # The variables that the chain adds go before the last one.
    place = np.append(np.arange(count - 1), width - 1)
    spread = scipy.sparse.csr_array((1 / sizes, (np.arange(count), place)), (count, width))
    matrices = []
    for places in system.matrices:
        entries = np.zeros((len(places), *[1 + max(map(max, places.values()))] * 2))
        for k, (a, b) in enumerate(places.values()):
            entries[k, a, b] = entries[k, b, a] = 1 if a == b else 0.5
        matrices.append((entries, list(places)))
    signed = [{v: 1.0} for v, column in enumerate(columns[:-1]) if column.signed]
    blocks += [
        *stacked(matrices, width),
        Scalars.of(sparse_rows(signed, width), np.ones(len(signed))),
    ]
    equalities = sparse_rows(system.equalities, count) @ spread
    heights = np.sqrt((equalities * equalities).sum(axis=1)) + 1e-300
    cost = np.array([float(column.cost) for column in columns]) @ spread
    unit = abs(cost).max() or 1.0
    equalities = scipy.sparse.csr_array(equalities / heights[:, None])
    kept = np.arange(len(heights)) if chained else independent(equalities.toarray()[:, :-1])
    program = Program(cost / unit, blocks, equalities[kept])
    runs_off = False
    for start in _STARTS:
        inside, last = followed(iterates(program, solver, start), accuracy, tick, start)
        runs_off |= last.dual_value > _RUNAWAY**0.5 * start
        if inside or solver != "auto":
            break
    best = min(inside, key=lambda each: each.value, default=last)
    value = best.value if inside else np.inf
    # Each point's error bounds the least value from below.
    floor = max((each.value - _error(each) * abs(each.value) for each in inside), default=0.0)
    return Solution(
        [each.x[place] * sizes[-1] / sizes for each in sorted(inside, key=lambda each: each.value)],
        value * unit * sizes[-1],
        abs(1 - floor / value) if value else 0.0,
        runs_off and not inside,
        np.zeros((0, 0)) if chained else best.duals()[0][0] * unit,
        np.bincount(kept, best.prices, len(heights)) * unit / heights,
    )


def exact_point(system: LargeSystem, point: Floats, fixed: dict[int, fmpq]) -> list[fmpq] | None:
    """Rationals near the point that meet the equalities, with the `fixed` variables as given."""
    fixed = {**fixed, len(point) - 1: ONE}
    x = [
        fixed.get(v) or fmpq(*Decimal(repr(number)).as_integer_ratio())
        for v, number in enumerate(point.tolist())
    ]
    sizes = abs(point).tolist()
    shared = Counter(v for row in system.equalities for v in row)

    def miss(row: Vector) -> fmpq:
        return sum((weight * x[v] for v, weight in row.items()), ZERO)

    def largest(row: Vector, among: Iterable[int]) -> tuple[float, int]:
        return max(
            ((abs(float(row[v])) * sizes[v], v) for v in among if v not in fixed), default=(0, -1)
        )

    pivots: dict[int, Vector] = {}
    own = []
    for row in system.equalities:
        size, variable = largest(row, (v for v in row if shared[v] == 1))
        if size > _ROOM * max(abs(float(miss(row))), np.finfo(float).eps * largest(row, row)[0]):
            own.append((variable, row))
            continue
        row = _reduced(row, pivots)
        if (variable := largest(row, row)[1]) >= 0:
            pivots[variable] = row
        elif miss(row):
            return None
    for variable, row in [*reversed(pivots.items()), *own]:
        x[variable] -= miss(row) / row[variable]
    return x


def _reduced(row: Vector, pivots: dict[int, Vector]) -> Vector:
    """Each pivot's row is free of the earlier pivots, so one pass in their order clears them."""
    row = Vector(row)
    for variable, other in pivots.items():
        if variable in row:
            row.add(other, -row[variable] / other[variable])
    return row


def forced_zeros(equalities: Sequence[Vector], signed: set[int], one: int) -> set[int] | None:
    """Variables that the equalities force to be zero; None if they force that of `one` too."""
    zeros: set[int] = set()
    while True:
        count = len(zeros)
        for row in equalities:
            left = [v for v in row if v not in zeros]
            alike = (
                all(v in signed or v == one for v in left) and len({row[v] > 0 for v in left}) < 2
            )
            zeros.update(left if alike or len(left) == 1 else ())
        if one in zeros or len(zeros) == count:
            return None if one in zeros else zeros


def hidden_zeros(equalities: Sequence[Vector], signed: set[int], sizes: Floats) -> set[int]:
    """The signed variables that only a combination of the equalities forces to be zero.

    A linear program raises as many of them to their natural size as it can. The last size is that
    of the variable that is 1.
    """
    with whole_imports():
        import scipy.optimize
        import scipy.sparse

    one = len(sizes) - 1
    rows = scipy.sparse.csr_array(sparse_rows(equalities, one + 1) / np.where(sizes > 0, sizes, 1))
    own = sorted({*signed, one})
    rows = scipy.sparse.csr_array(rows / (abs(rows).max(axis=1).toarray().reshape(-1, 1) + 1e-300))
    bounds = [(0 if v in signed or v == one else None, None) for v in range(one + 1)]
    linprog: Any = scipy.optimize.linprog  # its stubs know no sparse matrices
    found = linprog(
        np.repeat([0, -1], [one + 1, len(own)]),
        A_eq=scipy.sparse.hstack([rows, rows[:, own]]),
        b_eq=np.zeros(len(equalities)),
        bounds=[*bounds, *[(0, 1)] * len(own)],
    )
    if found.x is None or found.x[-1] < 0.5:
        return set()
    return {v for v, raised in zip(own, found.x[one + 1 :], strict=True) if raised < 0.5}
