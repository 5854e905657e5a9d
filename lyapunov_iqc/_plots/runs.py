"""A simulated run against its proved bound."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from .._exact import Floats
from .style import add_legend, axes_for, next_colour

_LINES = {
    "metric": ("run", "-"),
    "bound": ("proved bound", "--"),
    "lyapunov": ("Lyapunov function", ":"),
    "residual": (r"$\|x_{k+1} - x_k\|^2$", "-"),
}
# An O(1/k) bound is on the metric alone, and V may lie above it.
_SUMMED = {
    "bound": "proved bound on the run",
    "lyapunov": "Lyapunov function (may exceed the bound)",
}
_QUANTITIES = {
    "distance": "squared distance to the solution",
    "state_distance": "squared distance to the fixed point",
    "function_value": "function value above the least",
    "duality_gap": "duality gap",
    "fixed_point_residual": "squared length of the step",
    "optimality_residual": "squared optimality residual",
}


def plot_run(
    curves: Mapping[str, Floats],
    resolved: int,
    ax: Axes | None,
    label: str | None,
    *,
    metric: str | None,
    summed: bool = False,
    least: bool = False,
    run: str = "run",
    times: Floats | None = None,
) -> Axes:
    """Draws the first `resolved` iterations, or `times`. `metric` is the name of a ready one."""
    ax = axes_for(ax)
    colour, shown = next_colour(ax), max(resolved, 1)
    places = np.arange(shown) if times is None else times
    for key, curve in curves.items():
        name, style = _LINES[key]
        name = run if key == "metric" else name
        if summed:
            name = "run, least so far" if least and key == "metric" else _SUMMED.get(key, name)
        values = np.where((curve > 0) & np.isfinite(curve), curve, np.nan)[:shown]
        name = f"{label}: {name}" if label else name
        ax.semilogy(
            places[: len(values)],
            values,
            style,
            color=colour,
            marker="." * (shown == 1),
            label=name,
        )
    if any(len(curve) > shown for curve in curves.values()):
        name = "stopped near round-off"
        ax.axvline(
            places[shown - 1],
            color=colour,
            linewidth=0.6,
            label=f"{label}: {name}" if label else name,
        )
    quantity = _QUANTITIES.get(metric or "", "metric")
    # Layers may show different quantities, and then no one name is true of the axis.
    ax.set(
        xlabel="iteration $k$" if times is None else "time $t$",
        ylabel=quantity if ax.get_ylabel() in ("", quantity) else "value",
    )
    add_legend(ax)
    return ax


def plot_bound(
    bounds: Mapping[int, float | None],
    worst: Mapping[int, float | None],
    ax: Axes | None,
    label: str | None,
    *,
    counter: str,
    time: bool,
) -> Axes:
    """A bound for every iteration, over the worst cases at some of them."""
    ax = axes_for(ax)
    colour, before = next_colour(ax), f"{label}: " * bool(label)
    for values, style, name in ((bounds, "--", "proved bound"), (worst, "o", "exact worst case")):
        if values:
            heights = np.array(list(values.values()), dtype=float)
            ax.loglog(list(values), heights, style, color=colour, markersize=4, label=before + name)
    ax.set(
        xlabel=f"{'time' if time else 'iteration'} {counter}",
        ylabel="metric over the initial quantity",
    )
    add_legend(ax)
    return ax
