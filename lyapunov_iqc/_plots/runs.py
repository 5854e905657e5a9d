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


def plot_run(curves: Mapping[str, Floats], ax: Axes | None, label: str | None) -> Axes:
    ax = axes_for(ax)
    colour = next_colour(ax)
    for key, curve in curves.items():
        name, style = _LINES[key]
        values = np.where(curve > 0, curve, np.nan)
        ax.semilogy(values, style, color=colour, label=f"{label}: {name}" if label else name)
    ax.set(xlabel="iteration $k$", ylabel="value")
    add_legend(ax)
    return ax
