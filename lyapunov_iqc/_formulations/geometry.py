"""The natural sizes of a window's coordinates, and the runs that stand still in it."""

from functools import cached_property

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._cones.system import Geometry
from .._exact import Floats, Matrix
from .._lmi.form import Terms
from .._lmi.window import Window
from .._model.classes import OracleClass
from .._model.system import LinearSystem
from .._numbers import to_fmpq


def natural_slope(system: LinearSystem, member: OracleClass, evaluation: int) -> fmpq:
    """A typical size of u over y at an evaluation. It scales with the units, as they do."""
    steepest = member._steepest
    sizes = [to_fmpq(steepest)] if steepest and not isinstance(steepest, float) else []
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
        self.value_units = [float(slope) for slope in self.slopes] * window.iterations
        self.units = [
            *[ex.ONE] * len(window.state_slots),
            *[min(self.slopes)] * len(window.gradient_slots),
            *[ex.ONE] * len(window.origin_slots),
            *self.slopes * window.iterations,
        ]

    @cached_property
    def _ruler(self) -> Floats:
        """The points that the state would produce with no gradients, then each iteration's."""
        window, s = self.window, self.window.system
        count, states, seen = len(window.state_slots), window.states[0], []
        for _ in range(s.n):
            seen.append(s.C * states)
            states = s.A * states
        exact = ex.stack(seen)
        rows = ex.to_floats(exact)
        if exact.rank() < count:  # the metric reads more of the state than the oracles do
            rows = np.vstack([rows, np.eye(count, window.size) * (np.abs(rows).max() or 1)])
        own = np.diag([1 / float(unit) for unit in self.units])[count:]
        points = ex.to_floats(ex.stack(point.y for points in window.points for point in points))
        return np.concatenate([rows, own, points])

    def geometry(self, iterations: int, null_vectors: list[Matrix]) -> Geometry:
        window = self.window
        size, later = window.vectors_in(iterations), window.iterations - iterations
        ruler = self._ruler[: len(self._ruler) - later * window.system.p, :size]
        entries = [x for vector in null_vectors for x in vector.entries()[:size]]
        columns = ex.matrix(len(null_vectors), size, entries).transpose()
        return Geometry(ruler, self.units[:size], columns)


def unused_slots(window: Window) -> list[Matrix]:
    """The coordinates of evaluations whose results are known without them."""
    return [
        ex.selection([slot], window.size).transpose()
        for k, points in enumerate(window.points)
        for slot, point in enumerate(points, window.vectors_in(k))
        if not point.u[0, slot]
    ]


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
    repeats = []
    for k, points in enumerate(window.points):
        for slot, (point, change) in enumerate(
            zip(points, changes, strict=True), window.vectors_in(k)
        ):
            own = ex.selection([slot], window.size)
            repeats.append(own - change if point.u[0, slot] else own)
    step = window.states[1] - window.states[0]
    if len(window.state_slots) < s.n:  # the part that the window leaves out need not rest
        step = ex.observable_rows(s.A, s.C) * step
    resting = ex.kernel(ex.stack([step, *repeats]))
    own_slots = ex.selection([*window.gradient_slots, *window.origin_slots], window.size)
    smooth = [c for e, c in enumerate(changes) if window.classes[s.owners[e]]._single_valued]
    families = [[*changes, own_slots], [*moves, *smooth, own_slots]]
    if own_slots:
        families.append([*changes, ex.selection(window.state_slots, window.size)])
    runs = (resting * ex.kernel(ex.stack(family) * resting) for family in families)
    return [vector.transpose() for run in runs for vector in ex.rows_of(run.transpose())]


def value_at(terms: Terms, run: Matrix) -> fmpq:
    value = ex.ZERO
    for left, right, weight in terms.products:
        if first := left * run:
            value += weight * first[0, 0] * (right * run)[0, 0]
    return value
