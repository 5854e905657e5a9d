"""Directions in which a run may be able to move without bound, at no cost to its start.

Along one, every proof's matrix vanishes, so there is no interior until that is imposed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice, product
from typing import TypeAlias

from flint import fmpq

from .. import _exact as ex
from .._cones.system import Terms
from .._kernel.algebra import ONE, ZERO, Vector, unit
from .._kernel.horizon import Horizon, HorizonClaim
from .._kernel.run import Point, SymbolicRun
from .._kernel.steps import StepKind
from .._model.properties import bounds_subgradients

# Of the subgradients that no class bounds, this many at each end of the run are tried.
_SUBGRADIENTS = 6
# So many affine problems are tried, on runs of up to so many evaluations.
_CORNERS, _LONGEST = 16, 320

Product: TypeAlias = tuple[Vector, Vector, fmpq]


class Direction:
    """Some free symbols are `given`. The others are 0, unless an affine problem gives their
    `outputs`.

    Later symbols are worked out on demand.
    """

    def __init__(
        self,
        run: SymbolicRun,
        given: Mapping[int, fmpq],
        meaning: str = "",
        outputs: Mapping[int, Vector] | None = None,
    ) -> None:
        self._run, self._values, self._answers = run, list[fmpq](), outputs
        self.given, self.meaning, self.is_first_start = given, meaning, False
        # The values that belong to no evaluation.
        self.extremes: dict[int, fmpq] = {}

    def of(self, vector: Vector) -> fmpq:
        values, outputs = self._values, self._answers or {}
        for symbol in range(len(values), max(vector, default=0) + 1):
            definition = self._run.definitions[symbol] or outputs.get(symbol) or Vector()
            start = self.given.get(symbol, ZERO)
            values.append(sum((w * values[s] for s, w in definition.items()), start))
        return sum((weight * values[symbol] for symbol, weight in vector.items()), ZERO)

    def products(self, terms: Terms, points: Mapping[int, Point]) -> list[Product]:
        """The terms, with an affine problem's values. `points` has the evaluation of each."""
        products = list(terms.products)
        for slot, weight in terms.values.items() if self._answers is not None else ():
            if (point := points.get(slot)) and point.origin:
                products.append((point.y - point.origin.y, point.u - point.origin.u, weight / 2))
        return products

    def value(self, terms: Terms, points: Mapping[int, Point]) -> fmpq:
        products = self.products(terms, points)
        return sum(
            (w * first * self.of(b) for a, b, w in products if (first := self.of(a))),
            sum((terms.values.get(slot, ZERO) * x for slot, x in self.extremes.items()), ZERO),
        )


class Span:
    """Some directions, by their free symbols, in echelon form."""

    def __init__(self, symbols: Sequence[int], sizes: Sequence[float] | None = None) -> None:
        self._symbols, self._sizes, self.rows = symbols, sizes, dict[int, Vector]()

    def outside(self, direction: Direction) -> Vector:
        row = Vector({s: x for s in self._symbols if (x := direction.of(unit(s)))})
        for symbol, other in self.rows.items():
            if symbol in row:
                row.add(other, -row[symbol] / other[symbol])
        return row

    def add(self, direction: Direction) -> None:
        """Its pivot is the symbol that it moves most for its size."""
        if row := self.outside(direction):
            sizes = self._sizes
            share = None if sizes is None else lambda s: abs(float(row[s])) / (sizes[s] or 1)
            self.rows[max(row, key=share)] = row


def directions(
    claim: HorizonClaim, run: Horizon, parameters: Collection[int]
) -> Iterator[Direction]:
    """Those in which one free symbol moves alone."""
    for symbol in parameters:
        meaning = "the run does not follow the solution, which can be anywhere"
        yield Direction(run, {symbol: ONE}, meaning)
    subgradients = []
    for symbol, step in enumerate(claim.steps, len(run.solution)):
        bounded = bounds_subgradients(run.classes[step.channel])
        if step.kind is StepKind.QUERY and not (step.length or bounded):
            subgradients.append((max(run.symbols[symbol], default=0), step.channel + 1))
    for number, symbol in enumerate(_starts(claim, run)):
        meaning = "the initial condition lets a start be arbitrarily far from the solution"
        direction = Direction(run, {symbol: ONE}, meaning)
        direction.is_first_start = not number
        yield direction
    subgradients = [each for each in subgradients if run.definitions[each[0]] is None]
    # Side conditions may read the values at many such points.
    most = len(subgradients) if claim.assumed else _SUBGRADIENTS
    for symbol, number in dict(subgradients[:most] + subgradients[-most:]).items():
        meaning = (
            f"component {number} is queried for a gradient or a value at a point that is not its "
            "prox, and its class does not bound them there"
        )
        yield Direction(run, {symbol: ONE}, meaning)


