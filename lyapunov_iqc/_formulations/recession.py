"""Directions in which a run may be able to move without bound, at no cost to its start.

Along one, every proof's matrix vanishes, so there is no interior until that is imposed.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from flint import fmpq

from .._cones.system import Terms
from .._kernel.algebra import CONSTANT, ONE, ZERO, Vector
from .._kernel.horizon import Horizon, HorizonClaim, Kind
from .._kernel.run import Run

# Of the subgradients that no class bounds, this many at each end of the run are tried.
_SUBGRADIENTS = 6


class Direction:
    """One free symbol is 1 and the others are 0. Later symbols are worked out on demand."""

    def __init__(self, run: Run, symbol: int, meaning: str, is_first_start: bool = False) -> None:
        self._definitions, self._values = run.definitions, [ZERO] * symbol + [ONE]
        self.symbol, self.meaning, self.is_first_start = symbol, meaning, is_first_start

    def of(self, vector: Vector) -> fmpq:
        values = self._values
        for symbol in range(len(values), max(vector, default=0) + 1):
            definition = self._definitions[symbol] or Vector()
            values.append(sum((w * values[s] for s, w in definition.items()), ZERO))
        return sum((weight * values[symbol] for symbol, weight in vector.items()), ZERO)

    def value(self, terms: Terms) -> fmpq:
        return sum(
            (w * first * self.of(b) for a, b, w in terms.products if (first := self.of(a))), ZERO
        )


def directions(claim: HorizonClaim, run: Horizon) -> Iterator[Direction]:
    for symbol in range(run.parameters):
        yield Direction(run, symbol, "the run does not follow the solution, which can be anywhere")
    starts, subgradients = [], []
    for symbol, step in enumerate(claim.steps, len(run.solution)):
        member, own = run.classes[step.port], max(run.symbols[symbol], default=0)
        bounded = member.single_valued or any(
            CONSTANT in each.form.values and (3, 3) in each.form.products
            for each in member.inequalities
        )
        if step.kind is Kind.FREE:
            starts.append(own)
        elif step.kind is Kind.ASK and not (step.length or bounded):
            subgradients.append((own, step.port + 1))
    for symbol in starts:
        meaning = "the initial condition lets a start be arbitrarily far from the solution"
        yield Direction(run, symbol, meaning, symbol == starts[0])
    for symbol, number in dict(
        subgradients[:_SUBGRADIENTS] + subgradients[-_SUBGRADIENTS:]
    ).items():
        meaning = (
            f"component {number} is asked for a gradient or a value at a point that is not its "
            "prox, and its class does not bound them there"
        )
        yield Direction(run, symbol, meaning)


def null_equalities(run: Run, direction: Direction, terms: Sequence[Terms]) -> list[Vector]:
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
