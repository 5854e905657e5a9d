"""The proved set of a region."""

from collections.abc import Mapping, Sequence

from flint import fmpq
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from .._kernel.box import Box
from .._kernel.errors import InputError
from .style import add_legend, axes_for, next_colour, symbol

_OPACITY = 0.55


def draw_region(
    whole: Box, boxes: Sequence[Box], fixed: Mapping[str, fmpq], ax: Axes | None, label: str | None
) -> Axes:
    free = [axis for axis, name in enumerate(whole.names) if name not in fixed]
    if len(free) not in (1, 2):
        raise InputError(
            f"a plot shows one or two of the parameters {', '.join(whole.names)}; "
            f"fix the others by name, as in plot({whole.names[-1]}={float(whole.corner[-1]):g})"
        )

    def sides(box: Box) -> list[tuple[float, float]]:
        shown = [(float(box.ranges[axis][0]), float(box.ranges[axis][1])) for axis in free]
        return [*shown, (0.0, 1.0)][:2]

    def is_in_slice(box: Box) -> bool:
        pairs = zip(box.names, box.ranges, strict=True)
        return all(low <= fixed.get(name, low) <= high for name, (low, high) in pairs)

    # One path, so that no seam shows between boxes.
    outlines = [
        Path([(a, c), (b, c), (b, d), (a, d), (a, c)], closed=True)
        for (a, b), (c, d) in map(sides, filter(is_in_slice, boxes))
    ]
    ax = axes_for(ax)
    is_first, colour = not ax.has_data(), to_rgba(next_colour(ax), _OPACITY)
    path = Path.make_compound_path(*outlines)
    ax.add_patch(PathPatch(path, facecolor=colour, linewidth=0, label=label))
    across, up = sides(whole)
    if is_first:
        ax.set(xlim=across, ylim=up, xlabel=symbol(whole.names[free[0]]))
        if len(free) == 2:
            ax.set_ylabel(symbol(whole.names[free[1]]))
        else:
            ax.set_yticks([])
    add_legend(ax)
    return ax
