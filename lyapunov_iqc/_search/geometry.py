"""The natural sizes of a window's coordinates, and the runs that stand still in it."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._lmi.form import Form
from .._lmi.window import Window
from .._model.classes import OracleClass
from .._model.system import LinearSystem
from .._numbers import to_fmpq
from .system import Geometry


def natural_slope(system: LinearSystem, member: OracleClass, evaluation: int) -> fmpq:
    """A typical size of u over y at an evaluation. It scales with the units, as they do."""
    steepest = max(abs(slope) for slope in member._slopes)
    sizes = [to_fmpq(steepest)] if 0 < steepest < math.inf else []  # type: ignore[arg-type]
    if system.D[evaluation, evaluation]:
        sizes.append(-1 / system.D[evaluation, evaluation])
    if sizes:
        return min(sizes)
    effect = system.B
    for _ in range(system.n):
        largest = max(map(abs, (system.C * effect).entries()))
        if largest:
            return 1 / largest
        effect = system.A * effect
    return ex.ONE


class Scales:
    def __init__(self, window: Window) -> None:
        self.window = window
        s = window.system
        self.slopes = [natural_slope(s, window.classes[s.owners[e]], e) for e in range(s.p)]
        self.value_units = np.array([float(slope) for slope in self.slopes] * window.iterations)
        self.units = [
            *[ex.ONE] * len(window.state_slots),
            *[min(self.slopes)] * len(window.gradient_slots),
            *[ex.ONE] * len(window.origin_slots),
            *self.slopes * window.iterations,
        ]

    @cached_property
    def _state_ruler(self) -> Floats:
        """The points that the state would produce if every gradient were zero."""
        s, count = self.window.system, len(self.window.state_slots)
        states, seen = self.window.states[0], []
        for _ in range(s.n):
            seen.append(s.C * states)
            states = s.A * states
        exact = ex.stack(seen)
        rows = ex.to_floats(exact)
        if exact.rank() < count:  # the metric reads more of the state than the oracles do
            rows = np.vstack([rows, np.eye(count, self.window.size) * (np.abs(rows).max() or 1)])
        return rows

    def geometry(self, iterations: int, null_vectors: Iterable[Matrix]) -> Geometry:
        window = self.window
        size, states = window.vectors_in(iterations), len(window.state_slots)
        points = ex.stack(point.y for points in window.points[:iterations] for point in points)
        own = np.diag([1 / float(unit) for unit in self.units])[states:size]
        ruler = np.vstack([self._state_ruler, ex.to_floats(points), own])[:, :size]
        columns = [ex.top_left(vector, size, 1).transpose() for vector in null_vectors]
        return Geometry(ruler, self.units[:size], ex.stack(columns, size).transpose())


def resting_runs(window: Window) -> list[Matrix]:
    """Coordinates of runs that stay at a fixed point other than the reference.

    These are the usual suspects: a flat problem, where only the point differs; a kink, where
    only the subgradients differ; and the reference itself at another y* or u*. The caller
    checks them against the classes. Their function values are all zero.
    """
    s, first = window.system, window.points[0]
    references = [window.references[group] for group in window.groups]
    moves = [point.y - origin.y for point, origin in zip(first, references, strict=True)]
    changes = [point.u - origin.u for point, origin in zip(first, references, strict=True)]
    # Later iterations repeat the first, and slots that no evaluation uses stay empty.
    repeats = [
        ex.selection([window.vectors_in(k) + e], window.size) - _used(window, k, e, changes[e])
        for k in range(window.iterations)
        for e in range(s.p)
    ]
    # Parts of the state that the window leaves out need not rest.
    kept = ex.top_left(window.states[0], s.n, len(window.state_slots)).transpose()
    step = window.states[1] - window.states[0]
    watched = ex.observable_rows(s.A, s.C) if kept.nrows() < s.n else ex.identity(s.n)
    resting = [watched * step, *repeats]
    own_slots = ex.selection([*window.gradient_slots, *window.origin_slots], window.size)
    smooth = [c for e, c in enumerate(changes) if window.classes[s.owners[e]]._single_valued]
    families = (
        [*changes, own_slots],
        [*moves, *smooth, own_slots],
        [*changes, ex.selection(window.state_slots, window.size)],
    )
    return [
        vector.transpose()
        for family in families
        for vector in ex.rows_of(ex.kernel(ex.stack([*resting, *family])).transpose())
    ]


def _used(window: Window, iteration: int, evaluation: int, change: Matrix) -> Matrix:
    slot = window.vectors_in(iteration) + evaluation
    return change if window.points[iteration][evaluation].u[0, slot] else change * 0


def value_at(form: Form, run: Matrix) -> fmpq:
    return (run.transpose() * form.gram * run)[0, 0]
