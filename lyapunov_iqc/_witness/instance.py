"""A worst case for a whole run: the points, gradients and values of a problem that attains it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._cones.large import minimise_large
from .._exact import Floats
from .._formulations.horizon import HorizonFormulation
from .._formulations.separation import (
    FloatRun,
    add_worst,
    attained,
    dual_run,
    violation,
    worst_linear_run,
)
from .._interrupts import whole_imports
from .._kernel.semidefinite import is_semidefinite
from .._model.reports import html_table
from .._numbers import rounded_down

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An instance is tight if it has all but this share of the bound, and breaks no inequality by more.
TIGHT = 1e-4
_ACCURACY, _ROUNDS, _REFINEMENTS = 1e-9, 14, 6
# Instances up to this dimension are looked for, with this many solves each.
_LOW, _TRIES = 3, 4
# The share of the bound that a further direction as long as the longest costs, and the loss at
# which a dimension is given up.
_PRICE, _HOPELESS = 1.0, 0.05
# Directions this much shorter than the longest, in the square, are dropped if that does no harm.
_NEGLIGIBLE = (1e-6, 1e-9, 0)


@dataclass(frozen=True, repr=False, eq=False)
class Instance:
    """A run, in floats, on data that meet the classes' inequalities. The solution comes last.

    Attributes
    ----------
    bound : float
        What the run attains, on the scale of the result's `bound`.
    points, gradients, values : tuple of arrays
        For each component, a row for each evaluation. Values are f(y) - f(y*), or NaN.
    vectors : dict
        The starts and the outputs, by the names that the statement gives them.
    violation : float
        The most by which an inequality is broken, relative to its terms.
    """

    bound: float
    points: tuple[Floats, ...]
    gradients: tuple[Floats, ...]
    values: tuple[Floats, ...]
    vectors: dict[str, Floats]
    violation: float

    @property
    def dimension(self) -> int:
        return int(self.points[0].shape[1])

    def plot(self, ax: Axes | None = None) -> Axes:
        """In one dimension, draw each function or operator; in more, the paths of the points."""
        with whole_imports():
            from .._plots.instances import plot_instance

        return plot_instance(self.points, self.gradients, self.values, ax)

    def __repr__(self) -> str:
        return f"Instance(bound={rounded_down(self.bound, 7)}, in dimension {self.dimension})"

    def _repr_html_(self) -> str:
        lines = [("bound", rounded_down(self.bound, 7)), ("violation", f"{self.violation:.1e}")]
        for k, points in enumerate(self.points, 1):
            lines.append((f"component {k}", f"{len(points) - 1} points, and the solution"))
        return html_table(f"a worst case in dimension {self.dimension}", lines)


def _instance(formulation: HorizonFormulation, floats: FloatRun) -> Instance:
    run, claim, parts = formulation.run, formulation.claim, []
    for channel, member in enumerate(claim.classes):
        own = [point for point in run.points.values() if point.channel == channel] + [
            run.references[channel]
        ]
        y, u = floats.of([p.y for p in own]), floats.of([p.u for p in own])
        f = (
            np.array([sum(floats.values.get(slot, 0) for slot in p.f) for p in own])
            + (y - y[-1]) @ u[-1]
        )
        parts.append((y, u, f if member.is_function and not claim.twins else f * np.nan))
    names = claim.labels.symbols
    vectors = dict(zip(names.values(), floats.of([run.symbols[s] for s in names]), strict=True))
    points, gradients, values = zip(*parts, strict=True)
    bound, miss = attained(formulation, floats), violation(formulation, floats)
    return Instance(bound, points, gradients, values, vectors, miss)


def meets(instance: Instance | None, bound: float) -> bool:
    return (
        instance is not None
        and instance.violation <= TIGHT
        and abs(instance.bound - bound) <= bound * TIGHT
    )


def worst_instance(formulation: HorizonFormulation, bound: float, solve: bool) -> Instance | None:
    """A linear problem if one will do; else, if `solve`, the dual point of least rank found."""
    claim = formulation.claim
    # A stationary run attains a bound of 0. But with no radius, 0 <= bound * 0 holds for a negative
    # bound as well, so the rest shows that none is less only if the metric is a sum of squares.
    squares = all(not form.values and is_semidefinite(form) for form in claim.metrics)
    if not bound and (squares or claim.limit is not None):
        rest = _instance(formulation, FloatRun(np.zeros((len(formulation.run.definitions), 1)), {}))
        return rest if rest.violation <= TIGHT else None
    linear = worst_linear_run(formulation, _REFINEMENTS)
    best = None if linear is None else _instance(formulation, linear)
    best = best if best is not None and best.violation <= TIGHT else None
    if meets(best, bound) or not solve or not bound:
        return best
    first = _steered(formulation, bound, None, 0)
    if first[0].violation <= TIGHT and (best is None or first[0].bound > best.bound):
        best = first[0]
    for dimension in range(1, min(first[0].dimension, _LOW + 1)) if meets(first[0], bound) else ():
        instance, gram = first
        for _ in range(_TRIES):
            instance, gram = _steered(formulation, bound, gram, dimension)
            if instance.dimension <= dimension and meets(instance, bound):
                return instance
            if instance.bound < bound * (1 - _HOPELESS):
                break
    return best


def _steered(
    formulation: HorizonFormulation, bound: float, near: Floats | None, dimension: int
) -> tuple[Instance, Floats]:
    """The worst run, where what lies outside the largest few directions of `near` has a price."""
    for _ in range(_ROUNDS):
        posed = formulation.posed(faces=False)
        count = int(np.count_nonzero(posed.system.recursion.radii))
        worth = bound / posed.system.columns[-1].size
        # A small price on all directions keeps the run finite where nothing else bounds it.
        prices = np.full(
            count, worth * formulation.value_sizes[formulation.unit_slot] * TIGHT / count / 100
        )
        directions = np.eye(count)
        if near is not None and len(near) == count:
            sizes, directions = np.linalg.eigh(near)
            prices[:-dimension] += _PRICE * worth / sizes[-1]
        solution = minimise_large(posed.system, _ACCURACY, penalty=(directions * np.sqrt(prices)).T)
        if not add_worst(formulation, dual_run(posed, solution), TIGHT / 10, 4 * count):
            break
    for least in _NEGLIGIBLE:
        instance = _instance(formulation, dual_run(posed, solution, least))
        if meets(instance, bound):
            break
    return instance, solution.gram
