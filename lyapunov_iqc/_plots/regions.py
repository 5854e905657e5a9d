"""The proved set of a region."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, cast

import numpy as np
from flint import fmpq
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.mplot3d.art3d import Line3D, Poly3DCollection  # type: ignore[import-untyped]

from .._kernel.box import Box
from .._kernel.errors import InputError
from .style import add_legend, axes_for, next_colour, symbol

_OPACITY, _STRIP_INCHES = 0.55, 1.4
# The share of white in the faces across each axis of a solid, and its fewest cells on a side.
_LIGHT, _CELLS = (0.0, 0.25, 0.55), 15

Sides = list[tuple[float, float]]


def draw_region(
    whole: Box, boxes: Sequence[Box], fixed: Mapping[str, fmpq], ax: Axes | None, label: str | None
) -> Axes:
    free = [axis for axis, name in enumerate(whole.names) if name not in fixed]
    if len(free) not in (1, 2, 3):
        raise InputError(
            f"a plot shows one, two or three of the parameters {', '.join(whole.names)}; "
            f"fix the others by name, as in plot({whole.names[-1]}={float(whole.sample[-1]):g})"
        )

    def sides(box: Box) -> Sides:
        return [(float(box.ranges[axis][0]), float(box.ranges[axis][1])) for axis in free]

    def is_in_slice(box: Box) -> bool:
        pairs = zip(box.names, box.ranges, strict=True)
        return all(low <= fixed.get(name, low) <= high for name, (low, high) in pairs)

    shown = list(map(sides, filter(is_in_slice, boxes)))
    ax = shaped_for(axes_for(None), len(free)) if ax is None else axes_for(ax)
    if (len(free) == 3) != (ax.name == "3d"):
        raise InputError(
            "three parameters need axes with projection='3d', and fewer need flat ones; "
            "fix a parameter by name to draw a slice"
        )
    is_first, colour = not ax.has_data(), next_colour(ax)
    (_draw_solid if len(free) == 3 else _draw_flat)(ax, shown, colour, label)
    if is_first:
        for letter, axis, ends in zip("xyz", free, sides(whole), strict=False):
            ax.set(**{f"{letter}lim": ends, f"{letter}label": symbol(whole.names[axis])})
        if len(free) == 1:
            ax.set(ylim=(0, 1), yticks=[])
    add_legend(ax)
    return ax


def shaped_for(empty: Axes, parameters: int) -> Axes:
    """The only axes of a new figure, made a strip for one parameter and a cube for three."""
    figure: Any = empty.figure
    if parameters == 1:
        figure.set_figheight(_STRIP_INCHES)
    if parameters < 3:
        return empty
    empty.remove()
    ax = figure.add_subplot(projection="3d")
    ax.set_box_aspect(None, zoom=0.9)  # else the last label is cut off
    return cast(Axes, ax)


def _draw_flat(ax: Axes, boxes: list[Sides], colour: str, label: str | None) -> None:
    # One path, so that no seam shows between boxes. One parameter makes a band.
    outlines = [
        Path([(a, c), (b, c), (b, d), (a, d), (a, c)], closed=True)
        for (a, b), (c, d), *_ in ([*sides, (0, 1)] for sides in boxes)
    ]
    path = Path.make_compound_path(*outlines)
    ax.add_patch(PathPatch(path, facecolor=to_rgba(colour, _OPACITY), linewidth=0, label=label))


def _draw_solid(ax: Any, boxes: list[Sides], colour: str, label: str | None) -> None:
    """The outer faces of small cells, which matplotlib can sort by depth where boxes cannot be."""
    cuts = [_cuts([end for box in boxes for end in box[axis]]) for axis in range(3) if boxes]
    filled = np.zeros([len(each) - 1 for each in cuts] or [0] * 3, dtype=np.int8)
    for box in boxes:
        filled[tuple(slice(*np.searchsorted(*pair)) for pair in zip(cuts, box, strict=True))] = 1
    faces, colours = [], []
    for axis, light in enumerate(_LIGHT):
        square = np.insert([(0, 0), (1, 0), (1, 1), (0, 1)], axis, 0, axis=1)
        corners = np.argwhere(np.diff(filled, axis=axis, prepend=0, append=0))[:, None] + square
        faces += [
            np.transpose([np.take(cuts[k], each[:, k]) for k in range(3)]) for each in corners
        ]
        colours += [light + (1 - light) * np.array(to_rgba(colour))] * len(corners)
    if faces:
        ax.add_collection3d(Poly3DCollection(faces, facecolors=colours, edgecolors=colours))
    if label is not None:
        ax.add_line(Line3D([], [], [], color=colour, linewidth=6, label=label))


def _cuts(ends: list[float]) -> list[float]:
    """The boxes' ends, with more between those that are far apart."""
    longest, cuts = (max(ends) - min(ends)) / _CELLS, {max(ends)}
    for low, high in pairwise(sorted(set(ends))):
        cuts.update(np.linspace(low, high, math.ceil((high - low) / longest), endpoint=False))
    return sorted(cuts)


def draw_formula(
    curve: Mapping[float, float], name: str, level: str, ax: Axes | None, label: str | None
) -> Axes:
    ax = axes_for(ax)
    ax.plot(list(curve), list(curve.values()), label=label)
    ax.set(xlabel=symbol(name), ylabel=symbol(level))
    add_legend(ax)
    return ax
