"""A cycle, seen in a plane."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._exact import Floats
from .style import add_legend, axes_for, literal, next_colour


def plot_cycle(paths: Floats, names: Sequence[str], ax: Axes | None) -> Axes:
    """`paths` is indexed by iteration, then by name, then by coordinate."""
    ax, (period, _, size) = axes_for(ax), paths.shape
    plane = np.pad(paths, [(0, 0), (0, 0), (0, 1)])[:, :, :2]
    ax.plot(0, 0, "k*", markersize=10, label="solution")
    for name, path in zip(names, plane.transpose(1, 0, 2), strict=True):
        colour = next_colour(ax)
        ax.plot(*path.T, "o", color=colour, label=literal(name) if len(names) > 1 else "cycle")
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 4, "shrinkB": 4}
        for k, (here, there) in enumerate(zip(path, np.roll(path, -1, axis=0), strict=True)):
            ax.annotate("", tuple(there), tuple(here), arrowprops=arrow)
            ax.annotate(str(k), tuple(here), (5, 5), textcoords="offset points", color=colour)
    seen = f", projected from {size} dimensions" * (size > 2)
    ax.set(xlabel="coordinate 1", ylabel="coordinate 2", title=f"A cycle of period {period}{seen}")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12)
    add_legend(ax)
    return ax
