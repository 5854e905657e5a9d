"""The least level of a small claim as a formula, by elimination in its conditions of optimality.

Floats at one point say which rank each matrix has at the optimum, and which factor of each
polynomial vanishes there. The rest is exact, and is only a guess until the verifier has passed it.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx

from .._cones.system import SCALE
from .._exact import Floats
from .._kernel.algebra import ONE, Number
from .._kernel.box import FunctionField, Polynomial, ratio
from .._kernel.region import carried
from .parametric import Entries

# Beside a central proof's, an eigenvalue this small is zero at the optimum.
_NULL = 1e-4
# Beside its terms, a polynomial this small vanishes there.
_VANISHES = 1e-4
_MOST_UNKNOWNS, _MOST_ROWS, _MOST_TERMS = 7, 6, 1500


def _determinant(rows: Sequence[Sequence[Polynomial]]) -> Polynomial:
    first, *others = rows
    if not others:
        return first[0]
    minors = ([[*row[:k], *row[k + 1 :]] for row in others] for k in range(len(first)))
    return sum(
        x * _determinant(minor) * (-1) ** k
        for k, (x, minor) in enumerate(zip(first, minors, strict=True))
    )


def _independent(rows: Floats, floor: float) -> list[int]:
    """Rows that span the others, the longest first."""
    rest, chosen = rows.copy(), list[int]()
    while len(rest) and (lengths := np.linalg.norm(rest, axis=1)).max() > floor:
        chosen.append(best := int(lengths.argmax()))
        rest -= np.outer(rest @ rest[best], rest[best]) / lengths[best] ** 2
    return chosen


class Elimination:
    """The ring's variables are the parameters, and then the `unknowns`, with the level last."""

    def __init__(
        self,
        names: Sequence[str],
        unknowns: Sequence[int],
        point: Sequence[fmpq],
        central: Sequence[fmpq],
    ) -> None:
        """`point` has the value of each variable near the optimum, and `central` in some proof."""
        self._central = central
        self._field, self._unknowns, self._point = FunctionField(tuple(names)), unknowns, point
        self._ring = fmpq_mpoly_ctx.get(("e", len(point)), "lex")
        self._axes = range(len(names), len(point))

    def _matrix(self, entries: Entries) -> list[list[Polynomial]]:
        rows, gens = sorted({s for key in entries for s in key}), self._ring.gens()
        places = [(key, unknown) for key, x in entries.items() for unknown in x]
        tops, _ = self._field.cleared(
            carried(entries[key][k], self._field.take) for key, k in places
        )
        matrix = [[self._ring.constant(0)] * len(rows) for _ in rows]
        variables = dict(zip(self._unknowns, gens[self._axes[0] :], strict=True)) | {SCALE: 1}
        for ((i, j), unknown), top in zip(places, tops, strict=True):
            term = top.compose(*gens[: self._axes[0]], ctx=self._ring) * variables[unknown]
            for a, b in ((rows.index(i), rows.index(j)), (rows.index(j), rows.index(i))):
                matrix[a][b] = matrix[a][b] + term
        return matrix

    def rank_conditions(self, entries: Entries) -> list[Polynomial]:
        """That the matrix has no higher rank than it has at the optimum."""
        matrix = self._matrix(entries)
        here, typical = (
            np.array([[float(x(*at)) for x in row] for row in matrix])
            for at in (self._point, self._central)
        )
        sizes = np.sqrt(abs(typical.diagonal()) + abs(here.diagonal()))
        kept = _independent(here / np.outer(sizes, sizes), _NULL)
        others = [i for i in range(len(matrix)) if i not in kept]
        if others and len(kept) >= _MOST_ROWS:
            raise ArithmeticError("a matrix is too large")
        pairs = combinations_with_replacement(others, 2)
        return [
            _determinant([[matrix[a][b] for b in (*kept, j)] for a in (*kept, i)]) for i, j in pairs
        ]

    def _vanishing(self, polynomials: Iterable[Polynomial]) -> list[Polynomial]:
        """Of each, the factor that vanishes at the optimum."""

        def miss(x: Polynomial) -> float:
            # An unknown that is zero there has no size of its own.
            size = self._ring.from_dict({k: abs(c) for k, c in x.terms()})(*map(abs, self._point))
            size += abs(x(*self._central)) * int(len(x) == 1)
            return float(abs(x(*self._point)) / size) if size else 0.0

        found: list[Polynomial] = []
        for each in polynomials:
            if len(each) > _MOST_TERMS:
                raise ArithmeticError("a polynomial is too long")
            factors = [x for x, _ in each.factor()[1] if any(x.degrees()[self._axes[0] :])]
            if factors and miss(best := min(factors, key=miss)) < _VANISHES and best not in found:
                found.append(best)
        return found

    def _stationary(self, equations: Sequence[Polynomial]) -> list[Polynomial]:
        """That no move which keeps the equations changes the level."""
        slopes = [[x.derivative(axis) for axis in self._axes] for x in equations]
        sizes = [abs(float(self._point[axis])) or 1 for axis in self._axes]
        table = np.array([[float(x(*self._point)) for x in row] for row in slopes]) * sizes
        table /= np.linalg.norm(table, axis=1, keepdims=True)
        rows = _independent(table, _NULL**0.5)
        columns = _independent(table[rows, :-1].T, _NULL**0.5)[: len(rows) - 1]
        others = (c for c in range(len(sizes) - 1) if c not in columns)
        return [_determinant([[slopes[r][k] for k in (*columns, c)] for r in rows]) for c in others]

    def _one(self, equations: Sequence[Polynomial]) -> tuple[int, Polynomial, Polynomial]:
        """An unknown's variable, and its value as a quotient of polynomials in the parameters."""
        while equations:
            for x in equations:
                axis, *others = (a for a in self._axes if x.degrees()[a])
                if not others and x.degrees()[axis] == 1:
                    return axis, -x.subs({axis: 0}), x.derivative(axis)
            _, _, index, axis = min(
                (x.degrees()[a], len(x), k, a)
                for k, x in enumerate(equations)
                for a in self._axes
                if x.degrees()[a]
            )
            pivot, rest = equations[index], [*equations[:index], *equations[index + 1 :]]
            equations = self._vanishing(
                x.resultant(pivot, axis) if x.degrees()[axis] else x for x in rest
            )
        raise ArithmeticError("the optimum is not rational in the parameters, or is not unique")

    def solution(self, conditions: Iterable[Polynomial]) -> dict[int, Number]:
        """Raises `ArithmeticError` if there is none that is rational."""
        equations = self._vanishing(conditions)
        if not equations or len(self._unknowns) > _MOST_UNKNOWNS:
            raise ArithmeticError("there are no equations, or too many unknowns")
        equations = self._vanishing([*equations, *self._stationary(equations)])
        ring, found = self._field.ring, {SCALE: ONE}
        back = [*ring.gens(), *[ring.constant(0)] * len(self._axes)]
        while len(found) <= len(self._unknowns):
            axis, top, bottom = self._one(equations)
            own = (x.compose(*back, ctx=ring) for x in (top, bottom))
            found[self._unknowns[self._axes.index(axis)]] = ratio(next(own), next(own), self._field)
            line = bottom * self._ring.gen(axis) - top
            equations = self._vanishing(
                x.resultant(line, axis) if x.degrees()[axis] else x for x in equations
            )
        return found
