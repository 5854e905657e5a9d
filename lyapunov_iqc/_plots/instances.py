"""A worst-case instance of a whole run."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._exact import Floats
from .style import add_legend, axes_for, next_colour


def plot_instance(
    points: Sequence[Floats], gradients: Sequence[Floats], values: Sequence[Floats], ax: Axes | None
) -> Axes:
    ax, flat = axes_for(ax), points[0].shape[1] == 1
    functions = not any(np.isnan(f).any() for f in values)
    for number, (y, u, f) in enumerate(zip(points, gradients, values, strict=True), 1):
        across, up = y[:, 0], y[:, 1] if not flat else f if functions else u[:, 0]
        order = np.argsort(across) if flat else np.arange(len(y) - 1)
        colour, label = next_colour(ax), f"points of component {number}"
        ax.plot(
            across[order], up[order], "o-", color=colour, markersize=4, linewidth=1, label=label
        )
        ax.plot(across[-1], up[-1], "k*", markersize=11, label="solution")
    if flat:
        ax.set(xlabel="point $y$", ylabel="$f(y) - f(y^*)$" if functions else "output $u$")
    else:
        of = f", of {points[0].shape[1]}" * (points[0].shape[1] > 2)
        ax.set(xlabel="first coordinate", ylabel=f"second coordinate{of}")
    add_legend(ax)
    return ax
