"""A simulated run against its proved bound."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from .._exact import Floats
from .style import add_legend, axes_for, next_colour


def plot_run(curves: Mapping[str, Floats], ax: Axes | None, label: str | None) -> Axes:
    ax = axes_for(ax)
    colour = next_colour(ax)
    lines = {
        "metric": ("run", "-"),
        "bound": ("proved bound", "--"),
        "lyapunov": ("Lyapunov function", ":"),
    }
    for key, (name, style) in lines.items():
        values = np.where(curves[key] > 0, curves[key], np.nan)
        ax.semilogy(values, style, color=colour, label=f"{label}: {name}" if label else name)
    ax.set(xlabel="iteration $k$", ylabel="value")
    add_legend(ax)
    return ax
