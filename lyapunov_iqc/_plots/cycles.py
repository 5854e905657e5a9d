"""A cycle, seen in a plane."""

import numpy as np
from matplotlib.axes import Axes

from .._exact import Floats
from .style import add_legend, axes_for, next_colour

# How far a point's number stands from it, in typographic points.
_LABEL_DISTANCE = 11


def plot_cycle(path: Floats, label: str, ax: Axes | None) -> Axes:
    """`path` has a row for each iteration, and is seen in its first two coordinates."""
    ax, (period, size) = axes_for(ax), path.shape
    plane, colour = np.pad(path, [(0, 0), (0, 1)])[:, :2], next_colour(ax)
    ax.plot(0, 0, "k*", markersize=10, label="solution")
    ax.plot(*plane.T, "o", color=colour, label=label)
    arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 4, "shrinkB": 4}
    for k, (here, there) in enumerate(zip(plane, np.roll(plane, -1, axis=0), strict=True)):
        ax.annotate("", tuple(there), tuple(here), arrowprops=arrow)
        angle = np.angle(complex(*(here - plane.mean(axis=0))))
        outward = _LABEL_DISTANCE * np.cos(angle), _LABEL_DISTANCE * np.sin(angle)
        ax.annotate(
            str(k), tuple(here), outward, textcoords="offset points", ha="center", va="center"
        )
    title = f"A cycle of period {period}" + ", projected" * (size > 2)
    ax.set(xlabel="coordinate 1", ylabel="coordinate 2", title=title)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.15)
    add_legend(ax)
    return ax
