"""Matrices that must be semidefinite for every value of a variable, as a system of cones.

A matrix polynomial is semidefinite for all s >= 0 exactly if it is S(s) + s T(s), with S and T
sums of squares. Its coefficients need not be semidefinite, and seldom can be: a potential that
grows with the iteration makes the matrix singular at infinity. So each row gets only the powers
that its diagonal entry allows, after the rows have been turned until the highest coefficients can
be definite. That takes only small solves, and leaves the large one an interior.
"""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, compress, count
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._interrupts import whole_imports
from .._kernel.algebra import ONE, Vector, solve, unit, units
from .frame import Frame
from .interior import Effort, Found, Refuted, find_interior
from .polynomial_matrix import Monomials, PolynomialMatrix, discounted, undiscounted
from .system import SCALE, Block, ConeSystem, Contribution, Geometry, Terms
from .tolerances import NEAR_ZERO

# A margin that is barely negative is most often that of a face.
BY_FACES = Effort(uncertified_below=-10 * NEAR_ZERO, centrings=0)


class _Sizes(NamedTuple):
    """Logarithms of factors that bring all the numbers near 1."""

    unknowns: Mapping[int, float]
    rows: Sequence[Mapping[int, float]]
    powers: Sequence[float]


def _balanced(matrices: Sequence[PolynomialMatrix], equations: Sequence[Vector]) -> _Sizes:
    """By least squares, whose answer changes with the units as the numbers do."""
    places = defaultdict[object, int](count().__next__)
    table: list[tuple[float, ...]] = [
        (
            places[undiscounted(key)],
            places[m, i],
            places[m, j],
            places[m, None],
            power,
            abs(float(weight)),
        )
        for m, matrix in enumerate(matrices)
        for (i, j, power), entry in matrix.entries.items()
        for key, weight in entry.items()
    ]
    table += [
        (places[undiscounted(key)], *[places["equation", e]] * 3, 0, abs(float(weight)))
        for e, equation in enumerate(equations)
        for key, weight in equation.items()
    ]
    columns = np.array(table).reshape(-1, 6).T
    indices, weights = (
        columns[:4].astype(np.intp),
        np.vstack([np.ones((3, len(table))), columns[4]]),
    )
    normal, right = np.zeros((len(places),) * 2), np.zeros(len(places))
    for index, weight in zip(indices, weights, strict=True):
        np.add.at(right, index, -weight * np.log(columns[5]))
        for other, factor in zip(indices, weights, strict=True):
            np.add.at(normal, (index, other), weight * factor)
    logs = np.linalg.lstsq(normal, right, rcond=1e-10)[0]
    known = defaultdict[object, float](float, {key: logs[place] for key, place in places.items()})
    return _Sizes(
        defaultdict(float, {key: x for key, x in known.items() if isinstance(key, int)}),
        [
            {i: known[m, i] for key in each.entries for i in key[:2]}
            for m, each in enumerate(matrices)
        ],
        [known[m, None] for m in range(len(matrices))],
    )


def _forced_to_zero(nonnegative: Sequence[Vector], sizes: Mapping[int, float]) -> list[bool]:
    """Which of these combinations are zero whenever none is negative, by a linear program."""
    with whole_imports():
        from scipy.optimize import linprog

    keys = {key: column for column, key in enumerate({key for row in nonnegative for key in row})}
    rows, count = np.zeros((len(nonnegative), len(keys))), len(nonnegative)
    for row, vector in zip(rows, nonnegative, strict=True):
        for key, weight in vector.items():
            row[keys[key]] = float(weight) * np.exp(sizes[undiscounted(key)])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    cost = np.append(np.zeros(len(keys)), -np.ones(count))
    bounds = [(None, None)] * len(keys) + [(0, 1)] * count
    found = linprog(cost, np.hstack([-rows, np.eye(count)]), np.zeros(count), bounds=bounds)
    shares: Floats = np.ones(count) if found.x is None else found.x[len(keys) :]
    return [share < 1 / 2 for share in shares]


def _geometry(matrix: PolynomialMatrix, own: Monomials, sizes: _Sizes, index: int) -> Geometry:
    lengths = np.exp([-sizes.rows[index][i] - sizes.powers[index] * power / 2 for i, power in own])
    exact = [matrix.units.get(i, ONE) for i, _ in own]
    return Geometry(ex.identity(len(own)), np.diag(lengths), exact, ex.zeros(len(own), 0))


