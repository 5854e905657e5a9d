"""A verified cycle, as points that can be printed and drawn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import _exact as ex
from .._exact import Floats
from .._formulations.geometry import Scales
from .._interrupts import whole_imports
from .._kernel.algebra import ZERO, Vector
from .._kernel.cycle import Cycle
from .._model.algorithm import method_name
from .._model.matrices import labels_of
from .._model.reports import Line, html_table, table
from .._names import printable
from .._proof.refutation import Refutation
from .._proof.refutation_files import about
from .._proof.text import at_a_glance, setting_lines
from .witness import Witness

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Directions with less than this share of the largest squared spread are round-off.
_FLAT = 1e-14


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CycleWitness(Witness):
    """Members of the classes, with the solution 0, on which the method cycles for ever.

    They are given by the points through which they pass, so `operators` is empty. The arrays are
    floats, indexed first by iteration; the exact cycle is in `refutation`.

    Attributes
    ----------
    period : int
    states, points, answers : arrays
        Over one period: x for each part of the state, and y and u for each evaluation.
        The coordinates are in the order of the states' spread.
    values : array
        f(y) - f(0) for each evaluation; NaN for an operator.
    refutation : Refutation
    """

    period: int
    states: Floats
    points: Floats
    answers: Floats
    values: Floats
    refutation: Refutation
    _cycle: Cycle

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cycle in the plane in which it moves most.

        It shows the points at which the method is evaluated, if there is one an iteration; else the
        state.
        """
        with whole_imports():
            from .._plots.cycles import plot_cycle

        first, *others = self._cycle.system.queries
        points, states = self.points[:, first], self.states.reshape(self.period, -1)
        if others or np.ptp(points, axis=0).max() <= _FLAT**0.5 * abs(states).max():
            return plot_cycle(states @ _principal_axes(states), "cycle of the state", ax)
        return plot_cycle(points, "cycle", ax)

    def __repr__(self) -> str:
        return table(*self._report())

    def _repr_html_(self) -> str:
        return html_table(*self._report())

    def _report(self) -> tuple[str, list[Line]]:
        cycle, size = self._cycle, self.states.shape[-1]
        lines, names = setting_lines(at_a_glance(about(cycle))), labels_of(cycle.system).state_names
        lines.append(("witness", "does not converge; checked in exact arithmetic"))
        if cycle.lead:
            lines.append(("start", f"the run enters the cycle by iteration {cycle.lead}"))
        part = f"the first 2 of {size} coordinates" if size > 2 else "all coordinates"
        lines.append(("states", f"{part}, rounded, with the solution at 0"))
        scale = abs(self.states).max()
        for k, state in enumerate(np.where(abs(self.states) > 1e-9 * scale, self.states, 0)):
            shown = (", ".join(f"{x:.4g}" for x in vector[:2]) for vector in state)
            parts = (f"{name} = ({x})" for name, x in zip(names, shown, strict=True))
            lines.append((f"k = {k + cycle.lead}", printable(", ".join(parts))))
        return f"a cycle of period {self.period} for {method_name(cycle.system)}", lines


def _principal_axes(path: Floats) -> Floats:
    """Of the motion along the first index, as columns."""
    moving = (path - path.mean(axis=0)).reshape(-1, path.shape[-1])
    axes: Floats = np.linalg.svd(moving)[2].T
    return axes


def witness_of(cycle: Cycle) -> CycleWitness:
    """Raises `VerificationError` unless the kernel passes the cycle."""
    refutation = Refutation(cycle)
    refutation.verify()
    window = cycle.window()
    scales = Scales(window)
    units = np.array(list(map(float, scales.units)))
    gram = ex.to_floats(ex.gram_of(cycle.sample, len(units))) / np.outer(units, units)
    spread, axes = np.linalg.eigh(gram)
    kept = spread > _FLAT * spread[-1]
    coordinates = units[:, None] * axes[:, kept] * np.sqrt(spread[kept])

    def placed(rows: list[list[Vector]]) -> Floats:
        exact = (ex.dense(row, len(window.definitions)) * scales.symbols for row in rows)
        return np.array([ex.to_floats(each) @ coordinates for each in exact])

    states, iterations = placed(window.states[:-1]), window.iterations[cycle.lead :]
    turn = _principal_axes(states[cycle.lead :])
    values = [
        [
            float(sum((cycle.sample.values.get(slot, ZERO) for slot in point.f), ZERO))
            if window.classes[point.channel].is_function
            else np.nan
            for point in points
        ]
        for points in iterations
    ]
    return CycleWitness(
        1.0,
        (),
        states[0] @ turn,
        True,
        period=cycle.period,
        states=states[cycle.lead :] @ turn,
        points=placed([[point.y for point in points] for points in iterations]) @ turn,
        answers=placed([[point.u for point in points] for points in iterations]) @ turn,
        values=np.array(values),
        refutation=refutation,
        _cycle=cycle,
    )
