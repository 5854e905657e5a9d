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
) -> Axes:
    """Draws the first `resolved` iterations. `metric` is the name of a ready one."""
    ax = axes_for(ax)
    colour, shown = next_colour(ax), max(resolved, 1)
    for key, curve in curves.items():
        name, style = _LINES[key]
        if summed:
            name = "run, least so far" if least and key == "metric" else _SUMMED.get(key, name)
        values = np.where(curve > 0, curve, np.nan)[:shown]
        name = f"{label}: {name}" if label else name
        ax.semilogy(values, style, color=colour, marker="." * (shown == 1), label=name)
    if any(len(curve) > shown for curve in curves.values()):
        name = "stopped near round-off"
        ax.axvline(
            shown - 1, color=colour, linewidth=0.6, label=f"{label}: {name}" if label else name
        )
    quantity = _QUANTITIES.get(metric or "", "metric")
    # Layers may show different quantities, and then no one name is true of the axis.
    ax.set(
        xlabel="iteration $k$", ylabel=quantity if ax.get_ylabel() in ("", quantity) else "value"
    )
    add_legend(ax)
    return ax
