"""A method with rows on a linear problem with two kinds of terms, or with two agents.

A vector is a combination, for each kind, of the state's means over each kind and of its deviations
within this kind. Symbol `kind * width + c` is the weight of coordinate c in the rows of that kind.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats
from .._kernel.algebra import ONE, ZERO, Form, Vector, unit
from .._kernel.potential import PotentialClaim
from .._kernel.problem import Role
from .._kernel.recursion import Stage
from .._kernel.steps import Step, StepKind


class RowsProblem:
    """`slopes` has, for each component, one for each kind; `sizes` how many rows are of each."""

    def __init__(
        self, claim: PotentialClaim, slopes: Sequence[Sequence[fmpq]], sizes: Sequence[int]
    ) -> None:
        method = self._method = claim.method
        self._sizes, self._kinds = sizes, range(len(sizes))
        self._shares = [fmpq(size, sum(sizes)) for size in sizes]
        self._slopes = [
            [self._average(slopes[c])] * len(sizes) if role is Role.MEAN else slopes[c]
            for c, role in method.problem.channels
        ]
        self._is_sum, parts = method.problem.terms is not None, range(len(method.limits))
        self._tables = method.tables if self._is_sum else parts
        # Each coordinate's part, its kind if it is of a table, and whether it is a deviation.
        self._coordinates = [(j, -1, False) for j in parts if j not in self._tables]
        self._coordinates += [
            (j, kind, apart)
            for j, kind, apart in product(self._tables, self._kinds, (False, True))
            if sizes[kind] > apart
        ]
        self._width, self._zeros = len(self._coordinates), [Vector()] * len(method.problem.solution)
        self._state = [Vector() for _ in parts]
        for (c, (j, its, _)), kind in product(enumerate(self._coordinates), self._kinds):
            self._state[j] += unit(kind * self._width + c) * int(its in (-1, kind))
        self.pairs = [
            (a, b)
            for (a, x), (b, y) in combinations_with_replacement(enumerate(self._coordinates), 2)
            if not (x[2] or y[2]) or x[1:] == y[1:]
        ]
        own, self.metric = [*self._zeros, *self._state], Form()
        for probe in claim.probes:
            output = self._output(probe, own)
            point, weight = (
                probe.vector.at(own) - output * probe.length,
                claim.P.values.get(len(own), ZERO),
            )
            self.metric += self._inner(point, output) * (weight / 2)
            own.append(output)
        for (i, j), weight in claim.P.products.items():
            self.metric += self._inner(own[i], own[j]) * weight

    def _average(self, numbers: Sequence[fmpq]) -> fmpq:
        return sum((share * x for share, x in zip(self._shares, numbers, strict=True)), ZERO)

    def _rows(self, vector: Vector, kind: int) -> Vector:
        return Vector({s % self._width: w for s, w in vector.items() if s // self._width == kind})

    def _everywhere(self, row: Vector) -> Vector:
        return Vector({k * self._width + c: w for k in self._kinds for c, w in row.items()})

    def _centre(self, vector: Vector, kind: int) -> Vector:
        return Vector(
            {c: w for c, w in self._rows(vector, kind).items() if not self._coordinates[c][2]}
        )

    def _inner(self, left: Vector, right: Vector) -> Form:
        total = Form()
        for kind, share in enumerate(self._shares):
            total.add_product(self._rows(left, kind), self._rows(right, kind), share)
        return total

    def _output(self, step: Step, own: Sequence[Vector]) -> Vector:
        given = step.vector.at(own)
        if step.kind is StepKind.PART:
            means = (self._centre(given, kind) * share for kind, share in enumerate(self._shares))
            return self._everywhere(sum(means, Vector()))
        gains = [slope / (1 + slope * step.length) for slope in self._slopes[step.channel]]
        return Vector().add({s: w * gains[s // self._width] for s, w in given.items()}, ONE)

    def _moments(self, stage: Stage, own: Sequence[Vector]) -> Iterator[Form]:
        """The mean of each pair's product at the next state."""
        following = [row.at(own) for row in stage.following]
        kept = dict(zip(self._method.tables, (row.at(own) for row in stage.kept), strict=True))

        def only(kind: int, vector: Vector) -> Vector:
            return Vector({s: w for s, w in vector.items() if s // self._width == kind})

        def mean(j: int, kind: int, _: bool) -> Vector:
            """It depends on the drawn term."""
            if kind < 0:
                return following[j]
            others = kept.get(j, following[j])
            change = only(kind, following[j] - others) * fmpq(1, self._sizes[kind])
            return self._everywhere(self._centre(others, kind)) + change

        for a, b in self.pairs:
            (i, kind, apart), (j, _, _) = x, y = self._coordinates[a], self._coordinates[b]
            means = self._inner(mean(*x), mean(*y))
            if not apart:
                yield means
                continue
            drawn, others = (
                self._rows(rows[i], kind) @ self._rows(rows[j], kind) for rows in (following, kept)
            )
            yield others + (drawn - others) * fmpq(1, sum(self._sizes)) - means

    def _ends(
        self, stage: Stage, before: Sequence[Vector], chance: fmpq
    ) -> Iterator[tuple[int, fmpq, list[Form]]]:
        own = list(before)
        for step in stage.steps:
            own.append(self._output(step, own))
        for option, share in zip(stage.options, stage.probabilities or (), strict=True):
            yield from self._ends(option, own, chance * share)
        if not stage.options:
            yield stage.mode, chance, list(self._moments(stage, own))

    def matrix(self, strategies: Sequence[Stage]) -> ex.Matrix:
        """It acts on the weights of a form for each mode."""
        size = len(self.pairs)
        matrix = ex.zeros(size * len(strategies), size * len(strategies))
        for now, stage in enumerate(strategies):
            for mode, chance, forms in self._ends(stage, [*self._zeros, *self._state], ONE):
                for (column, form), (row, pair) in product(enumerate(forms), enumerate(self.pairs)):
                    matrix[now * size + row, mode * size + column] += chance * form.products.get(
                        pair, ZERO
                    )
        return matrix

    def _starts(self) -> list[list[fmpq]]:
        """Some first states, in each of which the rows of a kind are the same."""
        method, found = self._method, []
        count = len(method.limits)
        free = [Step(StepKind.FREE, Vector())] * count
        steps = method.start.steps if method.start else free
        first = len(self._zeros)
        following = (
            method.start.following if method.start else [unit(first + j) for j in range(count)]
        )
        places = [k for k, step in enumerate(steps) if step.kind is StepKind.FREE]
        for place, kind in product(places, self._kinds[: 1 if self._is_sum else None]):
            own, one = (
                list(self._zeros),
                self._everywhere(unit(0)) if self._is_sum else unit(kind * self._width),
            )
            for k, step in enumerate(steps):
                own.append(one * int(k == place) if k in places else self._output(step, own))
            state = [row.at(own) for row in following]
            found.append(
                [
                    ZERO if apart else state[j].get(max(k, 0) * self._width, ZERO)
                    for j, k, apart in self._coordinates
                ]
            )
        return found

    def ends(self) -> tuple[ex.Matrix, ex.Matrix]:
        """The sum over those starts in the first mode, as a row; and the metric, as a column."""
        starts, modes = self._starts(), len(self._method.stages)
        seen = [sum((x[i] * x[j] for x in starts), ZERO) for i, j in self.pairs]
        weights = [self.metric.products.get(pair, ZERO) for pair in self.pairs]
        return ex.row(seen + [ZERO] * len(seen) * (modes - 1)), ex.row(weights * modes).transpose()

    def start(self) -> Floats:
        """A combination of them that is not special: for each part, a row for each term or
        agent."""
        starts = np.array([list(map(float, each)) for each in self._starts()])
        values, state = (
            7 / (7 + 3 * np.arange(len(starts))) @ starts,
            np.zeros((len(self._state), len(self._sizes))),
        )
        for value, (j, kind, _) in zip(values, self._coordinates, strict=True):
            state[j, kind if kind >= 0 else slice(None)] += value
        return np.repeat(state, self._sizes, axis=1)[..., None]

    def operators(self) -> Iterator[Floats]:
        problem = self._method.problem
        for component in range(problem.components):
            own = np.array(list(map(float, self._slopes[component])))
            if component in problem.means:
                yield np.repeat(own, self._sizes).reshape(-1, 1, 1)
            else:
                yield own[0] * np.eye(2) + (1 - own[0]) / 2 if problem.mixing else own[:1, None]
