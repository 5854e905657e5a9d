"""Rate curves, filled regions and heat maps."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.ndimage
from matplotlib.axes import Axes

from .._analyses.report import rounded_up
from .._errors import InputError
from .._exact import Floats
from .._names import match
from .style import add_legend, axes_for, label_area, next_colour, symbol

if TYPE_CHECKING:
    from .._explore.results import Sweep

_UNSETTLED = {"undecided": "x", "failed": "+"}


def plot_sweep(
    grid: Sweep,
    ax: Axes | None,
    kind: str | None,
    label: str | None,
    bound: Callable[[float], float] | None,
    factor: bool,
) -> Axes:
    single = {name: values[0] for name, values in grid.axes.items() if len(values) == 1}
    if single and len(single) < len(grid.axes):
        grid = grid.select(**single)
    if len(grid.axes) > 2:
        raise InputError(
            f"a plot shows one or two parameters, and the sweep has {', '.join(grid.axes)}; "
            "fix the others first, with select(name=value) or --at name=value"
        )
    has_rates = bool((grid.rho < 1).any()) and not (grid.status == "inferred_inside").any()
    kind = match(kind or ("rate" if has_rates else "region"), ("rate", "region"), "kind")
    if bound is not None and (kind != "rate" or len(grid.axes) != 1):
        raise InputError("bound can be laid only over a rate curve, which has one parameter")
    ax = axes_for(ax)
    order = np.ix_(*(np.argsort(values) for values in grid.axes.values()))
    places = [np.sort(values).astype(float) for values in grid.axes.values()]
    status, rates = grid.status[order], grid.rho[order] ** (0.5 if factor else 1)
    quantity = r"factor $\sqrt{\rho}$" if factor else r"rate $\rho$"
    for values, name, axis in zip(places, grid.axes, "xy", strict=False):
        ax.set(**{f"{axis}label": symbol(name)})
        if _is_geometric(values):
            ax.set(**{f"{axis}scale": "log"})
    if kind == "region":
        _region(ax, places, status, label)
    elif len(places) == 2:
        _heat_map(ax, places, rates, quantity, list(grid.axes))
    else:
        _curve(ax, places[0], rates, label, quantity)
        if bound is not None:
            known = np.array([_where_defined(bound, x) for x in places[0].tolist()])
            known[known > 1] = np.nan  # it says nothing there, and would squash the curve
            name = f"{label}: known bound" if label else "known bound"
            ax.plot(places[0], known ** (0.5 if factor else 1), "k--", linewidth=1, label=name)
    _mark_unsettled(ax, places, status)
    add_legend(ax)
    return ax


def _where_defined(bound: Callable[[float], float], x: float) -> float:
    try:
        return float(bound(x))
    except InputError:
        return np.nan


def _is_geometric(values: Floats) -> bool:
    if len(values) < 4 or values[0] <= 0 or not 10 * values[0] <= values[-1] < np.inf:
        return False
    ratios = values[1:] / values[:-1]
    return bool(np.allclose(ratios, ratios[0], rtol=1e-3))


def _curve(ax: Axes, places: Floats, rates: Floats, label: str | None, quantity: str) -> None:
    known = np.pad(np.isfinite(rates), 1)
    alone = np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:]).tolist()
    colour = next_colour(ax)
    ax.plot(
        places,
        rates,
        color=colour,
        marker="." if alone else "",
        markevery=alone,
        label=label or "proved",
    )
    ax.set_ylabel(quantity)


def _region(ax: Axes, places: list[Floats], status: Any, label: str | None) -> None:
    inferred = status == "inferred_inside"
    inside, colour = (status == "proved") | inferred, next_colour(ax)
    name = label or ("proved, or inferred between proved points" if inferred.any() else "proved")
    if len(places) == 1:
        ax.step(places[0], inside * 1, where="mid", color=colour, label=label)
        ax.set_yticks([0, 1], ["not proved", "inside" if inferred.any() else "proved"])
        return
    # A level near 1 keeps the fill from reaching past the last points inside.
    if inside.any():
        ax.contourf(*places, inside.T * 1.0, [0.9, 2], colors=[colour])
    # Where the region has no width there is nothing to fill, so its points are drawn.
    thin = np.nonzero(inside & ~scipy.ndimage.binary_opening(inside, np.ones((2, 2), dtype=bool)))
    if len(thin[0]):
        ax.plot(places[0][thin[0]], places[1][thin[1]], "s", color=colour, markersize=2)
    label_area(ax, colour, name)
    ax.set(xlim=places[0][[0, -1]], ylim=places[1][[0, -1]])


def _heat_map(
    ax: Axes, places: list[Floats], rates: Floats, quantity: str, names: list[str]
) -> None:
    mesh = ax.pcolormesh(*places, rates.T, cmap="viridis", shading="nearest", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=quantity)
    if np.isfinite(rates).any():
        best = np.unravel_index(np.nanargmin(rates), rates.shape)
        x, y = (values[index] for values, index in zip(places, best, strict=True))
        place = f"{symbol(names[0])} = {x:.4g}, {symbol(names[1])} = {y:.4g}"
        label = f"best: {rounded_up(Fraction(str(rates[best])), 5)} at {place}"
        ax.plot(x, y, "*", color="white", markeredgecolor="black", markersize=13, label=label)


def _mark_unsettled(ax: Axes, places: list[Floats], status: Any) -> None:
    for name, marker in _UNSETTLED.items():
        points = [
            values[found] for values, found in zip(places, np.nonzero(status == name), strict=True)
        ]
        if len(points[0]):
            transform = ax.transData
            if len(points) == 1:  # along the bottom edge, as they have no height
                points.append(np.full(len(points[0]), 0.03))
                transform = ax.get_xaxis_transform()
            ax.plot(
                *points,
                marker,
                color="#D55E00",
                markersize=4,
                transform=transform,
                label=name,
                zorder=5,
            )
