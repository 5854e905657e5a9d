"""A short run's system for the exact search, which finds the faces that no rule foresees."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._cones.frame import Frame
from .._cones.system import SCALE, Contribution, Geometry, SystemBuilder, Terms
from .._kernel.algebra import ONE, Vector, unit, units
from .geometry import embedding
from .horizon import HorizonFormulation, Posed


class SmallHorizon:
    """With no `bound` given, it is the variable `objective`."""

    def __init__(self, formulation: HorizonFormulation, posed: Posed, bound: fmpq | None) -> None:
        system, run = posed.system, formulation.run
        self._count = len(system.columns) - 1
        costs = Vector({v: c.cost for v, c in enumerate(system.columns) if c.cost})
        rows = [*system.equalities, costs]
        heights = [
            min((system.columns[v].size / abs(float(w)) for v, w in row.items()), default=1)
            for row in rows
        ]
        builder = SystemBuilder(heights)
        variables = [builder.variable(signed=c.signed) for c in system.columns[:-1]] + [SCALE]
        values: list[dict[int, fmpq]] = [{} for _ in variables]
        for slot, row in enumerate(rows):
            for variable, weight in row.items():
                values[variable][slot] = weight
        contributions = [
            Contribution(variable, Terms(column.terms.products, own))
            for variable, column, own in zip(variables, system.columns, values, strict=True)
        ]
        cost = len(rows) - 1
        self.objective = builder.variable(signed=True) if bound is None else None
        if self.objective is not None:
            contributions.append(Contribution(self.objective, Terms([], {cost: -ONE})))
        elif bound:
            contributions.append(Contribution(SCALE, Terms([], {cost: -bound})))
        if bound and formulation.claim.limit is not None:  # a positive constant may be left over
            contributions.append(
                Contribution(builder.variable(signed=True), Terms([], {cost: ONE}))
            )
        kept = [i for i, symbol in enumerate(run.coordinates) if system.recursion.radii[symbol]]
        natural = system.recursion.rows()[[run.coordinates[i] for i in kept]]
        symbols = embedding(run) * ex.selection(kept, len(run.coordinates)).transpose()
        if not kept:  # the proof is an identity; a block must have a row, so it gets a spare one
            spare = unit(symbols.nrows())
            symbols = ex.selection([symbols.nrows()], symbols.nrows() + 1).transpose()
            contributions.append(Contribution(SCALE, Terms([(spare, spare, ONE)])))
            natural = np.eye(1)
        builder.require(contributions, _geometry(symbols, np.linalg.inv(natural).astype(float)))
        for places in system.matrices:
            size = 1 + max(map(max, places.values()))
            axes, sizes = units(range(size)), np.ones(size)
            for variable, (a, b) in places.items():
                sizes[a] = system.columns[variable].size if a == b else sizes[a]
            entries = [
                Contribution(v, Terms([(axes[a], axes[b], ONE)])) for v, (a, b) in places.items()
            ]
            builder.require(entries, _geometry(ex.identity(size), np.diag(sizes**-0.5)))
        self.frame = Frame.natural(builder.build())

    def point(self, variables: Sequence[fmpq]) -> list[fmpq]:
        return [*variables[: self._count], ONE]


def _geometry(symbols: ex.Matrix, preconditioner: ex.Floats) -> Geometry:
    size = symbols.ncols()
    return Geometry(symbols, preconditioner, [ONE] * size, ex.zeros(size, 0))