def _starts(claim: HorizonClaim, run: Horizon) -> list[int]:
    steps = enumerate(claim.steps, len(run.solution))
    own = (max(run.symbols[symbol]) for symbol, step in steps if step.kind is StepKind.FREE)
    return [symbol for symbol in own if run.definitions[symbol] is None]


def _affine_outputs(
    claim: HorizonClaim, run: Horizon, slopes: Sequence[fmpq | None]
) -> dict[int, Vector]:
    """Each output's own symbol, if each component has one slope; None is a vertical one."""
    outputs = {}
    for symbol, point in run.made.items():
        step, origin = claim.steps[symbol - len(run.solution)], point.origin or point
        slope = slopes[run.problem.channels[point.channel].component]
        dy, du = point.y - origin.y, point.u - origin.u
        vanishing = dy if slope is None else dy * slope - du
        own = max(du if step.kind is StepKind.QUERY else dy, default=-1)
        if step.kind is not StepKind.ERROR and own in vanishing and run.definitions[own] is None:
            rest = Vector({s: w for s, w in vanishing.items() if s != own})
            outputs[own] = rest * (-1 / vanishing[own])
    return outputs


def affine_directions(
    claim: HorizonClaim,
    run: Horizon,
    parameters: Collection[int],
    weighted: Sequence[tuple[fmpq, Terms]],
) -> Iterator[Direction]:
    """Runs on the steepest and flattest problems, on which a weighted sum of terms vanishes.

    A potential function that is only semidefinite is usually zero on one of these.
    """
    if len(run.points) > _LONGEST:
        return
    points = {next(iter(point.f)): point for point in run.points.values()}
    unknowns = [*parameters, *_starts(claim, run)]
    ends = (dict.fromkeys((member.low or ZERO, member.high)) for member in claim.classes)
    for slopes in islice(product(*ends), _CORNERS):
        outputs = _affine_outputs(claim, run, slopes)
        basis = [Direction(run, {symbol: ONE}, "", outputs) for symbol in unknowns]
        products = [
            (a, b * (scale * w))
            for scale, terms in weighted
            for a, b, w in basis[0].products(terms, points)
        ]
        left, right = (
            ex.matrix(len(products), len(basis), [d.of(p[side]) for p in products for d in basis])
            for side in (0, 1)
        )
        matrix = left.transpose() * right
        meaning = "on an affine problem, the initial quantity can be zero while the metric is not"
        for column in ex.kernel(matrix + matrix.transpose()).transpose().tolist():
            yield Direction(run, dict(zip(unknowns, column, strict=True)), meaning, outputs)


def pivots(
    run: SymbolicRun, found: Sequence[Direction], sizes: Sequence[float], unread: set[int]
) -> set[int]:
    """Free symbols that can be left out, if a matrix vanishes on all of these directions."""
    span = Span([symbol for symbol in run.coordinates if symbol not in unread], sizes)
    for direction in found:
        span.add(direction)
    return set(span.rows)


def null_equalities(run: SymbolicRun, direction: Direction, terms: Sequence[Terms]) -> list[Vector]:
    """Rows over the terms' weights, which say that their sum vanishes on the direction."""
    rows: dict[int, Vector] = defaultdict(Vector)
    for index, each in enumerate(terms):
        for left, right, weight in each.products:
            for seen, other in ((direction.of(left), right), (direction.of(right), left)):
                for symbol, entry in other.items() if seen else ():
                    rows[symbol].add({index: entry}, weight * seen)
    for symbol in range(max(rows, default=0), -1, -1):
        if (definition := run.definitions[symbol]) is not None and (row := rows.pop(symbol, None)):
            for earlier, weight in definition.items():
                rows[earlier].add(row, weight)
    return [row for row in rows.values() if row]
