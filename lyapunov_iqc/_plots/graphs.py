"""Sets in the complex plane."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import scipy.ndimage
from matplotlib.axes import Axes

from .._exact import Floats
from .._model.outline import Complexes
from .._numbers import rounded_up
from .style import add_legend, axes_for, label_area, next_colour

_OPACITY = 0.45


def _fill(ax: Axes, across: Floats, up: Floats, depth: Floats, label: str) -> str:
    """Fills where `depth`, which has one row for each of `up`, is positive."""
    colour, earlier = next_colour(ax), ax.dataLim.frozen() if ax.has_data() else None
    if depth.max() > 0:
        ax.contourf(across, up, depth, [0, depth.max()], colors=[colour], alpha=_OPACITY)
    if depth.min() < 0 < depth.max():
        ax.contour(across, up, depth, [0], colors=[colour], linewidths=1)
    label_area(ax, colour, label, _OPACITY)
    if earlier is None:
        for draw in (ax.axhline, ax.axvline):
            draw(0, color="0.6", linewidth=0.6, zorder=0)
    ax.set(xlabel="real part", ylabel="imaginary part", aspect="equal")
    ax.autoscale()
    return colour


def plot_region(
    depth: Callable[[Complexes], Floats], reach: float, edge: Complexes, ax: Axes | None, label: str
) -> Axes:
    ax, axis = axes_for(ax), np.linspace(-reach, reach, 801)
    depths = depth(axis + 1j * axis[:, None])
    colour = _fill(ax, axis, axis, depths, label)
    if depths.max() <= 0:  # a point or a curve
        shown = edge[abs(edge) <= reach]
        ax.plot(shown.real, shown.imag, ".", color=colour)
    add_legend(ax)
    return ax


def plot_cloud(points: Complexes, modulus: float, ax: Axes | None, label: str) -> Axes:
    ax, edges = axes_for(ax), np.linspace(-1.1, 1.1, 441) * (modulus or 1)
    counts = np.histogram2d(points.imag, points.real, [edges, edges])[0]
    covered = scipy.ndimage.binary_closing(counts + counts[::-1] > 0, iterations=3)
    centres = (edges[1:] + edges[:-1]) / 2
    colour = _fill(ax, centres, centres, scipy.ndimage.gaussian_filter(covered - 0.5, 1), label)
    circle = modulus * np.exp(2j * np.pi * np.linspace(0, 1, 361))
    name = f"largest modulus {rounded_up(Fraction(str(modulus)), 4)}"
    ax.plot(circle.real, circle.imag, color=colour, linewidth=1, label=name)
    add_legend(ax)
    return ax