def _products(own: Monomials) -> Iterator[tuple[Vector, Vector, tuple[int, int, int]]]:
    """Each two axes of a Gram matrix, and the coefficient that their entry adds to."""
    axes = zip(units(range(len(own))), own, strict=True)
    for (x, (i, a)), (y, (j, b)) in combinations_with_replacement(axes, 2):
        yield x, y, (i, j, (a + b) // 2)


def _cone_system(
    conditions: Sequence[tuple[list[Contribution], Geometry]],
    equations: Sequence[Vector],
    floors: Mapping[int, float],
    width: int,
) -> ConeSystem:
    values = ex.zeros(len(equations), width), ex.zeros(len(equations), width)
    for row, equation in enumerate(equations):
        for key, weight in equation.items():
            values[key != undiscounted(key)][row, undiscounted(key) % width] = weight
    # A system needs a block, so one that has none gets the scale for it.
    spare = (
        [Contribution(SCALE, Terms([(unit(0), unit(0), ONE)]))],
        Geometry(ex.identity(1), np.eye(1), [ONE], ex.zeros(1, 0)),
    )
    blocks = tuple(Block(*each, width) for each in conditions or [spare])
    return ConeSystem(width, blocks, values, {key % width: x for key, x in floors.items()})


class PolynomialSystem:
    """The matrices are semidefinite, the `equations` are zero, and the `signed` unknowns are not
    negative. The system's first variables are the unknowns in `kept`; the others are zero."""

    def __init__(
        self,
        matrices: Sequence[PolynomialMatrix],
        equations: Iterable[Vector],
        signed: Iterable[int],
    ) -> None:
        self.matrices, self.equations, self.signed = list(matrices), list[Vector](), set(signed)
        zeros = list(equations)
        self._sizes = _balanced(self.matrices, zeros)
        rows = (*zeros, *(x for matrix in matrices for x in matrix.entries.values()))
        self._solved = {key: unit(key) for row in (*rows, self.signed, [SCALE]) for key in row}
        self._reduce(zeros)

    def where(self, equations: Iterable[Vector]) -> PolynomialSystem:
        """With these too. What was learnt of the wider system is kept."""
        narrower = copy.copy(self)
        narrower.matrices = [each._replace(entries=dict(each.entries)) for each in self.matrices]
        narrower.equations = list(self.equations)
        narrower._reduce(
            [Vector({k: x for k, x in row.items() if k in self._solved}) for row in equations]
        )
        return narrower

    def _reduce(self, zeros: list[Vector]) -> None:
        varies = any(power for matrix in self.matrices for _, _, power in matrix.entries)
        while True:
            self._impose(zeros)
            if self.is_empty:
                break
            zeros = [entry for matrix in self.matrices for entry in matrix.unreachable()]
            zeros = zeros or self._by_signs() or (self._by_ends() if varies else [])
            if not zeros:
                break
        self.kept = sorted({undiscounted(key) for key, x in self._solved.items() if x} - {SCALE})

    @property
    def is_empty(self) -> bool:
        return not self._solved[SCALE]

    def is_fixed(self, unknown: int) -> bool:
        """Whether the equations alone give its value."""
        return self._solved[unknown].keys() <= {SCALE}

    def size_of(self, unknown: int) -> float:
        """A natural one, beside the scale."""
        return math.exp(self._sizes.unknowns[unknown] - self._sizes.unknowns[SCALE])

    def _impose(self, zeros: Sequence[Vector]) -> None:
        rows = [row.at(self._solved) for row in zeros]
        order = sorted({key for row in rows for key in row}, key=lambda key: (key == SCALE, -key))
        change = {key: unit(key) for key in self._solved} | solve(rows, order)[0]
        self._solved = {key: x.at(change) for key, x in self._solved.items()}
        self.equations += zeros
        for matrix in self.matrices:
            for key in [key for key, x in matrix.entries.items() if not x.at(self._solved)]:
                del matrix.entries[key]

    def _by_signs(self) -> list[Vector]:
        """A diagonal entry's first and last coefficients are not negative."""
        ends = [
            matrix.entries[i, i, power]
            for matrix in self.matrices
            for i, span in matrix.spans().items()
            for power in {span[0], span[-1]}
        ]
        known = [x for x in (*ends, *units([SCALE, *self.signed])) if x.at(self._solved)]
        forced = _forced_to_zero([x.at(self._solved) for x in known], self._sizes.unknowns)
        return list(compress(known, forced))

    def _by_ends(self) -> list[Vector]:
        """The matrices of the first and of the last coefficients are semidefinite."""
        rows = [x for matrix in self.matrices for x in matrix.entries.values()]
        signed = [key for key in (*sorted(self.signed), SCALE) if self._solved[key]]
        free = sorted({k for x in (*rows, *units(signed)) for k in x.at(self._solved)} - {SCALE})
        # Each signed unknown gets a variable beside the free ones, and the scale is the last.
        columns = {key: unit(column) for column, key in enumerate(free)} | {SCALE: unit(SCALE)}
        placed = {
            key: x.at(columns) for key, x in self._solved.items() if x.keys() <= columns.keys()
        }
        own = dict(zip(signed[:-1], count(len(free)))) | {SCALE: SCALE}
        equations = [placed[key] - unit(column) for key, column in own.items()]
        blocks, conditions = [], []
        for index, matrix in enumerate(self.matrices):
            ends = {tuple(rows): end for end in (0, -1) for rows in matrix.monomials(end)}
            for monomials, end in ends.items():
                parts = [
                    Contribution(column, Terms([(x, y, weight)]))
                    for x, y, key in _products(list(monomials))
                    for column, weight in matrix.entries.get(key, Vector())
                    .at(self._solved)
                    .at(columns)
                    .items()
                ]
                conditions.append((parts, _geometry(matrix, list(monomials), self._sizes, index)))
                blocks.append((index, monomials, end))
        if not conditions:
            return []
        floors = {column: math.exp(-self._sizes.unknowns[key]) for key, column in own.items()}
        system = _cone_system(
            conditions, list(filter(None, equations)), floors, len(free) + len(own)
        )
        found = find_interior(Frame.natural(system), ONE, ["clarabel"], BY_FACES)
        if not isinstance(found, Found):
            return [unit(SCALE)] * isinstance(found, Refuted)
        zeros = [unit(key) for key, x in own.items() if x % system.width not in found.frame.weights]
        changed: set[int] = set()
        # Once a matrix has been turned at one end, its other end has other rows.
        for (index, monomials, end), axes in sorted(
            zip(blocks, found.frame.axes, strict=True), key=lambda x: x[0][2]
        ):
            if axes.hidden.ncols() and not (end == 0 and index in changed):
                changed.add(index)
                zeros += self._turn(index, monomials, axes.hidden, end)
        return zeros

    def _turn(
        self, index: int, monomials: Sequence[tuple[int, int]], hidden: Matrix, end: int
    ) -> list[Vector]:
        """Makes a row of each null vector, whose diagonal entry then loses this end."""
        order = sorted(range(len(monomials)), key=lambda place: -monomials[place][1])
        lines, pivots = ex.echelon(ex.columns(hidden.transpose(), order))
        spans, zeros = self.matrices[index].spans(), []
        for line, pivot in zip(lines, pivots, strict=True):
            (row, power), rest = (
                monomials[order[pivot]],
                zip(order[pivot + 1 :], line[pivot + 1 :], strict=True),
            )
            others = {monomials[i][0]: (x, (power - monomials[i][1]) // 2) for i, x in rest if x}
            # A turn at the first coefficients must not undo those at the last.
            if end or all(
                spans[i][-1] + 2 * shift <= spans[row][-1] for i, (_, shift) in others.items()
            ):
                self.matrices[index] = self.matrices[index].turned(row, others)
                zeros.append(self.matrices[index].entries.get((row, row, power), Vector()))
        return zeros

    def system(self, fixed: Iterable[Vector] = ()) -> ConeSystem:
        """`fixed` are further equations."""
        columns = {key: column for column, key in enumerate(self.kept)} | {SCALE: SCALE}
        columns |= {discounted(key): discounted(column) for key, column in columns.items()}

        def placed(vector: Vector) -> Vector:
            return Vector({columns[key]: x for key, x in vector.items() if key in columns})

        new, conditions = count(len(self.kept)).__next__, []
        equations = list(map(placed, (*self.equations, *fixed)))
        for index, matrix in enumerate(self.matrices):
            left = {key: placed(entry) for key, entry in matrix.entries.items()}
            is_constant = not any(power for _, _, power in left)
            for own in matrix.monomials():
                parts = []
                for x, y, key in _products(own):
                    shares = dict(left.setdefault(key, Vector())) if is_constant else {new(): ONE}
                    left.setdefault(key, Vector()).add(shares, -ONE)
                    parts += [
                        Contribution(undiscounted(k), Terms([(x, y, w)]), 1, k != undiscounted(k))
                        for k, w in shares.items()
                    ]
                conditions.append((parts, _geometry(matrix, own, self._sizes, index)))
            equations += left.values()
        signed = [key for key in self.kept if key in self.signed]
        floors = {columns[key]: math.exp(-self._sizes.unknowns[key]) for key in (*signed, SCALE)}
        return _cone_system(conditions, list(filter(None, equations)), floors, new() + 1)

    def values(self, point: Sequence[fmpq]) -> dict[int, fmpq]:
        """Each unknown that is not known to be zero, at a point of the system."""
        return dict(zip(self.kept, point, strict=False)) | {SCALE: ONE}
